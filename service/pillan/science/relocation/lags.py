"""The lag between two events' waveforms at one station, to a fraction of a sample."""

import numpy as np
from scipy import fft

from pillan.model.arrays import Floats, Integers

_BATCH = 2048
_CYCLE_MARGIN = 0.03
"""A second peak this close to the best leaves the lag open by a whole cycle."""


def correlation_lags(cuts: Floats, pairs: Integers, room: int) -> tuple[Floats, Floats]:
    """Return by how many samples each pair's first is later than its second, and the correlation.

    A row of `cuts` is a window with `room` samples on either side. Each event's window slides
    over the other's cut, and the correlation is 0 unless both ways give one clear, equal lag.

    >>> pulses = np.exp(-((np.arange(60) - np.c_[[31.3, 30]]) ** 2) / 18)
    >>> correlation_lags(pulses, np.array([[0, 1]]), room=5)[0].round(1)
    array([1.3])
    """
    length = cuts.shape[1] - 2 * room
    size = fft.next_fast_len(cuts.shape[1], real=True)
    windows = cuts[:, room : room + length]
    windows = windows - windows.mean(axis=1, keepdims=True)
    shapes = np.conj(fft.rfft(windows / _norms(np.sum(windows**2, axis=1))[:, None], size))
    spectra = fft.rfft(cuts, size)
    sums, squares = (np.pad(np.cumsum(each, axis=1), ((0, 0), (1, 0))) for each in (cuts, cuts**2))
    sums, squares = (each[:, length:] - each[:, :-length] for each in (sums, squares))
    norms = _norms(squares - sums**2 / length)

    def slide(over: Integers, window: Integers) -> tuple[Floats, Floats]:
        products = fft.irfft(spectra[over] * shapes[window], size)[:, : 2 * room + 1]
        return _peaks(products / norms[over])

    lags, correlations = np.zeros(len(pairs)), np.zeros(len(pairs))
    for start in range(0, len(pairs), _BATCH):
        part = slice(start, start + _BATCH)
        first, second = pairs[part].T
        (ahead, one), (behind, other) = slide(first, second), slide(second, first)
        lags[part] = (ahead - behind) / 2
        agree = (np.abs(ahead + behind - 2 * room) < 1) & (one > 0) & (other > 0)
        correlations[part] = agree * np.minimum((one + other) / 2, 1)
    return lags, correlations


def _norms(energy: Floats) -> Floats:
    return np.sqrt(np.where(energy > 0, energy, np.inf))


def _peaks(curves: Floats) -> tuple[Floats, Floats]:
    """Fit a cosine to the top three samples: a parabola would draw the lag to whole samples."""
    rows, best = np.arange(len(curves)), curves.argmax(axis=1)
    inner = np.clip(best, 1, curves.shape[1] - 2)
    before, top, after = (curves[rows, inner + each] for each in (-1, 0, 1))
    middle = curves[:, 1:-1]
    rivals = np.where((middle >= curves[:, :-2]) & (middle >= curves[:, 2:]), middle, -1)
    rivals[rows, inner - 1] = -1
    is_clear = (best == inner) & (top > 0) & (rivals.max(axis=1) < top - _CYCLE_MARGIN)
    top = np.where(is_clear, top, 1)
    turn = np.arccos(np.clip((before + after) / (2 * top), -1 + 1e-9, 1 - 1e-9))
    phase = np.arctan((after - before) / (2 * top * np.sin(turn)))
    return inner + phase / turn, is_clear * top / np.cos(phase)
