"""The rate to expect on a day, given every day before it.

Unlike the normal rate, it follows a swarm. So it cannot show what is unusual. It is pillan's own.
"""

from datetime import tzinfo

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, floor_to
from pillan.science.rates.bins import Coverage, bin_edges, times_within
from pillan.science.rates.expected import Forecast, RateModel
from pillan.science.rates.negative_binomial import Scatter, likeliest_scatter
from pillan.science.rates.series import Weather

_TRAILING_DAYS = np.array([1, 3, 10, 30, 90, 365, 1095])[:, None]
_LEARNT_DAYS, _SCATTER_DAYS = 1460, 540
# How soon a day's error is half forgotten, in choosing the weights and the scatter.
_WEIGHT_HALF_LIFE_DAYS, _SCATTER_HALF_LIFE_DAYS = 730, 180
_PRIOR_EVENTS = 5
"""The evidence that equal weights count for."""
_MOMENT_DAYS = 0.01
"""Each mean includes this much time at the normal rate, so that an empty one is defined."""


def forecast_days(
    model: RateModel,
    times_ns: Integers,
    exposed: Coverage,
    period: Span,
    weather: Weather,
    zone: tzinfo,
) -> tuple[Forecast, Scatter]:
    """Forecast each UTC day of `period` from the sorted `times_ns` before that day.

    The level is a weighted average of the normal and of trailing means, from a day to three
    years. `model` gives the season, hour and weather. The weights and the scatter are those that
    best forecast the days before `period`.
    """
    first_ns = period.start_ns - (_LEARNT_DAYS + int(_TRAILING_DAYS.max())) * DAY_NS
    span = Span(floor_to(first_ns, DAY_NS), period.end_ns)
    edges_ns, covered = bin_edges(span, DAY_NS), exposed.within(span)
    days_ns, exposure = edges_ns[:-1], np.diff(covered.elapsed_ns(edges_ns)) / DAY_NS
    times_ns = times_within(times_ns, span)
    counts = np.diff(np.searchsorted(times_ns[covered.contains(times_ns)], edges_ns))
    noons_ns, shape = days_ns + DAY_NS // 2, model.shape
    due = exposure * shape.season_factor(noons_ns) * shape.weather_factor(noons_ns, weather)
    means = _trailing_means(counts, exposure, due, model.level_per_day)

    past = np.flatnonzero((exposure > 0) & (edges_ns[1:] <= period.start_ns))[1:][-_LEARNT_DAYS:]
    weights, scatter = _fit(counts[past], means[:, past] * due[past])
    hours_ns = bin_edges(period, HOUR_NS)
    levels = (weights @ means)[(hours_ns[:-1] - span.start_ns) // DAY_NS]
    hourly = levels / 24 * shape.factor(hours_ns[:-1], weather, zone)
    return Forecast(hours_ns, hourly, exposed), scatter


def _trailing_means(counts: Integers, exposure: Floats, due: Floats, normal: float) -> Floats:
    """Return the level before each day, by each length of exposed time, and last the normal."""
    elapsed, seen, owed = (np.append(0.0, np.cumsum(v))[:-1] for v in (exposure, counts, due))
    firsts = np.maximum(np.searchsorted(elapsed, elapsed - _TRAILING_DAYS + 1e-6, "right") - 1, 0)
    means = (seen - seen[firsts] + _MOMENT_DAYS * normal) / (owed - owed[firsts] + _MOMENT_DAYS)
    # A quarter of an event keeps the level above zero while there has been none.
    return np.vstack([means + 0.25 / (owed + 1), np.full(owed.size, normal)])


def _fit(counts: Integers, forecasts: Floats) -> tuple[Floats, Scatter]:
    """Weigh the rows of `forecasts` by negative-binomial likelihood, in multiplicative steps."""
    ages = np.arange(counts.size)[::-1]
    memory = 0.5 ** (ages / _WEIGHT_HALF_LIFE_DAYS)
    recent = slice(-_SCATTER_DAYS, None)
    recency = 0.5 ** (ages[recent] / _SCATTER_HALF_LIFE_DAYS)
    weights = equal = np.full(forecasts.shape[0], 1 / forecasts.shape[0])
    scatter = Scatter(clustering=1.0, drift=0.3)
    for _ in range(2):
        for _ in range(15):
            mean = weights @ forecasts
            trust = memory / (1 + scatter.clustering + scatter.drift * mean)
            earned = weights * (forecasts @ (trust * counts / mean)) + _PRIOR_EVENTS * equal
            weights = earned / (forecasts @ trust + _PRIOR_EVENTS)
            weights /= weights.sum()
        scatter = likeliest_scatter(
            counts[recent], weights @ forecasts[:, recent], recency, scatter
        )
    return weights, scatter
