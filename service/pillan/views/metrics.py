"""The service's state as numbers. They come from the database, so they cover every role."""

from collections.abc import Iterator
from shutil import disk_usage
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from pillan.model.alert import Level
from pillan.model.classes import EventClass
from pillan.model.time import SECOND_NS
from pillan.settings.project import Project, Volcano
from pillan.store import tables
from pillan.store.alert_tables import alerts, outbox, rule_states
from pillan.store.archive import Archive
from pillan.store.feed_status import REPORT_LIFE_NS
from pillan.store.progress import read_progress
from pillan.store.span_sets import SpanSet
from pillan.views.channels import channel_rows
from pillan.views.lag import detection_lag_s
from pillan.views.selection import Selection
from pillan.views.volcanoes import volcano_row

MEANINGS = {
    "database_up": "Whether the database can be read.",
    "archive_free_bytes": "Free space on the archive's disk.",
    "feed_connected": "Whether ingest is running and connected to this server.",
    "channel_latency_seconds": "Age of the channel's last sample.",
    "channel_availability_ratio": "Share of the last day of data time that has samples.",
    "channel_state": "1 for the state that the channel is in.",
    "data_time_seconds": "Unix time that detection has reached.",
    "detection_lag_seconds": "Data that has arrived and waits for detection.",
    "scan_backlog_seconds": "Archived data that templates have yet to be scanned over.",
    "events_last_hour": "Events in the last hour of data time.",
    "events_last_day": "Events in the last 24 hours of data time.",
    "families": "Families of repeating events.",
    "rules_judged_time_seconds": "Unix time at which the alert rules last ran.",
    "open_alerts": "Live alerts that are open.",
    "outbox_messages": "Alert messages, by their state of delivery.",
}


class Sample(NamedTuple):
    name: str
    labels: dict[str, str]
    value: float | None


def disk_samples(archive: Archive) -> Iterator[Sample]:
    nearest = next(each for each in (archive.root, *archive.root.parents) if each.exists())
    yield Sample("archive_free_bytes", {}, disk_usage(nearest).free)


def stored_samples(
    connection: Connection, project: Project, archive: Archive, now_ns: int
) -> Iterator[Sample]:
    reports = {row.address: row for row in connection.execute(select(tables.feeds))}
    for server in sorted({s for each in project.volcanoes for s in each.settings.seedlink.servers}):
        feed = reports.get(server)
        is_up = feed is not None and feed.connected and now_ns - feed.reported < REPORT_LIFE_NS
        yield Sample("feed_connected", {"feed": server}, is_up)
    for row in channel_rows(connection, Selection(project.volcanoes), now_ns):
        labels = {"volcano": row["volcano"], "channel": row["id"]}
        yield Sample("channel_latency_seconds", labels, row["latency_s"])
        yield Sample("channel_availability_ratio", labels, row["availability"])
        yield Sample("channel_state", labels | {"state": row["state"]}, 1)
    for volcano in project.volcanoes:
        yield from _detection_samples(connection, archive, volcano, now_ns)
        yield from _alert_samples(connection, volcano)
    by_state = select(outbox.c.state, func.count()).group_by(outbox.c.state)
    for state, count in connection.execute(by_state):
        yield Sample("outbox_messages", {"state": state}, count)


def _detection_samples(
    connection: Connection, archive: Archive, volcano: Volcano, now_ns: int
) -> Iterator[Sample]:
    own, row = {"volcano": volcano.id}, volcano_row(connection, volcano)
    cursor_ns = read_progress(connection, volcano.id).cursor_ns
    covered = SpanSet(connection, tables.coverage, volcano=volcano.id)
    due = SpanSet(connection, tables.scans_due, volcano=volcano.id).within()
    due_ns = sum(part.duration_ns for span in due for part in covered.within(span))
    yield Sample("data_time_seconds", own, _seconds(cursor_ns))
    yield Sample(
        "detection_lag_seconds", own, detection_lag_s(connection, archive, volcano, now_ns)
    )
    yield Sample("scan_backlog_seconds", own, _seconds(due_ns))
    yield Sample("families", own, row["families"])
    for name in EventClass:
        yield Sample("events_last_hour", own | {"class": name}, row["last_hour"].get(name, 0))
        yield Sample("events_last_day", own | {"class": name}, row["last_day"].get(name, 0))


def _alert_samples(connection: Connection, volcano: Volcano) -> Iterator[Sample]:
    own = {"volcano": volcano.id}
    judged_ns = connection.scalar(select(rule_states.c.judged).filter_by(**own))
    yield Sample("rules_judged_time_seconds", own, _seconds(judged_ns))
    query = select(alerts.c.level).filter_by(**own, closed=None, historical=False)
    levels = list(connection.scalars(query))
    for level in Level:
        yield Sample("open_alerts", own | {"level": level}, levels.count(level))


def _seconds(time_ns: int | None) -> float | None:
    return None if time_ns is None else time_ns / SECOND_NS
