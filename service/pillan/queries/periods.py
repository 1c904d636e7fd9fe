"""The span that a chart shows, and the width of its bins."""

import time
from enum import StrEnum

from sqlalchemy import Connection, func, select

from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import DAY_NS, HOUR_NS, MINUTE_NS, floor_to
from pillan.store.progress import read_progress
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import exposure, families

MAX_YEARS = 200

# Each width, and the most bins that it is used for.
_WIDTHS_NS = {5 * MINUTE_NS: 75, 15 * MINUTE_NS: 50, HOUR_NS: 75, 3 * HOUR_NS: 120, DAY_NS: 1500}
_WIDEST_NS = 8 * DAY_NS


class Last(StrEnum):
    HOURS = "6h"
    DAY = "1d"
    WEEK = "7d"
    MONTH = "30d"
    YEAR = "1y"
    ALL = "all"


_LENGTHS_NS = {
    Last.HOURS: 6 * HOUR_NS,
    Last.DAY: DAY_NS,
    Last.WEEK: 7 * DAY_NS,
    Last.MONTH: 30 * DAY_NS,
    Last.YEAR: 365 * DAY_NS,
}


def recorded_span(connection: Connection, volcano_id: str) -> Span | None:
    """Return from the first to the last moment that the detector or a catalogue covers."""
    query = select(func.min(exposure.c.start_time), func.max(exposure.c.end_time))
    start_ns, end_ns = connection.execute(query.filter_by(volcano=volcano_id)).one()
    return None if start_ns is None else Span(start_ns, end_ns)


def present_ns(connection: Connection, volcano_id: str) -> int | None:
    """Return the data time, or the end of the catalogues if no waveform has been processed."""
    if cursor_ns := read_progress(connection, volcano_id).cursor_ns:
        return cursor_ns
    recorded = recorded_span(connection, volcano_id)
    return recorded.end_ns if recorded else None


def shown_span(connection: Connection, volcano_id: str, asked: Span, last: Last) -> Span:
    """An open end is the present. An open start lies `last` before the end, within the record."""
    start_ns, end_ns = asked
    recorded = recorded_span(connection, volcano_id)
    if end_ns == ALWAYS.end_ns:
        end_ns = present_ns(connection, volcano_id) or time.time_ns()
        if last is Last.ALL and recorded:
            end_ns = max(end_ns, recorded.end_ns)
        end_ns = max(end_ns, start_ns + MINUTE_NS)
    if start_ns == ALWAYS.start_ns:
        start_ns = end_ns - _LENGTHS_NS.get(last, MAX_YEARS * 365 * DAY_NS if recorded else DAY_NS)
        if recorded and start_ns < recorded.start_ns < end_ns:
            start_ns = recorded.start_ns
        elif last is Last.ALL:
            start_ns = end_ns - DAY_NS
    if end_ns - start_ns > MAX_YEARS * 366 * DAY_NS:
        raise InputError(f"A chart may span {MAX_YEARS} years: give a shorter span.")
    return Span(start_ns, end_ns)


def since_first_family(connection: Connection, volcano_id: str, span: Span) -> Span:
    """Leave out the time before any family, of which a catalogue may have years."""
    query = select(func.min(families.c.first_time)).filter_by(volcano=volcano_id)
    first_ns = floor_to(connection.scalar(query) or span.start_ns, 5 * MINUTE_NS)
    return Span(first_ns, span.end_ns) if span.start_ns < first_ns < span.end_ns else span


def bin_width_ns(span: Span) -> int:
    fitting = (width for width, most in _WIDTHS_NS.items() if span.duration_ns <= most * width)
    return next(fitting, _WIDEST_NS)
