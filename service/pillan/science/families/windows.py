"""The part of a stack or event that others are compared with."""

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.waveforms import Waveforms

LEAD_S = 0.5
"""The compared window starts this long before the onset."""


def compared_window(
    source: Waveforms, channel: str, window_s: float, margin: int = 0
) -> Floats | None:
    """Return one channel's window with `margin` samples on either side, if it is clean."""
    start = source.onset(channel) - round(LEAD_S * source.rate_hz)
    return source.window(channel, start - margin, round(window_s * source.rate_hz) + 2 * margin)


def compared_windows(source: Waveforms, window_s: float) -> Waveforms:
    """Keep each channel's compared window alone, which takes a quarter of the memory.

    Events correlate with the result as they do with `source`. Only the shifts differ.
    """
    lead, count = round(LEAD_S * source.rate_hz), round(window_s * source.rate_hz)
    windows = {
        channel: window
        for channel in source.channels
        if (window := compared_window(source, channel, window_s)) is not None
    }
    rows = np.array(list(windows.values()), np.float32).reshape(len(windows), count)
    onsets = dict.fromkeys(source.onsets, lead)
    return Waveforms(tuple(windows), rows, source.rate_hz, onsets)


def above_noise(event: Waveforms, window_s: float, min_snr: float) -> Waveforms:
    """Keep the channels whose compared window has `min_snr` times the RMS before the event."""
    quiet = max(min(event.onsets.values()) - round(LEAD_S * event.rate_hz), 0)
    rows = [
        row
        for row, channel in enumerate(event.channels)
        if (window := compared_window(event, channel, window_s)) is not None
        and len(noise := event.samples[row, :quiet][~np.isnan(event.samples[row, :quiet])])
        and window.std() >= min_snr * np.sqrt(np.mean(noise**2))
    ]
    channels = tuple(event.channels[row] for row in rows)
    return Waveforms(channels, event.samples[rows], event.rate_hz, event.onsets)
