"""A family's drift, inter-event times, frequency and extent."""

from functools import partial

import numpy as np
from sqlalchemy import Connection, select
from typing_extensions import TypedDict

from pillan.model.channel import station_of
from pillan.model.cycle import Witness
from pillan.model.spans import Span
from pillan.model.time import format_time
from pillan.queries.rounding import rounded
from pillan.science.families.statistics import (
    fit_drift,
    frequencies,
    inter_event_times,
    quarter_wavelength_m,
)
from pillan.science.families.windows import compared_windows
from pillan.settings.project import Volcano
from pillan.store.drift import drift_points
from pillan.store.families import load_stack
from pillan.store.span_sets import SpanSet
from pillan.store.tables import events, exposure, families


class FamilyStatistics(TypedDict):
    drift_events: int
    drift_per_day: float | None
    drift_per_day_low: float | None
    drift_per_day_high: float | None
    drift_intercept: float | None
    drift_p_value: float | None
    intervals: int
    interval_median_s: float | None
    interval_low_s: float | None
    interval_high_s: float | None
    interval_mean_s: float | None
    interval_variation: float | None
    frequency_hz: float | None
    frequency_low_hz: float | None
    frequency_high_hz: float | None
    extent_m: float | None
    extent_low_m: float | None
    extent_high_m: float | None


class DriftPoint(TypedDict):
    event: int
    time: str
    correlation: float


class DriftSeries(TypedDict):
    reference_event: int | None
    points: list[DriftPoint]


MAX_DRIFT_POINTS = 2000
_rounded = partial(rounded, digits=3)


def drift_series(connection: Connection, family_id: int) -> DriftSeries:
    """Return the members' correlations with the first, evenly thinned if they are very many."""
    reference_id, points = _drift(connection, family_id)
    thinned = points[:: -(-len(points) // MAX_DRIFT_POINTS) or 1]
    return {
        "reference_event": reference_id,
        "points": [{"event": a, "time": format_time(b), "correlation": c} for a, b, c in thinned],
    }


def family_statistics(connection: Connection, volcano: Volcano, family_id: int) -> FamilyStatistics:
    settings, points = volcano.settings.families, _drift(connection, family_id)[1]
    drift = fit_drift(np.array([p[1] for p in points], np.int64), np.array([p[2] for p in points]))

    query = select(events.c.time).filter_by(family_id=family_id).order_by(events.c.time)
    times_ns = np.array(connection.scalars(query).all(), np.int64)
    life = Span(int(times_ns[0]), int(times_ns[-1])) if len(times_ns) else Span(0, 0)
    is_imported = connection.scalar(select(families.c.source_name).filter_by(id=family_id))
    witness = Witness.CATALOGUE if is_imported else Witness.DETECTOR
    watched = SpanSet(connection, exposure, volcano=volcano.id, source=witness.value).within(life)
    intervals = inter_event_times(times_ns, watched)
    low_s, median_s, high_s = intervals.quartiles_s if intervals else (None, None, None)

    band = None
    if stack := load_stack(connection, family_id):
        windows = compared_windows(stack, settings.window_s)
        # A channel that never triggered is mostly noise.
        rows = [station_of(channel) in stack.onsets for channel in windows.channels]
        band = frequencies(windows.samples[rows].astype(np.float64), stack.rate_hz)
    central_hz, low_hz, high_hz = band or (None, None, None)

    def extent_m(frequency_hz: float | None) -> float | None:
        return _rounded(
            frequency_hz and quarter_wavelength_m(frequency_hz, settings.wave_speed_km_s)
        )

    return {
        "drift_events": len(points),
        "drift_per_day": _rounded(drift.per_day if drift else None),
        "drift_per_day_low": _rounded(drift.low if drift else None),
        "drift_per_day_high": _rounded(drift.high if drift else None),
        "drift_intercept": _rounded(drift.intercept if drift else None),
        "drift_p_value": _rounded(drift.p_value if drift else None),
        "intervals": intervals.used if intervals else 0,
        "interval_median_s": _rounded(median_s),
        "interval_low_s": _rounded(low_s),
        "interval_high_s": _rounded(high_s),
        "interval_mean_s": _rounded(intervals.mean_s if intervals else None),
        "interval_variation": _rounded(intervals.variation if intervals else None),
        "frequency_hz": _rounded(central_hz),
        "frequency_low_hz": _rounded(low_hz),
        "frequency_high_hz": _rounded(high_hz),
        "extent_m": extent_m(central_hz),
        "extent_low_m": extent_m(high_hz),
        "extent_high_m": extent_m(low_hz),
    }


def _drift(
    connection: Connection, family_id: int
) -> tuple[int | None, list[tuple[int, int, float]]]:
    reference_id = connection.scalar(select(families.c.reference_id).filter_by(id=family_id))
    return reference_id, drift_points(connection, family_id, reference_id) if reference_id else []
