"""Site factors by coda normalisation: how much more one station moves than another.

After Aki (1969), J. Geophys. Res. 74, 615–631, as used at Llaima, section 2.5.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.constants import MAD_TO_SIGMA
from pillan.science.medians import medians

MIN_EARTHQUAKES = 3
_MEDIAN_INEFFICIENCY = 1.2533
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

    Late in the coda the energy is spread evenly, so RMS = window's level × site factor.
    A factor is a median over windows and earthquakes, which a local event in one does not move.
    A station need not have recorded together with the reference, if others link the two.

    >>> site_factors([size * np.array([[1.0, 2.0]]) for size in (1, 5, 30)], 0).factor.round(6)
    array([1., 2.])
    """
    logs = np.full((len(levels), max(map(len, levels)), levels[0].shape[1]), np.nan)
    for row, each in zip(logs, levels, strict=True):
        row[: len(each)] = np.log10(each)
    logs[np.isfinite(logs).sum(axis=2) < 2] = np.nan
    sites = np.where(np.arange(logs.shape[2]) == reference, 0.0, np.nan)
    for _ in range(_ROUNDS):
        rest = logs - sites
        counts = np.isfinite(rest).sum(axis=2, keepdims=True)
        level = np.nansum(rest, axis=2, keepdims=True) / np.where(counts, counts, np.nan)
        ratios = np.array([medians(each) for each in logs - level])
        sites = medians(ratios)
        sites[np.isfinite(ratios).sum(axis=0) < MIN_EARTHQUAKES] = np.nan
        ratios, sites = ratios - sites[reference], sites - sites[reference]
    counts = np.isfinite(ratios).sum(axis=0)
    spread = MAD_TO_SIGMA * medians(np.abs(ratios - sites))
    # Each window's level took up a share of every station's scatter.
    freedom = np.maximum(counts - 1, 1) * (1 - 1 / max(np.isfinite(sites).sum(), 2))
    own = _MEDIAN_INEFFICIENCY * spread / np.sqrt(freedom)
    error = np.hypot(own, own[reference]) * (np.arange(len(own)) != reference)
    return SiteFactors(10**sites, error, counts, 10**ratios)
