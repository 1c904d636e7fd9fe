"""Counts in bins, each with its exposure and the range that the time before it led to expect."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, tzinfo
from functools import partial
from typing import NamedTuple

import numpy as np

from pillan.model.arrays import Floats, Integers
from pillan.model.spans import Span
from pillan.science.rates.bins import Coverage
from pillan.science.rates.expected import RateModel, borrowing_time_ns, fit_period, fit_rate_model
from pillan.science.rates.scatter import quantile
from pillan.science.rates.series import Weather
from pillan.science.rates.shape import Shape

UnrestAt = Callable[[int], Sequence[Span]]
"""Gives the unrest that was known at a time."""

Recall = Callable[[tuple[int, bool, bool], Callable[[], RateModel | None]], RateModel | None]
"""Gives a fit, made anew or remembered. Its key is its time and which of the fits then it is."""


class RateRow(NamedTuple):
    start_ns: int
    end_ns: int
    events: int
    exposure: float
    """The share of the bin in which an event could have been found."""
    expected: float | None
    """In the exposed part of the bin. None with no exposure, or no history to go by."""
    expected_low: int | None
    expected_high: int | None
    """With `expected_low`, the range that holds 95 % of ordinary counts."""


def rate_table(
    times_ns: Integers,
    edges_ns: Integers,
    *,
    detector: Coverage,
    catalogue: Coverage,
    weather: Weather | None = None,
    zone: tzinfo = UTC,
    unrest: UnrestAt = lambda _: (),
    recall: Recall = lambda _, fit: fit(),
) -> list[RateRow]:
    """Count the sorted `times_ns` between consecutive edges.

    Time that the detector covers is compared with such time alone, and likewise time that only
    a catalogue covers. The expectation is not learnt from `unrest`.
    """
    if edges_ns.size < 2:
        return []

    def fit(exposed: Coverage, fit_ns: int, borrowed: Shape | None = None) -> RateModel | None:
        known = unrest(fit_ns)
        own = partial(fit_rate_model, times_ns, exposed, fit_ns, weather=weather, zone=zone)
        key = fit_ns, exposed is detector, borrowed is None
        return recall(key, lambda: own(unrest=known, borrowed=borrowed))

    catalogue -= detector
    size, width_ns = edges_ns.size - 1, float(np.median(np.diff(edges_ns)))
    expected, clustering, drift = np.zeros((3, size))
    exposure = (detector | catalogue).share(edges_ns[:-1], edges_ns[1:])
    lenders: dict[int, RateModel | None] = {}
    for exposed in (catalogue, detector):
        for period in _periods(exposed, Span(int(edges_ns[0]), int(edges_ns[-1]))):
            lender = None
            if exposed is detector and catalogue:
                lent_ns = borrowing_time_ns(catalogue, period.start_ns)
                lender = lenders[lent_ns] = lenders.get(lent_ns) or fit(catalogue, lent_ns)
            model = fit(exposed, period.start_ns, borrowed=lender.shape if lender else None)
            first = max(int(np.searchsorted(edges_ns, period.start_ns, side="right")) - 1, 0)
            bins = np.arange(first, min(int(np.searchsorted(edges_ns, period.end_ns)), size))
            parts_ns = np.clip(edges_ns[bins], *period), np.clip(edges_ns[bins + 1], *period)
            if model is None:
                expected[bins[exposed.share(*parts_ns) > 0]] = np.nan
                continue
            part = model.forecast(period, exposed, weather or {}, zone).between(*parts_ns)
            scatter = model.scatter(width_ns)
            expected[bins] += part
            clustering[bins] += part * scatter.clustering
            drift[bins] += part * scatter.drift

    low, high = _ranges(np.nan_to_num(expected), clustering, drift)
    counts = np.diff(np.searchsorted(times_ns, edges_ns))
    columns = (edges_ns[:-1], edges_ns[1:], counts, exposure, expected, low, high)
    rows = map(RateRow._make, zip(*(column.tolist() for column in columns), strict=True))
    return [
        row if known else row._replace(expected=None, expected_low=None, expected_high=None)
        for row, known in zip(rows, expected > 0, strict=True)
    ]


def _periods(exposed: Coverage, span: Span) -> Iterator[Span]:
    """Yield the periods of fit that have some exposure within `span`."""
    time_ns = exposed.next_covered_ns(span.start_ns)
    while time_ns is not None and time_ns < span.end_ns:
        yield (period := fit_period(exposed, time_ns))
        time_ns = exposed.next_covered_ns(period.end_ns)


def _ranges(expected: Floats, clustering: Floats, drift: Floats) -> tuple[Integers, Integers]:
    """Return each bin's range, from scatters that were summed in proportion to `expected`."""
    mean = np.maximum(expected, 1e-12)
    excess = clustering / mean + drift
    return quantile(0.025, mean, excess), quantile(0.975, mean, excess)
