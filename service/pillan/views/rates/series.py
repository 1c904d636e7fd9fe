"""One series of counts, in blocks of rows that are cached until the events before them change."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.history import Found, History
from pillan.alerts.rate_table import rates_of
from pillan.alerts.state import State
from pillan.model.arrays import Integers
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, TimeText, floor_to, format_time
from pillan.queries.cache import ResultCache
from pillan.queries.rounding import rounded
from pillan.science.rates.bins import bin_edges
from pillan.science.rates.expected import RateModel
from pillan.science.rates.table import RateRow as Bin
from pillan.settings.project import Volcano
from pillan.store.rule_states import read_states
from pillan.views.rates.cache import Past
from pillan.views.rates.history import Counted
from pillan.views.rates.unknown_classes import Untold, hides_class

_BLOCK_NS = 64 * DAY_NS
_BLOCKS, _FITS = ResultCache(100_000), ResultCache(5000)

Fit = Callable[[], RateModel | None]

RateRow = TypedDict(
    "RateRow",
    {
        "volcano": str,
        "start": TimeText,
        "end": TimeText,
        "class": str,
        "family": int | None,
        "count": int,
        "template_only": int,
        "exposure": float,
        "expected": float | None,
        "expected_low": int | None,
        "expected_high": int | None,
        "normal": float | None,
        "normal_low": int | None,
        "normal_high": int | None,
        "reason": str | None,
    },
)


class Total(NamedTuple):
    row: Bin
    model: RateModel | None
    """The one in force at the end."""


class Part(NamedTuple):
    volcano: Volcano
    history: History
    state: State
    """The rules', which knows the past unrest."""
    starts_ns: range


def rule_state(connection: Connection, volcano_id: str) -> State:
    live, swept = read_states(connection, volcano_id)
    return State.from_json(stored) if (stored := live or swept) else State(0)


class RateSeries:
    """A row depends only on the time up to its end, so new events leave the old blocks valid."""

    def __init__(self, part: Part, counted: Counted) -> None:
        self._part, self._counted, self._rule = part, counted, counted.subject.rule
        self._new_normal_ns = part.volcano.settings.rules.new_normal_after_days * DAY_NS
        self._times_ns = counted.times_ns(part.history)
        self._past = Past(part.history, self._times_ns)

    def rows(self, span: Span, width_ns: int) -> list[RateRow]:
        part, counted = self._part, self._counted
        others_ns = counted.times_ns(part.history, ~Found.TEMPLATE)

        def work_out(edges_ns: Integers, others: Integers) -> list[RateRow]:
            bins = rates_of(part.history, self._times_ns, edges_ns, self._unrest, self._cached_fit)
            return _listed(part, counted, bins, others)

        rows: list[RateRow] = []
        for start_ns in range(floor_to(span.start_ns, _BLOCK_NS), span.end_ns, _BLOCK_NS):
            [block] = clip([Span(start_ns, start_ns + _BLOCK_NS)], span)
            edges_ns = bin_edges(block, width_ns)
            others, basis = np.diff(np.searchsorted(others_ns, edges_ns)), self._basis(block.end_ns)
            key = part.volcano.id, counted, block, width_ns, others.tobytes(), basis
            rows += _BLOCKS(key, partial(work_out, edges_ns, others))
        if counted.classes:
            hidden = hides_class(part.history, counted.classes, bin_edges(span, width_ns))
            for index in np.flatnonzero(hidden).tolist():
                rows[index] = _without_class(rows[index])
        return rows

    def total(self, span: Span) -> Total:
        models: list[RateModel | None] = [None]

        def cache(key: tuple[int, int, bool], fit: Fit) -> RateModel | None:
            models.append(self._cached_fit(key, fit))
            return models[-1]

        history, edges_ns = self._part.history, np.array(span)
        [row] = rates_of(history, self._times_ns, edges_ns, self._unrest, cache, day_ahead=False)
        return Total(row, models[-1])

    def _unrest(self, fit_ns: int) -> list[Span]:
        """Return what the rules took for unrest, and the imported unrest that had begun."""
        found = self._part.state.left_out(self._rule, fit_ns, self._new_normal_ns)
        return [*found, *self._part.history.unrest_known_at(fit_ns)]

    def _cached_fit(self, key: tuple[int, int, bool], fit: Fit) -> RateModel | None:
        return _FITS((key, self._basis(key[0])), fit)

    def _basis(self, time_ns: int) -> Hashable:
        unrest = self._part.state.unrest
        known = (each for each in unrest if each.rule == self._rule and each.known_ns <= time_ns)
        spans = tuple((each.known_ns, each.start_ns, each.end_ns) for each in known)
        imported = tuple(self._part.history.unrest_known_at(time_ns))
        return self._past.before(time_ns), spans, imported, self._new_normal_ns


def _listed(part: Part, counted: Counted, rows: list[Bin], others: Integers) -> list[RateRow]:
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
            "normal": rounded(row.normal),
            "normal_low": row.normal_low,
            "normal_high": row.normal_high,
            "reason": _reason(row.exposure, row.expected),
        }
        for row, other in zip(rows, others.tolist(), strict=True)
    ]


def _without_class(row: RateRow) -> RateRow:
    return {
        **row,
        "expected": None,
        "expected_low": None,
        "expected_high": None,
        "normal": None,
        "normal_low": None,
        "normal_high": None,
        "reason": Untold.CLASS.value,
    }


def _reason(exposure: float, expected: float | None) -> str | None:
    if expected is not None:
        return None
    return "too little history before it" if exposure else "not recorded"
