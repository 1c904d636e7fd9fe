"""Wrong clocks: those whose samples were set aside, and small offsets that were measured."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from sqlalchemy import ColumnElement, Connection, func, select

from pillan.model.channel import station_of
from pillan.model.health import ClockFault, Fault
from pillan.model.spans import Span, clip
from pillan.model.time import DAY_NS, SECOND_NS, to_ns
from pillan.science.health.clock import is_offset_significant
from pillan.settings.project import Volcano
from pillan.store.conditions import during
from pillan.store.database import overwrite
from pillan.store.health import Faults
from pillan.store.span_sets import ALWAYS
from pillan.store.tables import clock_faults
from pillan.store.tables.amplitudes import clock_offsets

CLOCK_LIFE_NS = 7 * DAY_NS
"""A measured offset is valid until the next, and this long at most."""

_OWN = clock_faults.c


def store_clock_faults(connection: Connection, faults: Iterable[ClockFault]) -> None:
    """Each replaces what was known of the channel's fault with that start."""
    for fault in sorted(faults):
        earlier = clock_faults.update().filter_by(channel=fault.channel, ongoing=True)
        earlier = earlier.where(_OWN.start_time < fault.span.start_ns)
        connection.execute(earlier.values(ongoing=False))
        row = {
            "channel": fault.channel,
            "start_time": fault.span.start_ns,
            "end_time": fault.span.end_ns,
            "offset_s": fault.offset_ns / SECOND_NS,
            "ongoing": fault.is_ongoing,
            "redated": fault.is_redated,
        }
        overwrite(connection, clock_faults, [row])


def read_clock_faults(connection: Connection, span: Span) -> list[ClockFault]:
    """Return those that reach into `span`, the earliest first."""
    reaches = _OWN.ongoing | (_OWN.end_time > span.start_ns)
    return _read(connection, reaches & (_OWN.start_time < span.end_ns))


def ongoing_clock_faults(connection: Connection) -> list[ClockFault]:
    return _read(connection, _OWN.ongoing)


def measured_clock_faults(
    connection: Connection, volcano: Volcano, span: Span, channels: Iterable[str]
) -> Faults:
    """Return when repeating events showed these channels' clocks to be off."""
    if not (offset_spans := _offset_spans(connection, volcano, span)):
        return {}
    return {(c, Fault.CLOCK): own for c in channels if (own := offset_spans.get(station_of(c)))}


def _offset_spans(connection: Connection, volcano: Volcano, span: Span) -> dict[str, list[Span]]:
    own, limit_s = clock_offsets.c, volcano.settings.health.clock_s
    recent = during(clock_offsets, volcano.id, Span(span.start_ns - CLOCK_LIFE_NS, span.end_ns))
    suspects = select(own.station).where(recent, func.abs(own.offset_s) >= limit_s)
    query = select(own.station, own.time, own.offset_s, own.error_s).order_by(own.time)
    measured = defaultdict(list)
    for station, time_ns, *offset in connection.execute(
        query.where(recent, own.station.in_(suspects))
    ):
        measured[station].append((time_ns, is_offset_significant(offset[0], offset[1], limit_s)))
    offset_spans = {}
    for station, verdicts in measured.items():
        pairs = pairwise([*verdicts, (ALWAYS.end_ns, False)])
        spans = (Span(at, min(until, at + CLOCK_LIFE_NS)) for (at, off), (until, _) in pairs if off)
        offset_spans[station] = clip(spans, span)
    return offset_spans


def _read(connection: Connection, wanted: ColumnElement[bool]) -> list[ClockFault]:
    rows = connection.execute(select(clock_faults).where(wanted).order_by(_OWN.start_time))
    return [
        ClockFault(channel, Span(start_ns, end_ns), to_ns(offset_s), ongoing, redated)
        for channel, start_ns, end_ns, offset_s, ongoing, redated in rows
    ]
