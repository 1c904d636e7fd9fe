"""dv/v by stretching: the stretch and clock shift that best turn a reference into each day.

    day(t) = a × reference((t − clock) × (1 + dv/v)),  so that dv/v = −dt/t

A faster medium brings both sides towards zero lag, and a clock error moves both the same way, so
the two can be told apart. After Sens-Schönfelder and Wegler (2006), Geophys. Res. Lett. 33,
L21302, and Láscar, section 2. An arrival that moves from 7.07 s to 7 s is a rise of 1 %:

>>> coda = Coda()
>>> reference, day = (np.sinc(4 * (abs(coda.lags_s) * k - 7.07)) for k in (1, 7.07 / 7))
>>> Stretcher(reference, coda).measure(day).dvv.round(4)
array([0.01])
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers
from pillan.science.noise.coda import Coda, Curves
from pillan.science.noise.uncertainty import standard_error

RIVAL_MARGIN = 0.1
"""Another peak whose correlation comes this close to the best one is a rival."""

_STEPS_PER_PERIOD = 12
_MAX_BANK_SAMPLES = 2**21
_REFINEMENTS = 12
_SETTLED_PERIODS = 1e-4
# A node of the grid may fall this far short of the peak beside it.
_GRID_LOSS = 0.1
_CLEAR_ERRORS = 3
_TINY = 1e-300


class Stretch(NamedTuple):
    """One value of each for every day."""

    dvv: Floats
    """As a fraction. A faster medium is positive."""
    error: Floats
    clock_s: Floats
    """How much later the second station's time stamps run than the first's."""
    clock_error_s: Floats
    shifted: Flags
    """Whether the clock is clearly off, and so was taken out."""
    correlation: Floats
    rival: Flags
    at_limit: Flags
    """Whether the best fit lies at the bound of the search."""


class Stretcher:
    """Searches a grid of stretched references, then refines each day by Gauss–Newton steps."""

    def __init__(self, reference: Floats, coda: Coda) -> None:
        """`reference`, like the days, comes from `coda.filtered`."""
        self._coda, self._curve, self._lags_s = coda, coda.curves(reference), coda.window_s
        values, slopes = self._curve.at(self._lags_s[None, :])
        radians_per_s = math.sqrt((slopes**2).sum() / max((values**2).sum(), _TINY))
        self.period_s = 2 * math.pi / max(radians_per_s, math.pi * coda.band_hz[0])
        """The reference's mean period in the lag window."""
        step_s = self.period_s / _STEPS_PER_PERIOD
        self._bounds = np.array([coda.max_dvv, coda.max_clock_s * coda.two_sided])
        axes = (
            np.linspace(-bound, bound, 2 * math.ceil(bound / step) + 1)
            for bound, step in zip(self._bounds, (step_s / coda.lag_s[1], step_s), strict=True)
        )
        self._nodes = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)

    def measure(self, days: Floats, references: Floats | None = None) -> Stretch:
        """`references` gives each day its own for the refinement, as one that leaves it out."""
        windows = _unit(np.atleast_2d(days)[:, self._coda.window])
        curves = self._curve if references is None else self._coda.curves(references)
        fits, correlation, rival = self._search(windows, curves)
        errors = self._errors(windows, curves, np.arange(len(windows)), fits, self._bounds)
        clock_s, clock_error_s = fits[:, 1].copy(), errors[:, 1]
        shifted = np.abs(clock_s) > _CLEAR_ERRORS * clock_error_s
        # Fitting a clock weighs a weak side like a strong one, so a good clock is fixed at zero.
        if self._bounds[1] and (rows := np.flatnonzero(~shifted)).size:
            held = self._bounds * (1, 0)
            starts = fits[rows] * (1, 0)
            fits[rows], correlation[rows] = self._refine(windows, curves, rows, starts, held)
            errors[rows, 0] = self._errors(windows, curves, rows, fits[rows], held)[:, 0]
        at_limit = np.asarray(((np.abs(fits) >= self._bounds) & (self._bounds > 0)).any(axis=1))
        return Stretch(
            fits[:, 0], errors[:, 0], clock_s, clock_error_s, shifted, correlation, rival, at_limit
        )

    def _search(self, windows: Floats, curves: Curves) -> tuple[Floats, Floats, Flags]:
        """Return each day's best fit, its correlation, and whether it has a rival."""
        refine = partial(self._refine, windows, curves, bounds=self._bounds)
        scores = self._scores(windows)
        best, correlation = refine(np.arange(len(windows)), self._nodes[scores.argmax(axis=1)])
        scores[~self._are_apart(self._nodes[None, :], best[:, None])] = -1
        ambiguous = np.flatnonzero(scores.max(axis=1) > correlation - RIVAL_MARGIN - _GRID_LOSS)
        other, its_correlation = refine(ambiguous, self._nodes[scores[ambiguous].argmax(axis=1)])
        lead, rival = correlation[ambiguous] - its_correlation, np.zeros(len(windows), dtype=bool)
        rival[ambiguous] = self._are_apart(other, best[ambiguous]) & (np.abs(lead) < RIVAL_MARGIN)
        best[ambiguous[lead < 0]] = other[lead < 0]
        correlation[ambiguous] = np.maximum(correlation[ambiguous], its_correlation)
        return best, correlation, rival

    def _errors(
        self, windows: Floats, curves: Curves, rows: Integers, fits: Floats, bounds: Floats
    ) -> Floats:
        model, gradients = self._linearised(curves, rows, fits, bounds)
        correlation = np.einsum("ij,ij->i", windows[rows], model)
        residuals, errors = windows[rows] - correlation[:, None] * model, np.zeros_like(fits)
        errors[:, : gradients.shape[1]] = standard_error(
            _influence(gradients, correlation), residuals, sides=1 + self._coda.two_sided
        )
        return errors

    def _scores(self, windows: Floats) -> Floats:
        """Return each day's correlation at each node. The reference is stretched once for all."""
        singles = windows.astype(np.float32)
        parts = math.ceil(len(self._nodes) * len(self._lags_s) / _MAX_BANK_SAMPLES)
        banks = (
            _unit(self._curve.at(self._source_lags_s(nodes))[0]).astype(np.float32)
            for nodes in np.array_split(self._nodes, parts)
        )
        return np.hstack([singles @ bank.T for bank in banks])

    def _source_lags_s(self, fits: Floats) -> Floats:
        return (self._lags_s - fits[:, 1:]) * (1 + fits[:, :1])

    def _are_apart(self, one: Floats, other: Floats) -> Flags:
        """Tell whether two fits differ by half a period on either side."""
        by_stretch_s = np.abs(one[..., 0] - other[..., 0]) * (sum(self._coda.lag_s) / 2)
        return by_stretch_s + np.abs(one[..., 1] - other[..., 1]) > self.period_s / 2

    def _linearised(
        self, curves: Curves, rows: Integers, fits: Floats, bounds: Floats
    ) -> tuple[Floats, Floats]:
        """Return the model at unit size, and how it turns with each free parameter."""
        values, slopes = curves.at(self._source_lags_s(fits), rows)
        size = np.maximum(np.linalg.norm(values, axis=1, keepdims=True), _TINY)
        model, slopes = values / size, slopes / size
        turns = [slopes * (self._lags_s - fits[:, 1:])]
        if bounds[1]:
            turns.append(slopes * -(1 + fits[:, :1]))
        gradients = np.stack(turns, axis=1)
        return model, gradients - (gradients @ model[:, :, None]) * model[:, None, :]

    def _refine(
        self, windows: Floats, curves: Curves, rows: Integers, starts: Floats, bounds: Floats
    ) -> tuple[Floats, Floats]:
        fits, correlation = starts.copy(), np.zeros(len(rows))
        moving, seconds = np.arange(len(rows)), np.array([self._coda.lag_s[1], 1.0])
        longest = self.period_s / 8 / seconds
        for _ in range(_REFINEMENTS):
            if not moving.size:
                break
            own, before = windows[rows[moving]], fits[moving]
            model, gradients = self._linearised(curves, rows[moving], before, bounds)
            correlation[moving] = np.einsum("ij,ij->i", own, model)
            steps = np.zeros_like(before)
            found = _influence(gradients, correlation[moving]) @ own[:, :, None]
            steps[:, : gradients.shape[1]] = found[:, :, 0]
            fits[moving] = (before + steps.clip(-longest, longest)).clip(-bounds, bounds)
            moving = moving[
                np.abs(fits[moving] - before) @ seconds > _SETTLED_PERIODS * self.period_s
            ]
        return fits, correlation


def _influence(gradients: Floats, correlation: Floats) -> Floats:
    """Return the weights that turn a day's samples into a step of each parameter."""
    normal = gradients @ gradients.transpose(0, 2, 1) + 1e-12 * np.eye(gradients.shape[1])
    inverse = np.linalg.inv(normal) / np.maximum(correlation, 0.1)[:, None, None]
    return np.asarray(inverse @ gradients)


def _unit(rows: Floats) -> Floats:
    sizes = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    return np.asarray(rows / np.maximum(sizes, _TINY)[:, None])
