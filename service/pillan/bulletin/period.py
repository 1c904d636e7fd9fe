"""The days, ISO weeks and months of UTC that bulletins cover."""

import re
import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection

from pillan.model.bulletin import PeriodKind
from pillan.model.errors import InputError
from pillan.model.spans import Span, hull
from pillan.model.time import SECOND_NS, from_datetime, parse_time, to_datetime
from pillan.queries import periods
from pillan.store.progress import read_progress

_LABELS = {PeriodKind.DAY: "%Y-%m-%d", PeriodKind.WEEK: "%G-W%V", PeriodKind.MONTH: "%Y-%m"}
_MONTH, _WEEK = re.compile(r"\d{4}-\d\d"), re.compile(r"\d{4}-W\d\d", re.IGNORECASE)


class Period(NamedTuple):
    kind: PeriodKind
    span: Span

    @classmethod
    def holding(cls, kind: PeriodKind, time_ns: int) -> "Period":
        moment = to_datetime(time_ns)
        start = datetime(moment.year, moment.month, moment.day, tzinfo=UTC)
        if kind is PeriodKind.MONTH:
            start = start.replace(day=1)
            end = (start + timedelta(days=31)).replace(day=1)
        elif kind is PeriodKind.WEEK:
            start -= timedelta(days=start.weekday())
            end = start + timedelta(days=7)
        else:
            end = start + timedelta(days=1)
        return cls(kind, Span(from_datetime(start), from_datetime(end)))

    @classmethod
    def parse(cls, text: str, kind: PeriodKind | None = None) -> "Period":
        """Read 2004-09-24, 2004-W39 or 2004-09. Without a `kind`, the form gives it."""
        given = text.strip()
        is_month = _MONTH.fullmatch(given)
        try:
            time_ns = parse_time(f"{given}-01" if is_month else given)
        except InputError:
            raise InputError(
                f"{text[:40]!r} is not a date from 1700 to 2250: "
                "write it as 2004-09-24, 2004-W39 or 2004-09."
            ) from None
        named = (
            PeriodKind.MONTH if is_month else PeriodKind.WEEK if _WEEK.fullmatch(given) else None
        )
        if named and kind not in (None, named):
            raise InputError(f"{given} is a {named}: for a {kind}, give a date in it.")
        return cls.holding(kind or named or PeriodKind.DAY, time_ns)

    @property
    def label(self) -> str:
        return to_datetime(self.span.start_ns).strftime(_LABELS[self.kind])

    @property
    def before(self) -> "Period":
        return self.holding(self.kind, self.span.start_ns - 1)

    @property
    def after(self) -> "Period":
        return self.holding(self.kind, self.span.end_ns)


def recorded_span(connection: Connection, volcano_id: str) -> Span | None:
    """Return the time from the first record to the data time, or to a later catalogue's end."""
    recorded = periods.recorded_span(connection, volcano_id)
    cursor_ns = read_progress(connection, volcano_id).cursor_ns
    if recorded is None:
        return None if cursor_ns is None else Span(cursor_ns - 1, cursor_ns)
    return Span(recorded.start_ns, max(recorded.end_ns, cursor_ns or recorded.end_ns))


def is_partial(period: Period, recorded: Span | None) -> bool:
    """Tell whether the data has yet to reach the period's end. Its last second does not count."""
    return recorded is None or recorded.end_ns < period.span.end_ns - SECOND_NS


def chosen_period(kind: PeriodKind | None, date: str | None, recorded: Sequence[Span]) -> Period:
    """By default it is the last that has ended, or the present one if the record begins in it."""
    is_current = date is not None and date.strip().lower() == "current"
    if date is not None and not is_current:
        return Period.parse(date, kind)
    kind, now_ns = kind or PeriodKind.DAY, time.time_ns()
    start_ns, end_ns = hull(recorded or [Span(0, now_ns)])
    present = Period.holding(kind, end_ns - 1)
    is_first = start_ns >= present.span.start_ns
    has_ended = not is_partial(present, Span(start_ns, end_ns))
    return present if is_current or is_first or has_ended else present.before
