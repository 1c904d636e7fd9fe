"""The duties that a project's settings call for."""

from pillan.model.assignment import Duty, DutyKind
from pillan.model.roles import Role
from pillan.settings.project import Project


def duties_of(project: Project) -> list[Duty]:
    """Return every duty that some worker should hold."""
    fed: dict[str, set[str]] = {}
    for volcano in project.volcanoes:
        for server in volcano.settings.seedlink.servers:
            fed.setdefault(server, set()).add(volcano.id)
    duties = [Duty(DutyKind.INGEST, each, tuple(sorted(fed[each]))) for each in sorted(fed)]
    for kind in (DutyKind.DETECT, DutyKind.JOBS):
        duties += [Duty(kind, each.id) for each in project.volcanoes]
    every = tuple(sorted(each.id for each in project.volcanoes))
    duties.append(Duty(DutyKind.DELIVERY, volcanoes=every))
    if project.settings.archive.keep_days:
        duties.append(Duty(DutyKind.RETENTION, volcanoes=every))
    return duties


def role_of(duty: Duty) -> Role:
    return Role(duty.kind) if duty.kind in (DutyKind.INGEST, DutyKind.DETECT) else Role.JOBS
