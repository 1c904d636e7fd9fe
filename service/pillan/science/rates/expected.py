"""The rate model: the number of events to expect, learnt from the past alone. It is pillan's own.

A count is negative binomial, with the mean μ = exposed time × level × season × hour × weather.

>>> hourly_ns, days = HOUR_NS * np.arange(2400), Coverage([Span(0, 100 * DAY_NS)])
>>> round(fit_rate_model(hourly_ns, days, now_ns=100 * DAY_NS).level_per_day)
24
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, floor_to
from pillan.science.rates.bins import Coverage, bin_edges, times_within
from pillan.science.rates.negative_binomial import Scatter, measure_scatter
from pillan.science.rates.seasons import local_hours
from pillan.science.rates.series import Weather
from pillan.science.rates.shape import Shape
from pillan.science.rates.terms import fit_hour_factors, fit_season_and_weather

WINDOWS_NS = (HOUR_NS, 4 * HOUR_NS, DAY_NS, 4 * DAY_NS, 14 * DAY_NS)
MEMORY_NS = 8 * 365 * DAY_NS
LONG_MEMORY_NS = 24 * 365 * DAY_NS
"""A count of a few events a year needs this long to show its season."""
LEFT_OUT_NS = 30 * DAY_NS

# How long a fit serves, and the history from which that holds.
_PERIODS_NS = (
    (64 * DAY_NS, 1024 * DAY_NS),
    (16 * DAY_NS, 160 * DAY_NS),
    (4 * DAY_NS, 40 * DAY_NS),
    (DAY_NS, 6 * DAY_NS),
    (3 * HOUR_NS, 0),
)
_LEVEL_DAYS, _RECENT_DAYS = 730, 180
_SEASON_EVENTS = 100
_ORDINARY_BURST = 20
_PRIOR_SCATTER, _PRIOR_WEIGHT = Scatter(clustering=1.0, drift=0.05), 10
# The squared relative error of the rate that no history removes, and that of an unseen season.
_LEAST_DRIFT, _BORROWED_SEASON_DRIFT, _UNKNOWN_SEASON_DRIFT = 0.1**2, 0.2**2, 0.4**2


class Forecast:
    """The expected count in any part of a span, counting only the time that was exposed."""

    def __init__(self, edges_ns: Integers, hourly: Floats, exposed: Coverage) -> None:
        self._start_ns, self._exposed = edges_ns[0], exposed
        self._elapsed_ns = exposed.elapsed_ns(edges_ns)
        self._per_ns = np.append(hourly, 0.0) / HOUR_NS
        self._before = np.append(0.0, np.cumsum(self._per_ns[:-1] * np.diff(self._elapsed_ns)))

    def between(self, starts_ns: Integers, ends_ns: Integers) -> Floats:
        return np.maximum(self._until(ends_ns) - self._until(starts_ns), 0)

    def _until(self, times_ns: Integers) -> Floats:
        times_ns = np.maximum(times_ns, self._start_ns)
        hours = (times_ns - self._start_ns) // HOUR_NS
        part_ns = self._exposed.elapsed_ns(times_ns) - self._elapsed_ns[hours]
        return np.asarray(self._before[hours] + self._per_ns[hours] * part_ns)


@dataclass(frozen=True)
class RateModel:
    """Rate = level × season × hour of day × weather, with negative-binomial counts."""

    level_per_day: float
    shape: Shape
    scatters: tuple[Scatter, ...]
    """One for each of `WINDOWS_NS`."""

    def forecast(
        self, span: Span, exposed: Coverage, weather: Weather, zone: tzinfo = UTC
    ) -> Forecast:
        """Return the expectation within `span`. Each hour uses only the weather before it."""
        edges_ns = bin_edges(span, HOUR_NS)
        hourly = self.level_per_day / 24 * self.shape.factor(edges_ns[:-1], weather, zone)
        return Forecast(edges_ns, hourly, exposed)

    def scatter(self, window_ns: float) -> Scatter:
        """Return the scatter in windows of any length."""
        at, known = np.log(window_ns), np.log(WINDOWS_NS)
        return Scatter(
            clustering=float(np.interp(at, known, [s.clustering for s in self.scatters])),
            drift=float(np.interp(at, known, [s.drift for s in self.scatters])),
        )


def fit_rate_model(
    times_ns: Integers,
    exposed: Coverage,
    now_ns: int,
    *,
    weather: Weather | None = None,
    zone: tzinfo = UTC,
    unrest: Iterable[Span] = (),
    borrowed: Shape | None = None,
) -> RateModel | None:
    """Fit the sorted `times_ns` before `now_ns`; None under 12 usable hours.

    The fit leaves out `unrest` and the last 30 days (half of a shorter history). It also
    leaves out days far above the rest of their year. Season and weather come from eight
    years, or from as many up to 24 as it takes to hold 100 events; level, hour of day and scatter
    from the last two. `borrowed` is the shape of another count of the same volcano, and stands
    until this one has two years of its own.
    """
    usable = _settled(exposed, _fit_span(times_ns, now_ns)) - Coverage(unrest)
    if usable.duration_ns < 12 * HOUR_NS:
        return None
    weather = weather or {}
    times_ns = times_within(times_ns, usable.extent)
    times_ns = times_ns[usable.contains(times_ns)]
    days_ns, counts, exposure = _ordinary_days(times_ns, usable)

    least_drift = _LEAST_DRIFT
    if borrowed and borrowed.knows_season and days_ns.size < _LEVEL_DAYS:
        shape, least_drift = replace(borrowed, hour_factors=()), _BORROWED_SEASON_DRIFT
    else:
        shape = fit_season_and_weather(days_ns, counts, exposure, weather)
    if not shape.knows_season:
        least_drift = _UNKNOWN_SEASON_DRIFT
    levels = _trailing_levels(counts, exposure * shape.factor(days_ns + DAY_NS // 2, weather, zone))

    # Scatter is measured against the level that was known at the time, so it holds that error.
    recent = np.arange(days_ns.size)[-_LEVEL_DAYS:]
    known = np.clip(recent - LEFT_OUT_NS // DAY_NS, min(_RECENT_DAYS, days_ns.size), None)
    edges_ns = days_ns[recent, None] + HOUR_NS * np.arange(25)
    hours_ns = edges_ns[:, :-1].ravel()
    seen = np.diff(np.searchsorted(times_ns, edges_ns)).ravel().astype(np.float64)
    due = (np.diff(usable.elapsed_ns(edges_ns)) / DAY_NS * levels[known, None]).ravel()
    due *= shape.factor(hours_ns, weather, zone)
    hours = local_hours(hours_ns, zone)
    if hour_factors := fit_hour_factors(hours, seen, due):
        shape = replace(shape, hour_factors=hour_factors)
        due *= np.array(hour_factors)[hours]
    scatters = _scatters(seen, due, least_drift)
    return RateModel(float(levels[-1]), shape, scatters)


def fit_period(exposed: Coverage, time_ns: int) -> Span:
    """Return the period that holds `time_ns`: a model fitted at its start serves to its end.

    The periods lie on nested UTC grids and lengthen as the history grows, so they do not
    depend on when anyone began to ask.
    """
    for step_ns, least_ns in _PERIODS_NS:
        start_ns = floor_to(time_ns, step_ns)
        if usable_history_ns(exposed, start_ns) >= least_ns:
            break
    return Span(start_ns, start_ns + step_ns)


def usable_history_ns(exposed: Coverage, now_ns: int) -> int:
    """Return how much exposed time a fit at `now_ns` can look back on."""
    return int(np.diff(exposed.elapsed_ns(np.array([now_ns - MEMORY_NS, now_ns])))[0])


def catalogue_fit_time_ns(exposed: Coverage, now_ns: int) -> int:
    """Return when to fit a catalogue for its shape: soon after its end, if that is long ago."""
    past = exposed.within(Span(min(exposed.extent.start_ns, now_ns), now_ns))
    return min(now_ns, past.extent.end_ns + LEFT_OUT_NS) if past else now_ns


def _fit_span(times_ns: Integers, now_ns: int) -> Span:
    latest_ns = times_within(times_ns, Span(now_ns - LONG_MEMORY_NS, now_ns - LEFT_OUT_NS))
    first_ns = int(latest_ns[-_SEASON_EVENTS:].min(initial=now_ns))
    return Span(min(floor_to(first_ns, DAY_NS), now_ns - MEMORY_NS), now_ns)


def _settled(exposed: Coverage, memory: Span) -> Coverage:
    """Return the exposed time within `memory`, less the last 30 days or the later half."""
    past = exposed.within(memory)
    if not past:
        return past
    totals_ns, half_ns = past.elapsed_ns(past.ends_ns), past.duration_ns // 2
    index = np.searchsorted(totals_ns, half_ns)
    middle_ns = floor_to(int(past.ends_ns[index] - (totals_ns[index] - half_ns)), HOUR_NS)
    return past.within(Span(memory.start_ns, max(memory.end_ns - LEFT_OUT_NS, middle_ns)))


def _ordinary_days(times_ns: Integers, usable: Coverage) -> tuple[Integers, Floats, Floats]:
    """Return the start, count and exposure of each day that is fit to learn from."""
    edges_ns = bin_edges(usable.extent, DAY_NS)
    exposure = np.diff(usable.elapsed_ns(edges_ns)) / DAY_NS
    seen = exposure > 0
    counts = np.diff(np.searchsorted(times_ns, edges_ns))[seen].astype(np.float64)
    # Years are counted in days with exposure, back from the last.
    years = np.minimum(np.arange(counts.size)[::-1] // 365, max(round(counts.size / 365) - 1, 0))
    limits = np.array([_ordinary_limit(counts[years == year]) for year in range(years[0] + 1)])
    kept = counts <= limits[years]
    return edges_ns[:-1][seen][kept], counts[kept], exposure[seen][kept]


def _ordinary_limit(counts: Floats) -> float:
    """Return the highest daily count that is within six deviations and a burst of those below.

    The search grows from the quietest three quarters, so that swarms cannot hide one another.
    """
    ranked = np.sort(counts)
    sizes = np.arange(1, ranked.size + 1)
    mean = np.cumsum(ranked) / sizes
    variance = np.maximum(np.cumsum(ranked**2) / sizes - mean**2, mean)
    limits = mean + 6 * np.sqrt(variance) + _ORDINARY_BURST
    breaks = (ranked[1:] > limits[:-1]) & (sizes[:-1] >= max(0.75 * ranked.size, 7))
    return float(ranked[breaks.argmax() if breaks.any() else -1])


def _trailing_levels(counts: Floats, weights: Floats) -> Floats:
    """Return the level after 0, 1, 2, … days: that of the last two years.

    It falls faster than it rises: it is at most twice that of the last half year.
    """
    seen, due = (np.concatenate([[0.0], np.cumsum(values)]) for values in (counts, weights))

    def over(days: int, spare_events: float) -> Floats:
        first = np.maximum(np.arange(seen.size) - days, 0)
        return np.asarray((seen - seen[first] + spare_events) / np.maximum(due - due[first], 1e-9))

    return np.minimum(over(_LEVEL_DAYS, 0.5), 2 * over(_RECENT_DAYS, 5))


def _scatters(counts: Floats, expected: Floats, least_drift: float) -> tuple[Scatter, ...]:
    """Measure each window's scatter, leaning on the next shorter where windows are few."""
    scatters, prior = [], _PRIOR_SCATTER
    for window_ns in WINDOWS_NS:
        hours = window_ns // HOUR_NS
        seen, due = (v[v.size % hours :].reshape(-1, hours).sum(axis=1) for v in (counts, expected))
        prior = measure_scatter(seen, due, prior, _PRIOR_WEIGHT)
        scatters.append(replace(prior, drift=prior.drift + least_drift))
    return tuple(scatters)
