"""Site factors: how much more one station moves than another in the same coda."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers

MIN_EARTHQUAKES = 3
_MAD_TO_SIGMA, _MEDIAN_INEFFICIENCY = 1.4826, 1.2533
_ROUNDS = 30


class SiteFactors(NamedTuple):
    """By station, with NaN for one that too few earthquakes tie to the reference."""

    factor: Floats
    error: Floats
    """The standard error of log10 of the factor."""
    earthquakes: Integers
    ratios: Floats
    """What each earthquake alone gives: earthquakes by stations."""


def site_factors(levels: Sequence[Floats], reference: int) -> SiteFactors:
    """Take, for each earthquake, RMS levels as windows by stations, with NaN for unusable ones.

    Late in the coda the energy is spread evenly, so a level is the window's times the site's.
    The two are parted by medians, which a local event in one window does not move. A station
    need not have recorded together with the reference, if others link the two.
    """
    logs = np.full((len(levels), max(map(len, levels)), levels[0].shape[1]), np.nan)
    for row, each in zip(logs, levels, strict=True):
        row[: len(each)] = np.log10(each)
    logs[np.isfinite(logs).sum(axis=2) < 2] = np.nan
    sites = np.where(np.arange(logs.shape[2]) == reference, 0.0, np.nan)
    for _ in range(_ROUNDS):
        ratios = _median(logs - _median(logs - sites, axis=2)[..., None], axis=1)
        sites = _median(ratios, axis=0)
        sites[np.isfinite(ratios).sum(axis=0) < MIN_EARTHQUAKES] = np.nan
        ratios, sites = ratios - sites[reference], sites - sites[reference]
    counts = np.isfinite(ratios).sum(axis=0)
    spread = _MAD_TO_SIGMA * _median(np.abs(ratios - sites), axis=0)
    own = _MEDIAN_INEFFICIENCY * spread / np.sqrt(np.maximum(counts - 1, 1))
    error = np.hypot(own, own[reference]) * (np.arange(len(own)) != reference)
    return SiteFactors(10**sites, error, counts, 10**ratios)


def _median(values: Floats, axis: int) -> Floats:
    """As nanmedian, without its warning where all are NaN."""
    is_empty = np.isnan(values).all(axis=axis, keepdims=True)
    medians = np.nanmedian(np.where(is_empty, 0, values), axis=axis)
    return np.where(is_empty.squeeze(axis), np.nan, medians)
