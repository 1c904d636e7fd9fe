"""Smaller forms of a stack or event: the part that is compared, or another sample rate."""

import numpy as np

from pillan.model.channel import station_of
from pillan.model.waveforms import Waveforms
from pillan.science.detection.grid import grid_for
from pillan.science.detection.resampling import resample
from pillan.science.families.likeness import LEAD_S


def compared_windows(source: Waveforms, window_s: float) -> Waveforms:
    """Keep each channel's compared window alone, which takes a quarter of the memory.

    Events correlate with the result as they do with `source`. Only the shifts differ.
    """
    lead, count = round(LEAD_S * source.rate_hz), round(window_s * source.rate_hz)
    windows = {
        channel: window
        for channel in source.channels
        if (window := source.window(channel, source.onset(channel) - lead, count)) is not None
    }
    rows = np.array(list(windows.values()), np.float32).reshape(len(windows), count)
    onsets = dict.fromkeys([*source.onsets, *map(station_of, windows)], lead)
    return Waveforms(tuple(windows), rows, source.rate_hz, onsets)


def at_rate(source: Waveforms, rate_hz: int) -> Waveforms:
    """Resample waveforms whose band lies below the new Nyquist frequency."""
    ratio = rate_hz / source.rate_hz
    grids, count = (
        (grid_for(source.rate_hz), grid_for(rate_hz)),
        int(source.samples.shape[1] * ratio),
    )
    rows = [
        resample(row.astype(np.float64), grids[0], 0, grids[1], 0, count) for row in source.samples
    ]
    onsets = {station: round(column * ratio) for station, column in source.onsets.items()}
    return Waveforms(source.channels, np.array(rows, np.float32), rate_hz, onsets)
