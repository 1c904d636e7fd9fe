"""Moment tensors and scaling laws on request."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pillan.jobs.reporter import Reporter
from pillan.mechanisms.greens.libraries import open_library
from pillan.mechanisms.ground import responses_of
from pillan.mechanisms.inverting import Inverting
from pillan.mechanisms.population import Population, SelectedEvent
from pillan.mechanisms.queries import ScalingRow, SourceRow, scaling_row, source_rows
from pillan.mechanisms.scaling import measure_scaling
from pillan.model.classes import LOCAL_CLASSES, parse_classes
from pillan.model.errors import InputError
from pillan.model.source import Constraint
from pillan.model.time import parse_time
from pillan.queries.selection import parse_span
from pillan.runtime.commands.subject import find_subject
from pillan.runtime.project_store import ProjectStore
from pillan.science.source.inversion import Inversion
from pillan.science.source.scaling import Scaling
from pillan.settings.project import Volcano


class Inverted(NamedTuple):
    volcano: Volcano
    subject: str
    """As "family 3", for titles and file names."""
    rows: list[SourceRow]
    inversions: dict[int, Inversion]
    """By the row's id. Those of many events are not kept."""


class Scaled(NamedTuple):
    volcano: Volcano
    row: ScalingRow
    scaling: Scaling


def _population(
    family_id: int | None, classes: str | None, start: str | None, end: str | None
) -> Population:
    """Without a family or a class, it is the LPs."""
    chosen = parse_classes(classes or "LP") if classes or family_id is None else None
    return Population(family_id, chosen, parse_span(start, end))


def invert(
    store: ProjectStore,
    reporter: Reporter,
    *,
    family_id: int | None,
    members: bool,
    event_id: int | None,
    classes: str | None,
    start: str | None,
    end: str | None,
    constraints: Sequence[Constraint],
    forces: bool | None,
    without: Sequence[str],
    library: str | None,
) -> Inverted:
    """Invert an event, a family's stack or each of many events, and store the tensors."""
    is_narrowed = any(each is not None for each in (family_id, classes, start, end))
    if is_narrowed == (event_id is not None) or (members and family_id is None):
        raise InputError(
            "Give --event ID, or --family ID with or without --members, or choose events with "
            "--class, --start and --end."
        )
    volcano, family, event = subject = find_subject(store, family_id, event_id)
    population = _population(subject.family_id, classes, start, end)
    workspace = store.workspace(volcano)
    responses_of(workspace)  # before anyone is sent to spend hours on Green's functions
    constraints = list(dict.fromkeys(constraints or [Constraint.FULL]))
    inverting = Inverting(workspace, open_library(volcano, library), constraints, forces, without)
    if event:
        name = f"event {event['id']}"
        solved = inverting.event(SelectedEvent(event["id"], parse_time(event["time"])))
    elif family and not members:
        name, solved = f"family {family['id']}", inverting.stack(population, reporter)
    else:
        name, solved = f"family {subject.family_id} members" if members else "events", []
    source_ids = [each.source_id for each in solved] or inverting.events(
        population.events(workspace), reporter
    )
    with store.database.read() as connection:
        return Inverted(volcano, name, source_rows(connection, source_ids), dict(solved))


def scaling(
    store: ProjectStore,
    reporter: Reporter,
    *,
    family_id: int | None,
    classes: str | None,
    start: str | None,
    end: str | None,
    channel: str | None,
    min_amplitude: float | None,
) -> Scaled:
    """Measure and store the laws of a family, of the LPs, or if there are none of all events."""
    if min_amplitude is not None and not 0 < min_amplitude < math.inf:
        raise InputError("--min-amplitude should be a number above zero.")
    subject = find_subject(store, family_id)
    population = _population(subject.family_id, classes, start, end)
    workspace = store.workspace(subject.volcano)
    if classes is None and family_id is None and not population.events(workspace, most_alike=1):
        population = population._replace(classes=LOCAL_CLASSES)
    found = measure_scaling(workspace, population, reporter, channel, min_amplitude)
    with store.database.read() as connection:
        return Scaled(subject.volcano, scaling_row(connection, found.laws_id), found.scaling)
