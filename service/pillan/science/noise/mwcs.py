"""Moving-window cross-spectral analysis (MWCS): a second, independent estimate of dv/v.

Each short window of the coda gives a delay dt, from the cross-spectrum's phase φ = 2πf·dt. The line
dt = clock − t·dv/v is then fitted. After Clarke et al. (2011), Geophys. J. Int. 186, 867–882.

>>> reference, day = (np.cos(4 * np.pi * k * Coda().lags_s[None]) for k in (1, 1.005))
>>> mwcs(day, reference, Coda(), period_s=0.5, clock_s=np.zeros(1)).round(4)
array([0.005])
"""

import math

import numpy as np
from scipy import fft

from pillan.model.arrays import Floats
from pillan.science.noise.coda import Coda

_WINDOW_PERIODS = 5
_PASSES = 3


def mwcs(days: Floats, references: Floats, coda: Coda, period_s: float, clock_s: Floats) -> Floats:
    """Return dv/v as a fraction, for rows of `coda.filtered`, or NaN where nothing is coherent.

    `period_s` is the coda's mean period. `clock_s` only says where to look, within half of it.
    """
    start_s, end_s = coda.lag_s
    length_s = min(_WINDOW_PERIODS * period_s, end_s - start_s)
    count = 1 + math.ceil(2 * (end_s - start_s - length_s) / length_s)
    centres_s = np.linspace(start_s + length_s / 2, end_s - length_s / 2, count)
    centres_s = np.concatenate([-centres_s, centres_s]) if coda.two_sided else centres_s
    # Half the working rate still gives four samples in the shortest period.
    step_s = 2 / coda.rate_hz
    half = max(round(length_s / 2 / step_s), 2)
    lags_s = centres_s[:, None] + step_s * np.arange(-half, half + 1)
    taper, length = np.hanning(2 * half + 3)[1:-1], fft.next_fast_len(2 * half + 1, real=True)
    radians_per_s = 2 * np.pi * fft.rfftfreq(length, step_s)
    shape, curves = (len(days), *lags_s.shape), coda.curves(references)

    own = coda.curves(days).at(lags_s.reshape(1, -1))[0].reshape(shape) * taper
    spectra = fft.rfft(own, length).conj()
    delays_s = np.tile(clock_s[:, None], len(centres_s))
    # A taper that stays put shrinks a delay, so each pass cuts the reference where the last ended.
    for _ in range(_PASSES):
        cut_s = (lags_s - delays_s[:, :, None]).reshape(len(days), -1)
        other = curves.at(cut_s)[0].reshape(shape) * taper
        cross = fft.rfft(other, length) * spectra
        weights = np.abs(cross) * radians_per_s
        sharpness = weights @ radians_per_s + 1e-300
        delays_s += (weights * np.angle(cross)).sum(axis=2) / sharpness

    energies = (own**2).sum(axis=2)
    similarity = (own * other).sum(axis=2) / np.sqrt(energies * (other**2).sum(axis=2) + 1e-300)
    similarity = similarity.clip(0, 0.99)
    trust = similarity**2 / (1 - similarity**2)
    # A window's delay belongs to the lag where its energy lies.
    at_s = (own**2 * lags_s).sum(axis=2) / (energies + 1e-300) - clock_s[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        if coda.two_sided:
            at_s -= (trust * at_s).sum(axis=1, keepdims=True) / trust.sum(axis=1, keepdims=True)
        slope = (trust * at_s * delays_s).sum(axis=1) / (trust * at_s**2).sum(axis=1)
    return np.where(np.isfinite(slope), -slope / (1 + slope), np.nan)
