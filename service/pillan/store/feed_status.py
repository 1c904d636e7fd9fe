"""Each server's state and each channel's last packet, as ingest reports them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, or_, select, true

from pillan.model.channel import Station
from pillan.model.time import SECOND_NS
from pillan.store.database import overwrite
from pillan.store.tables import channels, feeds

REPORT_LIFE_NS = 30 * SECOND_NS
"""A feed whose report is older than this has no running ingest."""

_TOGETHER_NS = 60 * SECOND_NS


class FeedState(NamedTuple):
    connected: bool
    detail: str


class LastPacket(NamedTuple):
    last_sample_ns: int
    received_ns: int


def report_feeds(
    connection: Connection,
    states: Mapping[str, FeedState],
    arrivals: Mapping[str, LastPacket],
    now_ns: int,
) -> None:
    """Store the states by server address, and the latest arrivals by channel."""
    feed_rows = [{"address": key, "reported": now_ns, **s._asdict()} for key, s in states.items()]
    channel_rows = [
        {"id": key, "last_sample": each.last_sample_ns, "received": each.received_ns}
        for key, each in sorted(arrivals.items())  # in one order, or two feeds could deadlock
    ]
    overwrite(connection, feeds, feed_rows)
    overwrite(connection, channels, channel_rows)


def last_arrivals(connection: Connection) -> dict[str, LastPacket]:
    rows = connection.execute(select(channels))
    return {row.id: LastPacket(row.last_sample, row.received) for row in rows}


def arrivals_at(connection: Connection, stations: Sequence[Station]) -> Sequence[Row[Any]]:
    """Return the rows of all these stations' channels, or of every channel if there are none."""
    patterns = [channels.c.id.like(f"{each.id.replace('*', '%')}.%") for each in stations]
    query = select(channels).where(or_(*patterns) if patterns else true())
    return connection.execute(query.order_by(channels.c.last_sample)).all()


def latest_of(arrivals: Mapping[str, LastPacket], wall_ns: int) -> dict[str, LastPacket]:
    """Return those of the channels that were sending when the last packet came."""
    last_ns = min(max((each.received_ns for each in arrivals.values()), default=0), wall_ns)
    return {key: a for key, a in arrivals.items() if a.received_ns > last_ns - _TOGETHER_NS}
