"""The `rates` listing: counts in bins, each with its exposure and its expected range."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.history import Found, History
from pillan.alerts.rate_rule import Subject
from pillan.alerts.rate_table import rates_of
from pillan.alerts.state import State
from pillan.model.classes import LOCAL_CLASSES
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, ceil_to, floor_to, format_time
from pillan.science.rates.bins import bin_edges
from pillan.settings.project import Volcano
from pillan.store.rule_states import read_states
from pillan.store.span_sets import ALWAYS
from pillan.views.figures import rounded
from pillan.views.history import Counted, history_of
from pillan.views.paging import Page, Window, list_page
from pillan.views.selection import Selection

MAX_BINS = 500_000
"""For each volcano: 57 years of hours."""

_WIDTHS_NS = {
    **dict.fromkeys(("1h", "hour", "hourly"), HOUR_NS),
    **dict.fromkeys(("3h", "3-hourly"), 3 * HOUR_NS),
    **dict.fromkeys(("1d", "24h", "day", "daily"), DAY_NS),
}

RateRow = TypedDict(
    "RateRow",
    {
        "volcano": str,
        "start": str,
        "end": str,
        "class": str,
        "family": int | None,
        "count": int,
        "template_only": int,
        "exposure": float,
        "expected": float | None,
        "expected_low": int | None,
        "expected_high": int | None,
        "reason": str | None,
    },
)


def parse_bin(text: str) -> int:
    if (width_ns := _WIDTHS_NS.get(text.strip().lower())) is None:
        raise InputError(f"{text!r} is not a bin: use 1h, 3h or 1d.")
    return width_ns


class _Part(NamedTuple):
    volcano: Volcano
    history: History
    state: State
    """The rules', which knows the past unrest."""
    starts_ns: range


class Rates:
    """Rows by volcano, then time, then class. Only the bins of a page are worked out.

    An open start or end is that of the record.
    """

    def __init__(
        self, connection: Connection, selection: Selection, series: Sequence[Counted], width_ns: int
    ) -> None:
        self._series = [each.resolved(connection) for each in series]
        self._parts = []
        for volcano in selection.volcanoes:
            history = history_of(connection, volcano, series[0])
            live, swept = read_states(connection, volcano.id)
            state = State.from_json(stored) if (stored := live or swept) else State(0)
            bins = _bins(history, selection.span, width_ns)
            self._parts.append(_Part(volcano, history, state, bins))

    def page(self, window: Window) -> Page[RateRow]:
        across = len(self._series)
        sizes = [across * len(part.starts_ns) for part in self._parts]
        indices, cursor = list_page(range(sum(sizes)), window)
        low, high = min(indices, default=0), max(indices, default=-1) + 1
        rows: list[RateRow] = []
        for part, size in zip(self._parts, sizes, strict=True):
            if (first := max(low, 0)) < (stop := min(high, size)):
                whole = self._rows(part, part.starts_ns[first // across : (stop - 1) // across + 1])
                rows += whole[first % across :][: stop - first]
            low, high = low - size, high - size
        return Page(rows[::-1] if window.descending else rows, cursor)

    def _rows(self, part: _Part, starts_ns: range) -> list[RateRow]:
        span = Span(starts_ns[0], starts_ns[-1] + starts_ns.step)
        columns = [_series_rows(part, each, span, starts_ns.step) for each in self._series]
        return [row for across in zip(*columns, strict=True) for row in across]


def _bins(history: History, asked: Span, width_ns: int) -> range:
    start_ns, end_ns = asked
    if start_ns == ALWAYS.start_ns or end_ns == ALWAYS.end_ns:
        if not (exposed := history.exposed):
            return range(0)
        start_ns = exposed.extent.start_ns if start_ns == ALWAYS.start_ns else start_ns
        end_ns = exposed.extent.end_ns if end_ns == ALWAYS.end_ns else end_ns
    bins = range(floor_to(start_ns, width_ns), ceil_to(end_ns, width_ns), width_ns)
    if len(bins) > MAX_BINS:
        raise InputError(
            f"That is {len(bins):,} bins, and the limit is {MAX_BINS:,}: "
            "give a shorter span or a wider bin."
        )
    return bins if start_ns < end_ns else range(0)


def _series_rows(part: _Part, counted: Counted, span: Span, width_ns: int) -> list[RateRow]:
    history, edges_ns = part.history, bin_edges(span, width_ns)
    rule = Subject.of(counted.classes or LOCAL_CLASSES).rule
    new_normal_ns = part.volcano.settings.rules.new_normal_after_days * DAY_NS
    unrest = partial(part.state.left_out, rule, new_normal_ns=new_normal_ns)
    rows = rates_of(history, counted.times_ns(history), span, width_ns, unrest)
    others = np.diff(np.searchsorted(counted.times_ns(history, ~Found.TEMPLATE), edges_ns))
    return [
        {
            "volcano": part.volcano.id,
            "start": format_time(row.start_ns),
            "end": format_time(row.end_ns),
            "class": counted.name,
            "family": counted.family_id,
            "count": row.events,
            "template_only": row.events - other,
            "exposure": round(row.exposure, 4),
            "expected": rounded(row.expected),
            "expected_low": row.expected_low,
            "expected_high": row.expected_high,
            "reason": _reason(row.exposure, row.expected),
        }
        for row, other in zip(rows, others.tolist(), strict=True)
    ]


def _reason(exposure: float, expected: float | None) -> str | None:
    if expected is not None:
        return None
    return "too little history before it" if exposure else "not recorded"
