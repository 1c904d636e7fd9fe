"""The `channels` listing: is data coming, how much of it has been there, and is it sound."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from fnmatch import fnmatchcase
from statistics import median_high, median_low
from typing import Any

from sqlalchemy import Connection, Row, func, select
from typing_extensions import TypedDict

from pillan.model.channel import station_of
from pillan.model.health import Fault
from pillan.model.spans import Span, subtract
from pillan.model.time import DAY_NS, MINUTE_NS, SECOND_NS, TimeText, format_time, to_ns
from pillan.queries.selection import Selection, time_or_null
from pillan.settings.project import Volcano
from pillan.store import tables
from pillan.store.feed_status import REPORT_LIFE_NS
from pillan.store.progress import read_progress
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.views.stations.health import Health, HealthFields


class ChannelState(StrEnum):
    OK = "ok"
    SILENT = "silent"
    WAITING = "waiting"
    UNREACHABLE = "unreachable"
    ARCHIVED = "archived"
    MUTED = "muted"
    LATE = "late"
    DEAD = "dead"
    NOISY = "noisy"
    CLOCK = "clock"
    GLITCHY = "glitchy"
    CLIPPING = "clipping"


# The service's own clock may be a little off too.
_FUTURE_NS = 2 * SECOND_NS


class _Reception(TypedDict):
    id: str
    volcano: str
    last_sample: TimeText | None
    latency_s: float | None
    availability: float | None
    gaps: int | None
    state: ChannelState


class ChannelRow(_Reception, HealthFields):
    detail: str | None


def channel_rows(connection: Connection, selection: Selection, now_ns: int) -> list[ChannelRow]:
    """Return a row for each channel, and for each station that has sent none.

    A volcano that knows neither has a row for each of its feeds. Availability is over the
    selection, or else over the last day of the volcano's data.
    """
    arrivals = {row.id: row for row in connection.execute(select(tables.channels))}
    feeds = {row.address: row for row in connection.execute(select(tables.feeds))}
    return [
        row
        for volcano in selection.volcanoes
        for row in _rows(connection, volcano, selection.span, arrivals, feeds, now_ns)
    ]


def _rows(
    connection: Connection,
    volcano: Volcano,
    asked: Span,
    arrivals: Mapping[str, Row[Any]],
    feeds: Mapping[str, Row[Any]],
    now_ns: int,
) -> Iterator[ChannelRow]:
    extents = _extents(connection, volcano.id, now_ns)
    window = _window(list(extents.values()), asked)
    seedlink = volcano.settings.seedlink
    own_feeds = [feeds[server] for server in seedlink.servers if server in feeds]
    is_running = any(abs(now_ns - feed.reported) < REPORT_LIFE_NS for feed in own_feeds)
    is_cut_off = bool(own_feeds) and not any(feed.connected for feed in own_feeds)
    trouble = "; ".join(_trouble(feed, is_running) for feed in own_feeds if not feed.connected)
    health = Health(connection, volcano, window, is_now=asked.end_ns == ALWAYS.end_ns)
    timeout_ns = to_ns(seedlink.timeout_s)
    coming = [
        a for k, a in arrivals.items() if volcano.takes(k) and abs(now_ns - a.received) < timeout_ns
    ]
    for name in _names(volcano, {*arrivals, *extents}):
        arrival, extent = arrivals.get(name), extents.get(name)
        fields = health.of(name, has_data=extent is not None)
        mute = health.mute_of(name) if name not in seedlink.servers else None
        last_ns = max(
            filter(None, [arrival and arrival.last_sample, extent and extent.end_ns]), default=None
        )
        if mute:
            state = ChannelState.MUTED
        elif is_cut_off:
            state = ChannelState.UNREACHABLE
        elif last_ns is None:
            state = ChannelState.WAITING
        elif not is_running:
            state = ChannelState.ARCHIVED
        elif arrival and abs(now_ns - arrival.received) < timeout_ns:
            state = _live_state(arrival, coming, fields["faults"], volcano)
            state = ChannelState.CLOCK if health.is_misdated(name) else state
        else:
            state = ChannelState.SILENT
        availability, gaps = (
            _holes(connection, volcano.id, name, window) if extent else (None, None)
        )
        yield {
            "id": name,
            "volcano": volcano.id,
            "last_sample": time_or_null(last_ns),
            "latency_s": round((now_ns - last_ns) / SECOND_NS, 1)
            if is_running and last_ns
            else None,
            "availability": availability,
            "gaps": gaps,
            "state": state,
            **fields,
            "detail": "; ".join(filter(None, [mute, trouble, health.misdating_of(name)])) or None,
        }


def _live_state(
    arrival: Row[Any], coming: list[Row[Any]], faults: list[Fault], volcano: Volcano
) -> ChannelState:
    """Times are compared with the network's, since in a replay all are far from the wall clock."""
    leads_ns = [each.last_sample - each.received for each in coming] or [0]
    lead_ns = arrival.last_sample - arrival.received
    if median_high(leads_ns) - lead_ns > to_ns(volcano.settings.health.late_s):
        return ChannelState.LATE
    if lead_ns > _FUTURE_NS and median_low(leads_ns) <= 0:
        return ChannelState.CLOCK
    fault = next((each for each in faults if each is not Fault.MISSING), None)
    return ChannelState.DEAD if fault is Fault.FLAT else ChannelState(fault or ChannelState.OK)


def _extents(connection: Connection, volcano_id: str, now_ns: int) -> dict[str, Span]:
    """Samples dated in the future would make every sound channel seem to have stopped."""
    columns = tables.coverage.c
    present_ns = max(now_ns, read_progress(connection, volcano_id).cursor_ns or now_ns)
    query = select(columns.channel, func.min(columns.start_time), func.max(columns.end_time))
    query = query.where(columns.volcano == volcano_id, columns.start_time <= present_ns)
    query = query.group_by(columns.channel)
    return {channel: Span(*times_ns) for channel, *times_ns in connection.execute(query)}


def _window(extents: list[Span], asked: Span) -> Span:
    first_ns = min((each.start_ns for each in extents), default=0)
    last_ns = max((each.end_ns for each in extents), default=0)
    end_ns = last_ns if asked.end_ns == ALWAYS.end_ns else asked.end_ns
    is_open = asked.start_ns == ALWAYS.start_ns
    return Span(max(first_ns, end_ns - DAY_NS) if is_open else asked.start_ns, end_ns)


def _names(volcano: Volcano, known: set[str]) -> list[str]:
    channels = sorted(filter(volcano.takes, known))
    heard = set(map(station_of, channels))
    unheard = [
        station.id
        for station in volcano.stations
        if not any(fnmatchcase(each, station.id) for each in heard)
    ]
    return channels + unheard or list(volcano.settings.seedlink.servers)


def _holes(
    connection: Connection, volcano_id: str, channel: str, window: Span
) -> tuple[float | None, int | None]:
    if window.duration_ns <= 0:
        return None, None
    held = SpanSet(connection, tables.coverage, volcano=volcano_id, channel=channel).within(window)
    holes = subtract([window], held)
    # Channels never start or end on the same sample, so a short hole at either end is no gap.
    gaps = sum(not {*hole} & {*window} or hole.duration_ns > MINUTE_NS for hole in holes)
    return round(1 - sum(hole.duration_ns for hole in holes) / window.duration_ns, 4), gaps


def _trouble(feed: Row[Any], is_running: bool) -> str:
    when = "" if is_running else f" at {format_time(feed.reported)}"
    return f"{feed.address} unreachable{when}: {feed.detail}"
