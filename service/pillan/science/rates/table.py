"""Counts in bins, each with its exposure, its forecast and its normal range."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, tzinfo
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pillan.model.arrays import Flags, Floats, Integers
from pillan.model.spans import Span
from pillan.science.rates.bins import Coverage
from pillan.science.rates.day_ahead import forecast_days
from pillan.science.rates.expected import (
    RateModel,
    catalogue_fit_time_ns,
    fit_period,
    fit_rate_model,
)
from pillan.science.rates.negative_binomial import Scatter, quantile
from pillan.science.rates.series import Weather
from pillan.science.rates.shape import Shape

UnrestAt = Callable[[int], Sequence[Span]]
"""Gives the unrest that was known at a time."""

ModelCache = Callable[[tuple[int, int, bool], Callable[[], RateModel | None]], RateModel | None]
"""Gives a fit, made anew or cached. Its key is its time and which of the fits then it is."""


class RateRow(NamedTuple):
    start_ns: int
    end_ns: int
    events: int
    exposure: float
    """The share of the bin in which an event could have been found."""
    expected: float | None
    """The day-ahead forecast, for the exposed part of the bin. None with no exposure or history."""
    expected_low: int | None
    expected_high: int | None
    """With `expected_low`, the range that holds 95 % of counts."""
    normal: float | None
    """What a quiet volcano would give. It learns neither from unrest nor from the last month."""
    normal_low: int | None
    normal_high: int | None
    """With `normal_low`, the range that holds 95 % of ordinary counts."""


class _Sums:
    """The means and scatters of bins, to which each period of fit adds its part."""

    def __init__(self, size: int) -> None:
        self.means, self._clustering, self._drift = np.zeros((3, size))

    def add(self, bins: Integers, means: Floats, scatter: Scatter) -> None:
        self.means[bins] += means
        self._clustering[bins] += means * scatter.clustering
        self._drift[bins] += means * scatter.drift

    def columns(self, unknown: Flags) -> list[list[Any]]:
        """Return the means and the ends of their ranges, with None where there is no figure."""
        mean = np.maximum(self.means, 1e-12)
        excess = self._clustering / mean + self._drift
        figures = mean, quantile(0.025, mean, excess), quantile(0.975, mean, excess)
        unknown = unknown | (self.means == 0)
        return [np.ma.masked_array(each, unknown).tolist() for each in figures]


def rate_table(
    times_ns: Integers,
    edges_ns: Integers,
    *,
    detector: Coverage,
    catalogue: Coverage,
    counted: Coverage | None = None,
    weather: Weather | None = None,
    zone: tzinfo = UTC,
    unrest: UnrestAt = lambda _: (),
    cache: ModelCache = lambda _, fit: fit(),
    day_ahead: bool = True,
) -> list[RateRow]:
    """Count the sorted `times_ns` between consecutive edges.

    Time that the detector covers is compared with such time alone, and likewise time that only
    a catalogue covers, or only daily counts (`counted`). The normal is not learnt from `unrest`.
    Without `day_ahead` the rows have only the normal.
    """
    if edges_ns.size < 2:
        return []

    catalogue -= detector
    counted = (counted or Coverage()) - (detector | catalogue)
    sources = counted, catalogue, detector

    def fit(exposed: Coverage, fit_ns: int, borrowed: Shape | None = None) -> RateModel | None:
        known = unrest(fit_ns)
        own = partial(fit_rate_model, times_ns, exposed, fit_ns, weather=weather, zone=zone)
        key = fit_ns, sources.index(exposed), borrowed is None
        return cache(key, lambda: own(unrest=known, borrowed=borrowed))

    size, width_ns = edges_ns.size - 1, float(np.median(np.diff(edges_ns)))
    expected, normal, unknown = _Sums(size), _Sums(size), np.zeros(size, dtype=np.bool_)
    exposure = (detector | catalogue | counted).share(edges_ns[:-1], edges_ns[1:])
    priors: dict[int, RateModel | None] = {}
    for exposed in sources:
        for period in _periods(exposed, Span(int(edges_ns[0]), int(edges_ns[-1]))):
            prior = None
            if exposed is detector and catalogue:
                prior_ns = catalogue_fit_time_ns(catalogue, period.start_ns)
                prior = priors[prior_ns] = priors.get(prior_ns) or fit(catalogue, prior_ns)
            model = fit(exposed, period.start_ns, borrowed=prior.shape if prior else None)
            first = max(int(np.searchsorted(edges_ns, period.start_ns, side="right")) - 1, 0)
            bins = np.arange(first, min(int(np.searchsorted(edges_ns, period.end_ns)), size))
            parts_ns = np.clip(edges_ns[bins], *period), np.clip(edges_ns[bins + 1], *period)
            if model is None:
                unknown[bins[exposed.share(*parts_ns) > 0]] = True
                continue
            usual = model.forecast(period, exposed, weather or {}, zone)
            normal.add(bins, usual.between(*parts_ns), model.scatter(width_ns))
            if day_ahead:
                days, scatter = forecast_days(model, times_ns, exposed, period, weather or {}, zone)
                expected.add(bins, days.between(*parts_ns), scatter)

    counts = np.diff(np.searchsorted(times_ns, edges_ns))
    seen = (each.tolist() for each in (edges_ns[:-1], edges_ns[1:], counts, exposure))
    columns = *seen, *expected.columns(unknown), *normal.columns(unknown)
    return list(map(RateRow._make, zip(*columns, strict=True)))


def _periods(exposed: Coverage, span: Span) -> Iterator[Span]:
    """Yield the periods of fit that have some exposure within `span`."""
    time_ns = exposed.next_covered_ns(span.start_ns)
    while time_ns is not None and time_ns < span.end_ns:
        yield (period := fit_period(exposed, time_ns))
        time_ns = exposed.next_covered_ns(period.end_ns)
