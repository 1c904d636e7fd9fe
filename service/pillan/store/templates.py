"""Templates: storing each version, and what their matches inherit."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select

from pillan.model.classes import EventClass
from pillan.model.detection import Template, TemplateState
from pillan.model.event import Authority
from pillan.model.spans import Span
from pillan.store.blobs import pack_template, unpack_template
from pillan.store.conditions import among
from pillan.store.families import successor_of
from pillan.store.progress import raise_family_revision
from pillan.store.scans import transfer_scans
from pillan.store.tables import events, families, scans_due, templates

IS_CURRENT = templates.c.state.in_([s for s in TemplateState if s is not TemplateState.REPLACED])
IS_SCANNED = templates.c.state.in_([TemplateState.ACTIVE, TemplateState.DORMANT])


class TemplateOwner(NamedTuple):
    """What a template is of: a family, or a catalogue's event. Its versions share it."""

    family_id: int | None = None
    event_id: int | None = None

    def has_template(self) -> ColumnElement[bool]:
        if self.family_id is None:
            return templates.c.event_id == self.event_id
        return templates.c.family_id == self.family_id


class Draft(NamedTuple):
    """A template to be stored, or the reason why there is none."""

    template: Template | str
    time_ns: int | None
    automatic_class: EventClass = EventClass.UNKNOWN
    origin_ns: int | None = None


class TemplateFacts(NamedTuple):
    """What a match may inherit."""

    source: TemplateOwner
    automatic_class: EventClass
    given_class: EventClass | None
    """An analyst's or a catalogue's, or the commonest in a family that has such."""
    label: str | None
    magnitude: float | None
    time_ns: int | None
    origin_ns: int | None


def active_template_ids(connection: Connection, volcano_id: str, recipe: str) -> list[int]:
    query = select(templates.c.id).order_by(templates.c.id)
    query = query.filter_by(volcano=volcano_id, state=TemplateState.ACTIVE, recipe=recipe)
    return list(connection.scalars(query))


def load_templates(connection: Connection, ids: Collection[int]) -> list[Template]:
    query = select(templates.c.id, templates.c.waveforms).order_by(templates.c.id)
    return [
        unpack_template(*row)
        for some in among(templates.c.id, ids)
        for row in connection.execute(query.where(some))
    ]


def template_facts(connection: Connection, ids: Collection[int]) -> dict[int, TemplateFacts]:
    """Classes, labels and magnitudes are looked up now, so that an analyst's later edit counts."""
    own, first = templates.c, events.alias()
    query = select(
        *(own.id, own.family_id, own.event_id, own.event_class, own.time, own.origin_time),
        *(events.c.class_by, families.c.label, events.c.source_label, events.c.magnitude_by),
        func.coalesce(families.c.event_class, events.c.event_class).label("given_class"),
        func.coalesce(own.magnitude, events.c.magnitude).label("magnitude"),
    ).select_from(
        templates.outerjoin(families, families.c.id == successor_of(own.family_id))
        .outerjoin(first, first.c.id == own.event_id)
        .outerjoin(events, events.c.id == func.coalesce(first.c.merged_into, first.c.id))
    )
    facts = {}
    for row in (
        row for some in among(own.id, ids) for row in connection.execute(query.where(some))
    ):
        is_given = row.family_id or row.class_by in (Authority.ANALYST, Authority.CATALOGUE)
        is_known = is_given and row.given_class != EventClass.UNKNOWN
        facts[row.id] = TemplateFacts(
            TemplateOwner(row.family_id, row.event_id),
            EventClass(row.event_class),
            EventClass(row.given_class) if is_known else None,
            row.label or (row.source_label if row.class_by != Authority.TEMPLATE else None),
            # An automatic magnitude may yet change, so the magnitude job passes those on.
            row.magnitude if row.magnitude_by in (Authority.ANALYST, Authority.CATALOGUE) else None,
            row.time,
            row.origin_time,
        )
    return facts


def save_template(
    connection: Connection,
    volcano_id: str,
    source: TemplateOwner,
    draft: Draft,
    recipe: str,
    provenance_id: int,
) -> int:
    """Make this the source's one template, and return its id.

    It inherits the unfinished scans of those that it replaces, and stays disabled if they were.
    """
    own, is_former = templates.c, source.has_template() & IS_CURRENT
    former = connection.execute(
        select(own.id, own.state, own.state_by, own.reason, own.awake_since).where(is_former)
    ).all()
    row: dict[str, object] = {"state": TemplateState.ACTIVE.value, "waveforms": b"", "channels": []}
    if isinstance(draft.template, str):
        row |= {"state": TemplateState.LEFT_OUT.value, "reason": draft.template}
    else:
        row |= {"waveforms": pack_template(draft.template), "channels": draft.template.channels}
    for each in sorted(former, key=lambda each: each.state == TemplateState.DISABLED):
        row |= {"state_by": each.state_by or row.get("state_by"), "awake_since": each.awake_since}
        is_resting = each.state in (TemplateState.DORMANT, TemplateState.DUPLICATE)
        if each.state == TemplateState.DISABLED:
            row["state"] = each.state
        elif is_resting and len(former) == 1 and "reason" not in row:
            row |= {"state": each.state, "reason": each.reason}
    row |= source._asdict() | {
        "volcano": volcano_id,
        "event_class": draft.automatic_class.value,
        "time": draft.time_ns,
        "origin_time": draft.origin_ns,
        "recipe": recipe,
        "provenance_id": provenance_id,
    }
    if former:
        connection.execute(templates.update().where(is_former).values(state=TemplateState.REPLACED))
    new_id: int = connection.execute(templates.insert().returning(own.id), row).scalar_one()
    if former:
        transfer_scans(connection, volcano_id, [each.id for each in former], new_id)
    raise_family_revision(connection, volcano_id)
    return new_id


def due_scans(connection: Connection, volcano_id: str, recipe: str) -> dict[int, list[Span]]:
    """Return the spans that each template has yet to be matched over."""
    query = (
        select(scans_due.c.template_id, scans_due.c.start_time, scans_due.c.end_time)
        .join_from(scans_due, templates)
        .where(scans_due.c.volcano == volcano_id, IS_SCANNED, templates.c.recipe == recipe)
    )
    due = defaultdict(list)
    for template_id, start_ns, end_ns in connection.execute(query):
        due[template_id].append(Span(start_ns, end_ns))
    return dict(due)
