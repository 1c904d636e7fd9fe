"""An operator takes a channel out of detection, and lets it back in. Nothing is ever deleted."""

from difflib import get_close_matches
from typing import NamedTuple

from sqlalchemy import Connection, select

from pillan.model.channel import station_of
from pillan.model.errors import InputError, NotFoundError
from pillan.model.spans import Span
from pillan.model.time import MINUTE_NS, ceil_to, floor_to, format_time
from pillan.model.wording import listed
from pillan.settings.monitoring import names
from pillan.settings.project import Volcano
from pillan.store import tables
from pillan.store.database import Database
from pillan.store.progress import read_progress
from pillan.store.span_sets import ALWAYS, SpanSet
from pillan.store.tables.amplitudes import mutes

MAX_TEXT = 500


class MuteRequest(NamedTuple):
    name: str
    """A channel's id, NET.STA or STA."""
    author: str
    reason: str | None
    now_ns: int
    start_ns: int | None = None
    """In data time. By default, the next minute that detection has not reached."""


class Effect(NamedTuple):
    target: str
    start_ns: int | None
    """None before any data was processed."""
    is_past: bool
    """Whether data that was processed must be processed again."""


def mute(database: Database, volcano: Volcano, order: MuteRequest) -> Effect:
    if not order.reason:
        raise InputError("A mute needs a reason, so that the next person knows when to end it.")
    with database.write(volcano.id) as connection:
        target, start_ns, cursor_ns = _resolve(connection, volcano, order)
        held = select(mutes).filter_by(volcano=volcano.id, target=target, end_time=None)
        if row := connection.execute(held).first():
            when = format_time(row.muted)
            raise InputError(f"{target} was already muted by {row.muted_by} at {when}.")
        entry = {"muted": order.now_ns, "muted_by": order.author, "reason": order.reason}
        place = {"volcano": volcano.id, "target": target, "start_time": start_ns}
        connection.execute(mutes.insert(), place | entry)
        return _take_effect(connection, volcano, target, start_ns, cursor_ns)


def unmute(database: Database, volcano: Volcano, order: MuteRequest) -> Effect:
    with database.write(volcano.id) as connection:
        query = select(mutes).filter_by(volcano=volcano.id, end_time=None)
        held = {row.target: row for row in connection.execute(query)}
        target, end_ns, cursor_ns = _resolve(connection, volcano, order, set(held))
        if target not in held:
            others = f": the mutes are on {listed(sorted(held))}" if held else ""
            raise InputError(f"{target} has no mute of its own{others}.")
        end_ns = max(end_ns, held[target].start_time)
        entry = {"unmuted": order.now_ns, "unmuted_by": order.author, "unmute_reason": order.reason}
        connection.execute(
            mutes.update().filter_by(id=held[target].id), entry | {"end_time": end_ns}
        )
        return _take_effect(connection, volcano, target, end_ns, cursor_ns)


def _resolve(
    connection: Connection, volcano: Volcano, order: MuteRequest, muted: set[str] | None = None
) -> tuple[str, int, int | None]:
    """Return the target's full name, the data time at which the order applies, and the cursor."""
    if len(order.reason or "") > MAX_TEXT:
        raise InputError(f"A reason may have {MAX_TEXT} characters at most.")
    channels = _channels(connection, volcano)
    listed_stations = (each.id for each in volcano.stations if not each.id.startswith("*"))
    known = {*channels, *map(station_of, channels), *listed_stations, *(muted or ())}
    name = order.name.strip().upper().replace(".--.", "..")
    found = sorted(each for each in known if name in (each, each.partition(".")[2]))
    if len(found) > 1:
        raise InputError(f"{name} could be {' or '.join(found)}: give the network too.")
    if not found:
        nearest = get_close_matches(name, known, 1)
        hint = f"did you mean {nearest[0]}?" if nearest else "`pillan channels` lists them."
        raise NotFoundError(f"There is no channel or station {order.name[:40]!r}: {hint}")
    cursor_ns = read_progress(connection, volcano.id).cursor_ns
    if order.start_ns is not None:
        return found[0], floor_to(order.start_ns, MINUTE_NS), cursor_ns
    next_ns = ALWAYS.start_ns if cursor_ns is None else ceil_to(cursor_ns + 1, MINUTE_NS)
    return found[0], next_ns, cursor_ns


def _channels(connection: Connection, volcano: Volcano) -> set[str]:
    seen = select(tables.coverage.c.channel).filter_by(volcano=volcano.id).distinct()
    heard = filter(volcano.takes, connection.scalars(select(tables.channels.c.id)))
    return {*heard, *connection.scalars(seen)}


def _take_effect(
    connection: Connection, volcano: Volcano, target: str, start_ns: int, cursor_ns: int | None
) -> Effect:
    """Data that counts as unseen is processed again by the next jobs."""
    is_past = cursor_ns is not None and start_ns <= cursor_ns
    for channel in _channels(connection, volcano) if is_past else ():
        if names(target, channel):
            seen = SpanSet(connection, tables.coverage, volcano=volcano.id, channel=channel)
            seen.remove(Span(start_ns, ALWAYS.end_ns))
    return Effect(target, None if start_ns == ALWAYS.start_ns else start_ns, is_past)
