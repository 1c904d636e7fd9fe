"""Find the episodes of inflation in a GNSS series. The search is pillan's own.

The series is fitted by generalised least squares as

    position = offset + steady rate × time + annual and half-yearly terms + ramps + noise.

A ramp rises evenly between two times and is flat before and after. The noise is white plus
flicker (power ∝ 1/f): taken as white alone, a station's own wander would pass for episodes.
"""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cholesky, solve_triangular, toeplitz

from pillan.model.arrays import Floats, Integers
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.science.rates.seasons import YEAR_NS

MIN_BINS = 26

_BIN_NS = 7 * DAY_NS
_MAX_BINS = 700
_MAX_RAMPS = 24
_JUMP_BINS = 3  # a ramp this short is an earthquake or a new antenna
# Gains in chi-square. A ramp is the best of some 10⁵ tried, so it must stand 5 deviations high.
_RAMP_COST, _JUMP_COST = 25.0, 19.0
_FASTER_BY_DEVIATIONS = 3.0
_FLICKER_SHARES = (0.1, 0.25, 0.5, 0.75, 0.95)

_Ramp = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Inflation:
    span: Span
    displacement: float
    """Beyond the steady motion, in the unit of the positions."""
    error: float
    """One standard deviation, for the fitted start and end."""


@dataclass(frozen=True, slots=True)
class InflationFit:
    episodes: list[Inflation]
    steady_per_year: float
    jumps_ns: list[int]
    """When the position jumped, which is not counted as inflation."""


def find_inflation(
    times_ns: ArrayLike, positions: ArrayLike, steady_per_year: float | None = None
) -> InflationFit:
    """Find the periods of about a month or more in which the position rose faster than usual.

    Positions may have any unit and spacing, and grow with inflation. The steady rate, unless it
    is given, is the median over time: right if the volcano was quiet for most of the series.

    >>> weeks = np.arange(100)
    >>> [episode] = find_inflation(weeks * _BIN_NS, np.clip(weeks - 40, 0, 10)).episodes
    >>> episode.span.start_ns // _BIN_NS, round(episode.displacement)
    (40, 10)
    """
    bins, bin_times_ns, values = _binned(times_ns, positions)
    years = (bin_times_ns - bin_times_ns[0]) / YEAR_NS
    model = _Model(bins, years, values)
    ramps: list[_Ramp] = []
    # Ramps that are not yet found inflate the noise, so the two are estimated in turn.
    for _ in range(4):
        model.fit_noise(ramps)
        ramps, former = model.search(ramps), ramps
        if ramps == former:
            break
    terms, covariance = model.solve(ramps)

    knots = sorted({0, len(years) - 1, *(knot for ramp in ramps for knot in ramp)})
    jumps = [ramp for ramp in ramps if ramp[1] - ramp[0] <= _JUMP_BINS]
    # Each row turns the fitted terms into the rate between two knots.
    pieces = list(pairwise(knots))
    rates = np.zeros((len(pieces), len(terms)))
    rates[:, 0] = 1
    for column, (start, end) in enumerate(ramps, start=1):
        if (start, end) not in jumps:
            rates[:, column] = [start <= first and last <= end for first, last in pieces]
    lengths = np.diff(years[knots])
    if steady_per_year is None:
        order = np.argsort(rates @ terms)
        middle = order[np.searchsorted(np.cumsum(lengths[order]), lengths.sum() / 2)]
        steady, excess, offset = float(rates[middle] @ terms), rates - rates[middle], 0.0
    else:
        steady, excess, offset = steady_per_year, rates, steady_per_year
    errors = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", excess, covariance, excess)))
    faster = excess @ terms - offset > _FASTER_BY_DEVIATIONS * errors

    episodes = []
    for is_faster, group in groupby(range(len(pieces)), lambda piece: faster[piece]):
        own = list(group)
        first, last = pieces[own[0]][0], pieces[own[-1]][1]
        if is_faster and last - first > _JUMP_BINS:
            total = lengths[own] @ excess[own]
            span = Span(int(bin_times_ns[first]), int(bin_times_ns[last]))
            rise = float(total @ terms - offset * lengths[own].sum())
            episodes.append(Inflation(span, rise, float(np.sqrt(total @ covariance @ total))))
    middles_ns = (int(bin_times_ns[start] + bin_times_ns[end]) // 2 for start, end in jumps)
    return InflationFit(episodes, steady, sorted(middles_ns))


def _binned(times_ns: ArrayLike, positions: ArrayLike) -> tuple[Integers, Integers, Floats]:
    """Return the number, time and median of each week with data. Medians shed bad days."""
    times, values = np.asarray(times_ns, np.int64), np.asarray(positions, np.float64)
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.argsort(times[known], kind="stable")]
    times, values = times[known], values[known]
    length_ns = int(times[-1]) - int(times[0]) if len(times) else 0
    width_ns = _BIN_NS * (1 + length_ns // (_MAX_BINS * _BIN_NS))
    bins, starts = np.unique((times - times[:1]) // width_ns, return_index=True)
    if len(bins) < MIN_BINS:
        raise InputError(
            f"Finding episodes needs positions in {MIN_BINS} different weeks or more, "
            f"and the series has {len(bins)}."
        )
    middles_ns = [(own[0] + (own[-1] - own[0]) // 2) for own in np.split(times, starts[1:])]
    medians = np.array([np.median(own) for own in np.split(values, starts[1:])])
    return bins, np.array(middles_ns), medians - medians[0]


class _Model:
    """Holds the series whitened by its noise, in which a fit is an ordinary projection."""

    def __init__(self, bins: Integers, years: Floats, values: Floats) -> None:
        self._values = values
        # A ramp is the difference of two hinges, and the first hinge is the steady motion.
        self._hinges = np.maximum(years[:, None] - years, 0)
        angles = 2 * np.pi * np.outer(years, [1, 2] if years[-1] >= 2 else [])
        self._others = np.column_stack([np.ones(len(years)), np.sin(angles), np.cos(angles)])
        # Flicker noise is white noise summed to the order one half.
        steps = np.arange(1, bins[-1] + 1)
        response = np.cumprod(np.append(1.0, (steps - 0.5) / steps))
        flicker = toeplitz(response, np.zeros(len(response)))[bins]
        covariance, white = flicker @ flicker.T, np.eye(len(bins))
        self._roots = [
            cholesky(share * covariance + (1 - share) * white, lower=True)
            for share in _FLICKER_SHARES
        ]
        apart = np.arange(len(bins)) - np.arange(len(bins))[:, None]
        self._costs = np.select([apart > _JUMP_BINS, apart > 0], [_RAMP_COST, _JUMP_COST], np.inf)

    def _design(self, hinges: Floats, others: Floats, ramps: list[_Ramp]) -> Floats:
        rises = (hinges[:, start] - hinges[:, end] for start, end in ramps)
        return np.column_stack([hinges[:, 0], *rises, others])

    def fit_noise(self, ramps: list[_Ramp]) -> None:
        """Choose the flicker's share and the level by restricted maximum likelihood."""
        design = self._design(self._hinges, self._others, ramps)
        freedom = max(design.shape[0] - design.shape[1] - 2 * len(ramps), 1)
        # Rounding aside, a made-up series may have no noise at all.
        least = (1e-3 * np.ptp(self._values)) ** 2 or 1.0
        fits = []
        for root in self._roots:
            basis, triangle = np.linalg.qr(solve_triangular(root, design, lower=True))
            values = solve_triangular(root, self._values, lower=True)
            variance = max(np.sum((values - basis @ (basis.T @ values)) ** 2) / freedom, least)
            volume = np.log(np.abs(np.append(np.diag(root), np.diag(triangle))) + 1e-300).sum()
            fits.append((freedom * np.log(variance) + 2 * volume, root * np.sqrt(variance)))
        root = min(fits, key=lambda fit: fit[0])[1]
        self._white_values, self._white_hinges, self._white_others = (
            solve_triangular(root, part, lower=True)
            for part in (self._values, self._hinges, self._others)
        )
        self._products = self._white_hinges.T @ self._white_hinges

    def _best_beside(self, ramps: list[_Ramp]) -> _Ramp | None:
        """Return the ramp that would improve the fit most, if any is worth its cost."""
        basis, _ = np.linalg.qr(self._design(self._white_hinges, self._white_others, ramps))
        explained = basis.T @ self._white_hinges
        products = self._products - explained.T @ explained
        fits = self._white_hinges.T @ self._white_values - explained.T @ (
            basis.T @ self._white_values
        )
        norms = np.diag(products)[:, None] + np.diag(products) - 2 * products
        # A ramp that the others already span has no norm, but for rounding.
        norms[norms < 1e-11 * self._products.max()] = np.inf
        gains = (fits[:, None] - fits) ** 2 / norms - self._costs
        start, end = divmod(int(np.argmax(gains)), len(gains))
        return (start, end) if gains[start, end] > 0 else None

    def search(self, ramps: list[_Ramp]) -> list[_Ramp]:
        """Add the best ramp, then move or drop each in the light of the rest, while that pays."""
        for _ in range(_MAX_RAMPS):
            former = ramps
            if len(ramps) < min(_MAX_RAMPS, len(self._values) // 8):
                ramps = ramps + list(filter(None, [self._best_beside(ramps)]))
            for ramp in ramps:
                rest = [other for other in ramps if other != ramp]
                ramps = sorted(rest + list(filter(None, [self._best_beside(rest)])))
            if ramps == former:
                break
        return ramps

    def solve(self, ramps: list[_Ramp]) -> tuple[Floats, Floats]:
        """Return the steady rate, each ramp's rate and the other terms, with their covariance."""
        inverse = np.linalg.pinv(self._design(self._white_hinges, self._white_others, ramps))
        return inverse @ self._white_values, inverse @ inverse.T
