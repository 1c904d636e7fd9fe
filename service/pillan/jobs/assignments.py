"""The assignments that a project's settings call for."""

from pillan.model.assignment import Assignment, AssignmentKind
from pillan.model.roles import Role
from pillan.settings.project import Project


def assignments_of(project: Project) -> list[Assignment]:
    """Return every assignment that some worker should hold."""
    fed: dict[str, set[str]] = {}
    for volcano in project.volcanoes:
        for server in volcano.settings.seedlink.servers:
            fed.setdefault(server, set()).add(volcano.id)
    assignments = [
        Assignment(AssignmentKind.INGEST, each, tuple(sorted(fed[each]))) for each in sorted(fed)
    ]
    for kind in (AssignmentKind.DETECT, AssignmentKind.JOBS):
        assignments += [Assignment(kind, each.id) for each in project.volcanoes]
    every = tuple(sorted(each.id for each in project.volcanoes))
    assignments.append(Assignment(AssignmentKind.DELIVERY, volcanoes=every))
    if project.settings.archive.keep_days:
        assignments.append(Assignment(AssignmentKind.RETENTION, volcanoes=every))
    return assignments


def role_of(assignment: Assignment) -> Role:
    has_own_role = assignment.kind in (AssignmentKind.INGEST, AssignmentKind.DETECT)
    return Role(assignment.kind) if has_own_role else Role.JOBS
