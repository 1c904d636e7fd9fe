"""The weights of each round: by kind of data, by a pair's separation, and by misfit."""

from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats
from pillan.model.constants import MAD_TO_SIGMA
from pillan.science.relocation.differences import Differences

_LEAST_SPREAD_S = 0.001  # or data that fits to its rounding error would be thrown away
_NEGLIGIBLE = 1e-5


class Weights(NamedTuple):
    """For one kind of data."""

    p: float
    s: float
    cutoff: float | None = None
    """The misfit at which the weight reaches 0: standard deviations from 1 up, else seconds."""
    reach_km: float | None = None
    """The separation at which it reaches 0."""


class Stage(NamedTuple):
    """Rounds with the same rules: one line of hypoDD's table."""

    rounds: int
    correlated: Weights
    picked: Weights
    damping: float
    """The share of its own diagonal that is added to the normal matrix."""


def entry_weights(
    data: Differences, stage: Stage, misfit_s: Floats, separation_km: Floats
) -> Floats:
    weights = data.weight * np.array([*stage.correlated[:2], *stage.picked[:2]])[data.kind]
    # Waveforms cease to be alike more abruptly than paths do.
    kinds = (stage.correlated, data.correlated, 5), (stage.picked, ~data.correlated, 3)
    for rules, is_own, power in kinds:
        own = is_own & (weights > 0)
        if rules.reach_km is not None:
            weights[own] *= _taper(separation_km[own] / rules.reach_km, power)
            own &= weights > 0
        if rules.cutoff is not None and own.any():
            misfits_s = misfit_s[own]
            spread_s = MAD_TO_SIGMA * np.median(np.abs(misfits_s - np.median(misfits_s)))
            scale_s = max(float(spread_s), _LEAST_SPREAD_S) if rules.cutoff >= 1 else 1.0
            weights[own] *= _taper(np.abs(misfits_s) / (rules.cutoff * scale_s), 3)
    weights[weights < _NEGLIGIBLE * weights.max(initial=0)] = 0
    return np.asarray(weights)


def _taper(share: Floats, power: int) -> Floats:
    return np.asarray((1 - np.minimum(share, 1) ** power) ** power)
