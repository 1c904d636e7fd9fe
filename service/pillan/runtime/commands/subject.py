"""The family or event that an analysis is asked for, and the volcano that it belongs to."""

from typing import NamedTuple

from pillan.model.classes import EventClass
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.pipeline.workspace import Workspace
from pillan.relocation.storage import Chosen
from pillan.runtime.project_store import ProjectStore
from pillan.settings.project import Volcano
from pillan.views.events.queries import EventRow, event_detail
from pillan.views.families.queries import FamilyRow, family_row


class Subject(NamedTuple):
    volcano: Volcano
    family: FamilyRow | None
    """The one asked for, or its successor."""
    event: EventRow | None

    @property
    def family_id(self) -> int | None:
        return self.family["id"] if self.family else None


def find_subject(
    store: ProjectStore, family_id: int | None, event_id: int | None = None
) -> Subject:
    """With neither id, the subject is the store's volcano."""
    with store.database.read() as connection:
        event = None if event_id is None else event_detail(connection, event_id)
        family = None if family_id is None else family_row(connection, family_id)
    if not (row := event or family):
        return Subject(store.volcano, None, None)
    if store.volcano_id not in (None, row["volcano"]):
        raise InputError(f"That id belongs to volcano {row['volcano']}, not {store.volcano_id}.")
    return Subject(store.project.volcano(row["volcano"]), family, event)


def events_to_relocate(
    store: ProjectStore, span: Span, classes: frozenset[EventClass] | None, family_id: int | None
) -> tuple[Workspace, Chosen]:
    subject = find_subject(store, family_id)
    return store.workspace(subject.volcano), Chosen(span, classes, subject.family_id)
