"""The running workers, and who holds each assignment."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.jobs.assignments import assignments_of
from pillan.model.assignment import Assignment
from pillan.model.time import format_time
from pillan.settings.project import Project, Volcano
from pillan.store.assignments.advisory_locks import live_members
from pillan.store.assignments.workers import RegisteredWorker, members


class WorkerRow(TypedDict):
    """A duty with its holder, a duty that nobody holds, or a worker that holds none."""

    duty: str | None
    subject: str | None
    """The volcano or the server."""
    state: str
    """`held`, `unheld`, `standby`, `serving` (the web role alone) or `silent`."""
    worker: str | None
    """HOST:PID."""
    roles: list[str] | None
    silent_s: float | None
    settings: str | None
    """A digest of the volcanoes' settings as the worker read them."""
    version: str | None
    started: str | None


def known_workers(connection: Connection) -> list[RegisteredWorker]:
    """SQLite cannot tell a killed worker from a frozen one, so both are there, and silent."""
    return members(connection) if connection.dialect.name == "sqlite" else live_members(connection)


def is_silent(member: RegisteredWorker, project: Project) -> bool:
    return member.silent_s >= project.settings.workers.silent_s


def unheld_assignments(workers: list[RegisteredWorker], project: Project) -> list[Assignment]:
    """Return those that no worker holds, or only a silent one."""
    held = {duty for each in workers if not is_silent(each, project) for duty in each.holds}
    # A worker that already knows of a further volcano holds the shared duties under other names.
    others = [each for each in assignments_of(project) if each not in held]
    return [duty for duty in others if not any(each.covers(duty) for each in held)]


def worker_rows(
    workers: list[RegisteredWorker], project: Project, volcanoes: Sequence[Volcano]
) -> list[WorkerRow]:
    """For only some volcanoes, return the rows of their own duties and of their feeds."""
    subjects = {name for each in volcanoes for name in (each.id, *each.settings.seedlink.servers)}
    is_whole = len(volcanoes) == len(project.volcanoes)
    return [row for row in _rows(workers, project) if is_whole or row["subject"] in subjects]


def _rows(workers: list[RegisteredWorker], project: Project) -> Iterator[WorkerRow]:
    for member in workers:
        state = "held" if member.holds else "serving" if member.roles == ("web",) else "standby"
        duties: list[Assignment | None] = [*sorted(member.holds)]
        for duty in duties or [None]:
            yield _row(duty, "silent" if is_silent(member, project) else state, member)
    for duty in unheld_assignments(workers, project):
        if not any(held.covers(duty) for each in workers for held in each.holds):
            yield _row(duty, "unheld", None)


def _row(duty: Assignment | None, state: str, member: RegisteredWorker | None) -> WorkerRow:
    return {
        "duty": duty.kind if duty else None,
        "subject": (duty.subject or None) if duty else None,
        "state": state,
        "worker": member.name if member else None,
        "roles": list(member.roles) if member else None,
        "silent_s": round(member.silent_s, 1) if member else None,
        "settings": member.settings if member else None,
        "version": member.version if member else None,
        "started": format_time(member.started_ns) if member else None,
    }
