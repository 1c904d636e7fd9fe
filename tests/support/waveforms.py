"""Cut events at 50 Hz whose waveforms are known at any time, also between samples."""

import numpy as np

from pillan.model.waveforms import Waveforms

CHANNELS = ("XX.A..HHZ", "XX.B..HHZ", "XX.C..HHZ")
ONSETS = {"XX.A": 200, "XX.B": 230, "XX.C": 275}
WIDTH = 900


def motion(source, late=0.0, band_hz=(1, 8)):
    """Return a row for each channel, `late` samples after the onsets."""
    random = np.random.default_rng(source)
    hz, phase = random.uniform(*band_hz, (3, 60, 1)), random.uniform(0, 7, (3, 60, 1))
    time_s = np.maximum(np.arange(WIDTH) - np.array([*ONSETS.values()])[:, None] - late, 0) / 50
    carrier = np.sin(2 * np.pi * hz * time_s[:, None] + phase).sum(axis=1) / 30**0.5
    return carrier * -np.expm1(-time_s / 0.2) * np.exp(-time_s / 3)


def event(rows, noise=0.0, seed=0, down=(), onsets=ONSETS):
    rows = rows + noise * np.random.default_rng([99, seed]).normal(size=rows.shape)
    rows[list(down), 300] = np.nan
    return Waveforms(CHANNELS, rows.astype(np.float32), 50.0, dict(onsets))
