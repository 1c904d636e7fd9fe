"""Is the rate unusual? The counts of a span, each against its normal range."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np
from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.history import Found, History
from pillan.alerts.normal import COLD_START_NS
from pillan.model.arrays import Integers
from pillan.model.classes import VOLCANIC_CLASSES, EventClass
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS
from pillan.queries.rounding import rounded
from pillan.science.rates.bins import bin_edges, times_within
from pillan.science.rates.expected import usable_history_ns
from pillan.settings.project import Volcano
from pillan.views.rates.history import Counted
from pillan.views.rates.series import Part, RateSeries, rule_state
from pillan.views.rates.unknown_classes import Untold, hides_class

SUBJECTS = {
    "all": Counted(VOLCANIC_CLASSES, without_matches=True),
    "LP": Counted(frozenset({EventClass.LP}), without_matches=True),
    "VT": Counted(frozenset({EventClass.VT}), without_matches=True),
    "deep_lp": Counted(without_matches=True, deep_lp=True),
}
"""As in the alert rules, icequakes and events that only a template found are counted apart."""

# One or two events where none was expected are too few to call a raised rate.
_LEAST_UNUSUAL = 3
_SHORTEST_DAY_NS = DAY_NS - HOUR_NS


class InRange(StrEnum):
    ABOVE = "above"
    WITHIN = "within"
    BELOW = "below"
    UNKNOWN = "unknown"


class ComparedCount(TypedDict):
    subject: str
    hours: int
    count: int | None
    template_only: int
    exposure: float
    expected: float | None
    expected_low: int | None
    expected_high: int | None
    in_range: InRange
    unusual: bool
    """It is above its range, and large enough to be a rate."""
    history_days: int
    """What the same source had recorded before the span. Another source counts differently."""
    provisional: bool
    """The expectation rests on under 30 days."""
    knows_season: bool
    seasonal: bool
    """The history shows a yearly cycle."""
    knows_weather: bool
    reason: Untold | None
    """Why there is no count, though something was recorded."""


def compared_counts(
    connection: Connection, volcano: Volcano, history: History, spans: Sequence[Span]
) -> list[ComparedCount]:
    """Return each subject's count in each span. Deep LPs are left out where there are none."""
    part = Part(volcano, history, rule_state(connection, volcano.id), range(0))
    rows = []
    for name, counted in SUBJECTS.items():
        every_ns = counted._replace(without_matches=False).times_ns(history, Found.ANY)
        if every_ns.size or not counted.deep_lp:
            series = RateSeries(part, counted)
            for span in spans:
                row = _compared(name, series, every_ns, history, span)
                reason = _unknown_classes(history, counted, span)
                rows.append(_without_figures(row, reason) if reason else row)
    return rows


def _unknown_classes(history: History, counted: Counted, span: Span) -> Untold | None:
    is_counted = bool(history.counted.within(span))
    if is_counted and span.duration_ns < _SHORTEST_DAY_NS:
        return Untold.HOURS
    if counted.deep_lp and is_counted and not history.detector.within(span):
        return Untold.CLASS
    if counted.classes and hides_class(history, counted.classes, np.array(span))[0]:
        return Untold.CLASS
    return None


def _without_figures(row: ComparedCount, reason: Untold) -> ComparedCount:
    return {
        **row,
        "count": None,
        "expected": None,
        "expected_low": None,
        "expected_high": None,
        "in_range": InRange.UNKNOWN,
        "unusual": False,
        "reason": reason,
    }


def _compared(
    name: str, series: RateSeries, every_ns: Integers, history: History, span: Span
) -> ComparedCount:
    row, model = series.total(span)
    shape = model.shape if model and row.normal is not None else None
    sources = history.detector, history.counted
    exposed = next((each for each in sources if each.within(span)), history.catalogue)
    history_ns = int(usable_history_ns(exposed, span.start_ns))
    in_range = _in_range(row.events, row.normal_low, row.normal_high)
    hours_ns = bin_edges(span, HOUR_NS)[:-1]
    return {
        "subject": name,
        "hours": -(-span.duration_ns // HOUR_NS),
        "count": row.events,
        "template_only": times_within(every_ns, span).size - row.events,
        "exposure": round(row.exposure, 4),
        "expected": rounded(row.normal),
        "expected_low": row.normal_low,
        "expected_high": row.normal_high,
        "in_range": in_range,
        "unusual": in_range is InRange.ABOVE and row.events >= _LEAST_UNUSUAL,
        "history_days": history_ns // DAY_NS,
        "provisional": history_ns < COLD_START_NS,
        "knows_season": bool(shape and shape.knows_season),
        "seasonal": bool(shape and shape.harmonics),
        "knows_weather": bool(shape and shape.has_weather(hours_ns, history.weather)),
        "reason": None,
    }


def _in_range(count: int, low: int | None, high: int | None) -> InRange:
    if low is None or high is None:
        return InRange.UNKNOWN
    return InRange.ABOVE if count > high else InRange.BELOW if count < low else InRange.WITHIN
