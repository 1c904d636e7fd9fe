"""The error of a fit to band-limited samples, from what the fit leaves over."""

import numpy as np
from scipy import fft, special

from pillan.model.arrays import Floats

_WITHIN_TWO_SIGMA = 0.97725
_LEAST_FREEDOM = 2.0


def standard_error(influence: Floats, residuals: Floats, sides: int) -> Floats:
    """Return an error for each day and parameter, such that two of them hold 95 % of the values.

    A parameter is a weighted sum of the day's samples, with the weights `influence`. Its variance
    is the weights' power spectrum times the noise's, for which the residual stands. That needs no
    flat spectrum or even coda. A short or narrow window holds few independent samples, so the
    error is widened by Student's t.
    """
    days, parameters, samples = influence.shape
    per_side = samples // sides
    length = fft.next_fast_len(per_side, real=True)

    def power(rows: Floats) -> Floats:
        spectra = fft.rfft(rows.reshape(days, -1, sides, per_side), length)
        return np.asarray(spectra.real**2 + spectra.imag**2)

    weights, noise = power(influence), power(residuals)
    variance = 2 * (weights * noise).sum(axis=(2, 3)) / (length * per_side)
    spread = np.maximum((weights**2).sum(axis=(2, 3)), 1e-300)
    independent = 2 * weights.sum(axis=(2, 3)) ** 2 / spread * per_side / length
    # The fit of the amplitude and of each parameter has taken that much of the noise away.
    freedom = np.maximum(independent - parameters - 1, _LEAST_FREEDOM)
    unbiased = variance * np.maximum(independent / freedom, 1)
    return np.asarray(np.sqrt(unbiased) * special.stdtrit(freedom, _WITHIN_TWO_SIGMA) / 2)
