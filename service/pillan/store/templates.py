"""Templates, and the spans that they have yet to be matched over."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import Connection, select

from pillan.model.classes import EventClass
from pillan.model.detection import Template
from pillan.model.spans import Span
from pillan.store.blobs import pack_template, unpack_template
from pillan.store.progress import raise_family_revision
from pillan.store.span_sets import SpanSet
from pillan.store.tables import scans_due, templates


class TemplateState(StrEnum):
    ACTIVE = "active"
    REPLACED = "replaced"
    """Its family has a newer stack, whose scan takes the place of its matches."""


class TemplateFacts(NamedTuple):
    """What a match inherits."""

    family_id: int | None
    event_class: EventClass
    magnitude: float | None


def active_template_ids(connection: Connection, volcano_id: str, recipe: str) -> list[int]:
    query = select(templates.c.id).order_by(templates.c.id)
    query = query.filter_by(volcano=volcano_id, state=TemplateState.ACTIVE, recipe=recipe)
    return list(connection.scalars(query))


def load_templates(connection: Connection, ids: Collection[int]) -> list[Template]:
    query = select(templates.c.id, templates.c.waveforms).where(templates.c.id.in_(ids))
    return [unpack_template(*row) for row in connection.execute(query.order_by(templates.c.id))]


def template_facts(connection: Connection, ids: Collection[int]) -> dict[int, TemplateFacts]:
    columns = templates.c
    query = select(columns.id, columns.family_id, columns.event_class, columns.magnitude)
    return {
        row.id: TemplateFacts(row.family_id, EventClass(row.event_class), row.magnitude)
        for row in connection.execute(query.where(columns.id.in_(ids)))
    }


def replace_family_template(
    connection: Connection,
    volcano_id: str,
    family_id: int,
    template: Template,
    event_class: EventClass,
    recipe: str,
    provenance_id: int,
) -> int:
    """Make this the family's one active template. It takes over the others' unfinished scans."""
    retire = templates.update().filter_by(family_id=family_id, state=TemplateState.ACTIVE)
    retire = retire.values(state=TemplateState.REPLACED).returning(templates.c.id)
    retired_ids = list(connection.scalars(retire))
    row = {
        "volcano": volcano_id,
        "family_id": family_id,
        "state": TemplateState.ACTIVE.value,
        "event_class": event_class.value,
        "recipe": recipe,
        "waveforms": pack_template(template),
        "provenance_id": provenance_id,
    }
    new_id: int = connection.execute(templates.insert().returning(templates.c.id), row).scalar_one()
    for retired_id in retired_ids:
        unfinished = scans_of(connection, volcano_id, retired_id).within()
        scans_of(connection, volcano_id, new_id).add(unfinished)
    connection.execute(scans_due.delete().where(scans_due.c.template_id.in_(retired_ids)))
    raise_family_revision(connection, volcano_id)
    return new_id


def scans_of(connection: Connection, volcano_id: str, template_id: int) -> SpanSet:
    return SpanSet(connection, scans_due, volcano=volcano_id, template_id=template_id)


def request_scans(
    connection: Connection, volcano_id: str, template_ids: Iterable[int], span: Span
) -> None:
    for template_id in template_ids:
        scans_of(connection, volcano_id, template_id).add([span])


def due_scans(connection: Connection, volcano_id: str, recipe: str) -> dict[int, list[Span]]:
    """Return the spans that each active template has yet to be matched over."""
    query = (
        select(scans_due.c.template_id, scans_due.c.start_time, scans_due.c.end_time)
        .join_from(scans_due, templates)
        .where(
            scans_due.c.volcano == volcano_id,
            templates.c.state == TemplateState.ACTIVE,
            templates.c.recipe == recipe,
        )
    )
    due = defaultdict(list)
    for template_id, start_ns, end_ns in connection.execute(query):
        due[template_id].append(Span(start_ns, end_ns))
    return dict(due)
