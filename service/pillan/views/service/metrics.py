"""The service's state as numbers. They come from the database, so they cover every role."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from pillan.alerts.facts.causes import DELIVERY, DISK_SPACE, METADATA, STORAGE
from pillan.alerts.rules.feed import FEED
from pillan.alerts.rules.network import NETWORK
from pillan.alerts.rules.stall import STALLED
from pillan.alerts.storage import IS_OPEN
from pillan.jobs.assignments import assignments_of
from pillan.model.alert_level import Level
from pillan.model.classes import EventClass
from pillan.model.errors import UnavailableError
from pillan.model.roles import Role
from pillan.model.time import SECOND_NS
from pillan.queries.selection import Selection
from pillan.settings.project import Project, Volcano
from pillan.store import tables
from pillan.store.archive import Archive
from pillan.store.feed_status import REPORT_LIFE_NS
from pillan.store.progress import read_progress
from pillan.store.span_sets import SpanSet
from pillan.store.tables.alerts import alerts, outbox, rule_states
from pillan.views.overview.volcanoes import volcano_row
from pillan.views.service.lag import detection_lag_s
from pillan.views.service.workers import is_silent, known_workers, unheld_assignments
from pillan.views.stations.channels import channel_rows

HEALTH_RULES = (DELIVERY, DISK_SPACE, FEED, METADATA, NETWORK, STALLED, STORAGE)
"""The rules whose alerts say that a volcano is not being watched as it should be."""

MEANINGS = {
    "database_up": "Whether the database can be read.",
    "storage_fault": "Whether the web role has been unable to write here for 45 s.",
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
    "health_alert": "Whether the volcano has an open alert of this rule on the service's health.",
    "workers": "Running processes that have this role, standbys included.",
    "worker_duties": "Duties of this kind that the worker holds.",
    "worker_silent_seconds": "Time since the worker last reported.",
    "duty_held": "Whether a worker that is not silent holds this duty.",
    "settings_versions": "How many different settings the running workers have.",
}


class Sample(NamedTuple):
    name: str
    labels: dict[str, str]
    value: float | None


def disk_samples(archive: Archive) -> Iterator[Sample]:
    with suppress(UnavailableError):
        yield Sample("archive_free_bytes", {}, archive.free_bytes())


def stored_samples(
    connection: Connection, project: Project, archive: Archive, now_ns: int
) -> Iterator[Sample]:
    reports = {row.address: row for row in connection.execute(select(tables.feeds))}
    for server in sorted({s for each in project.volcanoes for s in each.settings.seedlink.servers}):
        feed = reports.get(server)
        is_up = feed is not None and feed.connected and abs(now_ns - feed.reported) < REPORT_LIFE_NS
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
    faults = open_health_alerts(connection, project)
    for volcano in project.volcanoes:
        for rule in HEALTH_RULES:
            labels = {"volcano": volcano.id, "rule": rule}
            yield Sample("health_alert", labels, rule in faults.get(volcano.id, ()))
    yield from _worker_samples(connection, project)


def open_health_alerts(connection: Connection, project: Project) -> dict[str, list[str]]:
    """Return their rules, for each volcano that has any."""
    query = select(alerts.c.volcano, alerts.c.rule).where(
        IS_OPEN, alerts.c.rule.in_(HEALTH_RULES), alerts.c.volcano.in_(project.settings.volcanoes)
    )
    rules: dict[str, list[str]] = {}
    for volcano_id, rule in connection.execute(query.order_by(alerts.c.volcano, alerts.c.rule)):
        rules.setdefault(volcano_id, []).append(rule)
    return rules


def _worker_samples(connection: Connection, project: Project) -> Iterator[Sample]:
    workers = known_workers(connection)
    running = [each for each in workers if not is_silent(each, project)]
    for role in Role:
        yield Sample("workers", {"role": role}, sum(role in each.roles for each in running))
    yield Sample("settings_versions", {}, len({each.settings for each in running}))
    # A container that restarts has its old name again, and on SQLite its old row lingers.
    for name, member in {each.name: each for each in workers}.items():
        yield Sample("worker_silent_seconds", {"worker": name}, member.silent_s)
        for kind, count in Counter(duty.kind for duty in member.holds).items():
            yield Sample("worker_duties", {"worker": name, "duty": kind}, count)
    unheld = set(unheld_assignments(workers, project))
    for duty in assignments_of(project):
        yield Sample("duty_held", {"duty": duty.kind, "subject": duty.subject}, duty not in unheld)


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
