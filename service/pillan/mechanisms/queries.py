"""The `sources` and `scaling` listings: stored moment tensors and scaling laws."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any, Literal, NamedTuple, cast

from sqlalchemy import Connection, Row, func, select
from typing_extensions import TypedDict

from pillan.mechanisms.tables import moment_tensors, scaling_laws
from pillan.model.source import Constraint, MechanismFigures, ScalingFigures, SourceEvidence
from pillan.model.time import TimeText, format_time
from pillan.queries.paging import Page, Window, query_page
from pillan.queries.selection import Selection
from pillan.store.families import successor_of
from pillan.store.lookup import current_family_id, current_row, row_by_id
from pillan.store.tables import events, provenance

_SUCCESSOR = events.alias()
_EVENT = func.coalesce(events.c.merged_into, events.c.id)
_FAMILY = func.coalesce(successor_of(moment_tensors.c.family_id), _SUCCESSOR.c.family_id)
_TENSORS = (
    select(*(each for each in moment_tensors.c if each.name != "evidence"))
    .add_columns(_EVENT.label("event"), _FAMILY.label("family"))
    .join_from(moment_tensors, events)
    .join(_SUCCESSOR, _SUCCESSOR.c.id == _EVENT)
)
_IS_LISTED = moment_tensors.c.family_id.is_not(None) | ~_SUCCESSOR.c.withdrawn
_LAWS = select(scaling_laws, successor_of(scaling_laws.c.family_id).label("family"))


class _Subject(TypedDict):
    id: int
    volcano: str
    time: TimeText
    subject: Literal["event", "stack"]
    event: int
    family: int | None
    stacked_family: int | None
    stacked: int
    constraint: Constraint
    forces: bool


class SourceRow(_Subject, MechanismFigures):
    """A moment tensor, on axes east, north and up. `time` is when its envelope peaks.

    A stack's `event` is the member that it was aligned with and scaled to. Its `stacked_family`
    differs from `family` once that has been merged into another.
    """


class SourceDetail(SourceRow, SourceEvidence):
    version: str
    settings: dict[str, Any]


class _Population(TypedDict):
    id: int
    volcano: str
    family: int | None
    measured_family: int | None
    classes: str | None
    first: TimeText
    last: TimeText


class ScalingRow(_Population, ScalingFigures):
    """Scaling laws. `measured_family` differs from `family` once that has been merged."""


class SourceFilter(NamedTuple):
    family_id: int | None = None
    event_id: int | None = None
    subject: Literal["event", "stack"] | None = None
    trusted: bool | None = None


def source_page(
    connection: Connection, selection: Selection, wanted: SourceFilter, window: Window
) -> Page[SourceRow]:
    """The ids of merged families and events lead to their successors."""
    own = moment_tensors.c
    query = _TENSORS.where(*selection.conditions(moment_tensors), _IS_LISTED)
    if wanted.family_id is not None:
        query = query.where(_FAMILY.in_([current_family_id(connection, wanted.family_id)]))
    if wanted.event_id is not None:
        query = query.where(_EVENT.in_([current_row(connection, events, wanted.event_id).id]))
    if wanted.subject is not None:
        is_stack = own.family_id.is_not(None)
        query = query.where(is_stack if wanted.subject == "stack" else ~is_stack)
    if wanted.trusted is not None:
        query = query.where(own.figures["trusted"].as_boolean() == wanted.trusted)
    return query_page(connection, query, (own.time, own.id), window, _source_row)


def source_rows(connection: Connection, source_ids: Collection[int]) -> list[SourceRow]:
    own = moment_tensors.c
    query = _TENSORS.where(own.id.in_(source_ids)).order_by(own.time, own.id)
    return [_source_row(row) for row in connection.execute(query)]


def source_detail(connection: Connection, source_id: int) -> SourceDetail:
    query = _TENSORS.add_columns(moment_tensors.c.evidence, provenance.c.version)
    query = query.add_columns(provenance.c.settings)
    query = query.join(provenance, provenance.c.id == moment_tensors.c.provenance_id)
    row = row_by_id(connection, query, moment_tensors.c.id, source_id, "source")
    made = {"version": row.version, "settings": row.settings}
    return cast(SourceDetail, {**_source_row(row), **row.evidence, **made})


def event_tensors(connection: Connection, event_ids: Collection[int]) -> dict[int, list[SourceRow]]:
    """Return the tensors of those events that have any, with the one to prefer first.

    That is a trusted one, then an unconstrained one, the event's own before a stack's, and one
    with forces before one without.
    """
    found: dict[int, list[SourceRow]] = defaultdict(list)
    for row in connection.execute(_TENSORS.where(_EVENT.in_(event_ids))) if event_ids else ():
        found[row.event].append(_source_row(row))
    return {event_id: sorted(rows, key=_preference) for event_id, rows in found.items()}


def up_south_east(row: MechanismFigures) -> dict[str, float]:
    """Return the tensor in N·m on QuakeML's axes: r is up, t south and p east."""
    return {
        "Mrr": row["m_uu_nm"],
        "Mtt": row["m_nn_nm"],
        "Mpp": row["m_ee_nm"],
        "Mrt": -row["m_nu_nm"],
        "Mrp": row["m_eu_nm"],
        "Mtp": -row["m_en_nm"],
    }


def scaling_page(
    connection: Connection, selection: Selection, family_id: int | None, window: Window
) -> Page[ScalingRow]:
    """Return the laws whose events reach into the span, in the order of first asking."""
    own = scaling_laws.c
    query = _LAWS.where(own.volcano.in_(selection.volcano_ids))
    query = query.where(own.last_time >= selection.span.start_ns)
    query = query.where(own.first_time < selection.span.end_ns)
    if family_id is not None:
        query = query.where(successor_of(own.family_id) == current_family_id(connection, family_id))
    return query_page(connection, query, (own.id,), window, _scaling_row)


def scaling_row(connection: Connection, laws_id: int) -> ScalingRow:
    return _scaling_row(connection.execute(_LAWS.where(scaling_laws.c.id == laws_id)).one())


def _preference(row: SourceRow) -> tuple[bool, bool, bool, bool, float]:
    is_constrained, is_stack = row["constraint"] != Constraint.FULL, row["subject"] == "stack"
    return not row["trusted"], is_constrained, is_stack, not row["forces"], row["residual"]


def _source_row(row: Row[Any]) -> SourceRow:
    subject: _Subject = {
        "id": row.id,
        "volcano": row.volcano,
        "time": format_time(row.time),
        "subject": "stack" if row.family_id else "event",
        "event": row.event,
        "family": row.family,
        "stacked_family": row.family_id,
        "stacked": row.stacked,
        "constraint": Constraint(row.constrained),
        "forces": row.forces,
    }
    return cast(SourceRow, {**subject, **row.figures})


def _scaling_row(row: Row[Any]) -> ScalingRow:
    population: _Population = {
        "id": row.id,
        "volcano": row.volcano,
        "family": row.family,
        "measured_family": row.family_id,
        "classes": row.classes,
        "first": format_time(row.first_time),
        "last": format_time(row.last_time),
    }
    return cast(ScalingRow, {**population, **row.figures})
