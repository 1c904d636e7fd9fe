"""The number of events to expect, learnt from the past alone."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from pillan.model.spans import Span, clip, subtract
from pillan.model.time import DAY_NS, HOUR_NS, floor_to
from pillan.science.rates.bins import Counts, Coverage, Floats, Mask, Times, bin_edges
from pillan.science.rates.scatter import Scatter, measure_scatter
from pillan.science.rates.seasons import local_hours
from pillan.science.rates.series import Weather
from pillan.science.rates.shape import Shape, fit_hour_factors, fit_season_and_weather
from pillan.science.rates.tail import peak_surprises, rare_surprise

WINDOWS_NS = (HOUR_NS, 4 * HOUR_NS, DAY_NS, 4 * DAY_NS, 14 * DAY_NS)
MEMORY_NS = 8 * 365 * DAY_NS
LEFT_OUT_NS = 30 * DAY_NS

_LEVEL_DAYS, _RECENT_DAYS = 730, 180
_PRIOR_SCATTER, _PRIOR_WEIGHT = Scatter(clustering=1.0, drift=0.05), 10
# The squared relative error of the rate that no history removes, and that of an unseen season.
_LEAST_DRIFT, _BORROWED_SEASON_DRIFT, _UNKNOWN_SEASON_DRIFT = 0.1**2, 0.2**2, 0.4**2


class ExpectedCounts(NamedTuple):
    """For each bin, the mean count and the range that holds 95 % of counts."""

    expected: Floats
    expected_low: Counts
    expected_high: Counts


class Forecast:
    """The expected count in any part of a span, with the rate constant within each hour."""

    def __init__(self, edges_ns: Times, hourly: Floats) -> None:
        self._start_ns = edges_ns[0]
        self._hourly = np.append(hourly, 0.0)
        self._before = np.concatenate([[0.0], np.cumsum(hourly)])

    def between(self, starts_ns: Times, ends_ns: Times) -> Floats:
        return np.maximum(self._until(ends_ns) - self._until(starts_ns), 0)

    def _until(self, times_ns: Times) -> Floats:
        since_ns = np.maximum(times_ns - self._start_ns, 0)
        hours = since_ns // HOUR_NS
        part = (since_ns - hours * HOUR_NS) / HOUR_NS
        return np.asarray(self._before[hours] + self._hourly[hours] * part)


@dataclass(frozen=True)
class RateModel:
    """Rate = level × season × hour of day × weather, with negative-binomial counts."""

    level_per_day: float
    shape: Shape
    scatters: tuple[Scatter, ...]
    """One for each of `WINDOWS_NS`."""
    rare_surprises: tuple[float, ...]
    """For each of `WINDOWS_NS`, the surprise that ordinary clustering seldom reaches."""
    fitted_days: float

    def forecast(self, span: Span, weather: Weather, zone: tzinfo = UTC) -> Forecast:
        """Return the expectation at full exposure. Each hour uses only the weather before it."""
        edges_ns = bin_edges(span, HOUR_NS)
        hourly = self.level_per_day / 24 * self.shape.factor(edges_ns[:-1], weather, zone)
        return Forecast(edges_ns, hourly)

    def scatter(self, window_ns: float) -> Scatter:
        """Return the scatter in windows of any length."""
        at, known = np.log(window_ns), np.log(WINDOWS_NS)
        return Scatter(
            clustering=float(np.interp(at, known, [s.clustering for s in self.scatters])),
            drift=float(np.interp(at, known, [s.drift for s in self.scatters])),
        )

    def expect(
        self, edges_ns: Times, exposure: Floats, weather: Weather, zone: tzinfo = UTC
    ) -> ExpectedCounts:
        """Return what to expect between consecutive edges, given each bin's exposure."""
        forecast = self.forecast(Span(int(edges_ns[0]), int(edges_ns[-1])), weather, zone)
        mean = exposure * forecast.between(edges_ns[:-1], edges_ns[1:])
        scatter = self.scatter(float(np.median(np.diff(edges_ns))))
        return ExpectedCounts(mean, scatter.quantile(0.025, mean), scatter.quantile(0.975, mean))


def fit_rate_model(
    times_ns: Times,
    exposed: Iterable[Span],
    now_ns: int,
    *,
    weather: Weather | None = None,
    zone: tzinfo = UTC,
    unrest: Iterable[Span] = (),
    borrowed: Shape | None = None,
    rare_per_year: float = 0.125,
) -> RateModel | None:
    """Fit the sorted `times_ns` of the eight years before `now_ns`; None under 12 usable hours.

    The fit leaves out `unrest` and the last 30 days (half of a shorter history). Days far
    above the rest of their year shape the tail but not the rate. `borrowed` is the shape of
    another count of the same volcano, and stands until this one has two years of its own.
    """
    usable = Coverage(subtract(_settled(exposed, now_ns), unrest))
    if sum(span.duration_ns for span in usable.spans) < 12 * HOUR_NS:
        return None
    weather = weather or {}
    whole = Span(usable.spans[0].start_ns, usable.spans[-1].end_ns)
    times_ns = times_ns[slice(*np.searchsorted(times_ns, whole))]
    times_ns = times_ns[usable.contains(times_ns)]
    days_ns = bin_edges(whole, DAY_NS)
    edges_ns = bin_edges(Span(int(days_ns[0]), int(days_ns[-1])), HOUR_NS)
    hours_ns = edges_ns[:-1]
    exposure = np.diff(usable.elapsed_ns(edges_ns)) / HOUR_NS
    counts = np.bincount((times_ns - edges_ns[0]) // HOUR_NS, minlength=hours_ns.size).astype(float)
    seen_ns = float(exposure.sum()) * HOUR_NS

    # Years are counted in days with exposure, back from the last.
    seen = _daily(exposure) > 0
    years = (np.cumsum(seen[::-1])[::-1] - 1) // 365
    years = np.minimum(years, max(round(seen.sum() / 365) - 1, 0))
    ordinary = _ordinary_days(_daily(counts), seen, years)
    counts, exposure = (values * np.repeat(ordinary, 24) for values in (counts, exposure))

    least_drift = _LEAST_DRIFT
    if borrowed and borrowed.knows_season and ordinary.sum() < _LEVEL_DAYS:
        shape, least_drift = replace(borrowed, hour_factors=()), _BORROWED_SEASON_DRIFT
    else:
        daily = _daily(counts)[ordinary], _daily(exposure)[ordinary] / 24
        shape = fit_season_and_weather(days_ns[:-1][ordinary], *daily, years[ordinary], weather)
    if not shape.knows_season:
        least_drift = _UNKNOWN_SEASON_DRIFT
    factor = shape.factor(hours_ns, weather, zone)
    hours = local_hours(hours_ns, zone)
    if hour_factors := fit_hour_factors(hours, counts, factor * exposure):
        shape = replace(shape, hour_factors=hour_factors)
        factor *= np.array(hour_factors)[hours]

    # Scatter and tail are measured against the level that was known at the time.
    levels = _trailing_levels(_daily(counts)[ordinary], _daily(factor * exposure)[ordinary] / 24)
    known = np.maximum(np.cumsum(ordinary) - LEFT_OUT_NS // DAY_NS, _RECENT_DAYS)
    hourly = np.repeat(levels[np.minimum(known, levels.size - 1)], 24) / 24 * factor
    scatters = _scatters(counts, hourly * exposure, least_drift)
    hindcast = Forecast(edges_ns, hourly)
    rare = []
    for window_ns, scatter in zip(WINDOWS_NS, scatters, strict=True):
        starts_ns = times_ns - window_ns
        inside = np.arange(1, times_ns.size + 1) - np.searchsorted(times_ns, starts_ns)
        full = starts_ns >= edges_ns[0]
        expected = hindcast.between(starts_ns[full], times_ns[full])
        peaks = peak_surprises(times_ns[full], inside[full], expected, scatter, window_ns)
        rare.append(rare_surprise(peaks, seen_ns, window_ns, rare_per_year))
    return RateModel(float(levels[-1]), shape, scatters, tuple(rare), seen_ns / DAY_NS)


def _settled(exposed: Iterable[Span], now_ns: int) -> list[Span]:
    """Return the exposed time in memory, less the last 30 days or the later half."""
    spans = Coverage(clip(exposed, Span(now_ns - MEMORY_NS, now_ns))).spans
    ends_ns = np.cumsum([span.duration_ns for span in spans])
    if not spans:
        return []
    index = int(np.searchsorted(ends_ns, half_ns := int(ends_ns[-1]) // 2))
    middle_ns = spans[index].end_ns - (int(ends_ns[index]) - half_ns)
    return clip(spans, Span(spans[0].start_ns, max(now_ns - LEFT_OUT_NS, floor_to(middle_ns, HOUR_NS))))


def _daily(hourly: Floats) -> Floats:
    return np.asarray(hourly.reshape(-1, 24).sum(axis=1))


def _ordinary_days(counts: Floats, seen: Mask, years: Times) -> Mask:
    """Mark the days within six deviations of their year's others.

    The search grows from the quietest three quarters, so that swarms cannot hide one another.
    """
    ordinary = seen.copy()
    for year in np.unique(years[seen]):
        days = seen & (years == year)
        ranked = np.sort(counts[days])
        sizes = np.arange(1, ranked.size + 1)
        mean = np.cumsum(ranked) / sizes
        variance = np.maximum(np.cumsum(ranked**2) / sizes - mean**2, mean)
        limits = mean + 6 * np.sqrt(variance) + 4
        breaks = (ranked[1:] > limits[:-1]) & (sizes[:-1] >= max(0.75 * ranked.size, 7))
        if breaks.any():
            ordinary[days] = counts[days] <= ranked[breaks.argmax()]
    return ordinary


def _trailing_levels(counts: Floats, weights: Floats) -> Floats:
    """Return the level after 0, 1, 2, … days: that of the last two years.

    It falls faster than it rises: it is at most twice that of the last half year.
    """
    seen, due = (np.concatenate([[0.0], np.cumsum(values)]) for values in (counts, weights))

    def over(days: int, spare_events: float) -> Floats:
        first = np.maximum(np.arange(seen.size) - days, 0)
        return (seen - seen[first] + spare_events) / np.maximum(due - due[first], 1e-9)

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
