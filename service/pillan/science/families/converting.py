"""A stack at another sample rate."""

import numpy as np

from pillan.model.waveforms import Waveforms
from pillan.science.detection.grid import grid_for
from pillan.science.detection.resampling import resample


def at_rate(source: Waveforms, rate_hz: int) -> Waveforms:
    """Resample waveforms whose band lies below the new Nyquist frequency."""
    ratio = rate_hz / source.rate_hz
    own, wanted = grid_for(source.rate_hz), grid_for(rate_hz)
    count = int(source.samples.shape[1] * ratio)
    rows = [resample(row.astype(np.float64), own, 0, wanted, 0, count) for row in source.samples]
    onsets = {station: round(column * ratio) for station, column in source.onsets.items()}
    return Waveforms(source.channels, np.array(rows, np.float32), rate_hz, onsets)
