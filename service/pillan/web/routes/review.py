"""Analysts' edits. Each reply names its `edit`, which is what undoing takes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends
from sqlalchemy import Table

from pillan.model.errors import InputError
from pillan.model.time import DAY_NS, parse_time
from pillan.store.lookup import current_row
from pillan.store.progress import read_progress
from pillan.store.review import event_edits, family_edits, undoing
from pillan.store.review.journal import Action, Journal, Signature
from pillan.store.tables import events, families
from pillan.store.tables.review import edits
from pillan.views.events.edits import EditRow, edit_detail
from pillan.views.events.queries import EventDetail, event_detail
from pillan.views.families.queries import FamilyDetail, family_detail
from pillan.web import review_bodies as bodies
from pillan.web.parameters import TheDatabase, TheProject, strict_router
from pillan.web.tokens import Author

router = strict_router("review")


class EditedEvent(EventDetail):
    edit: int | None


class EditedFamily(FamilyDetail):
    edit: int | None


class _Editor:
    def __init__(self, project: TheProject, database: TheDatabase, author: Author) -> None:
        self.project, self.database, self._author = project, database, author

    @contextmanager
    def journal(self, volcano_id: str, note: str | None = None) -> Iterator[Journal]:
        with self.database.write(volcano_id) as connection:
            yield Journal(connection, volcano_id, Signature(self._author, time.time_ns(), note))

    def volcano_of(self, table: Table, row_id: int) -> str:
        with self.database.read() as connection:
            return str(current_row(connection, table, row_id).volcano)

    def event(self, event_id: int, edit_id: int | None) -> EditedEvent:
        with self.database.read() as connection:
            return {**event_detail(connection, event_id), "edit": edit_id}

    def family(self, family_id: int, edit_id: int | None) -> EditedFamily:
        with self.database.read() as connection:
            return {**family_detail(connection, self.project, family_id), "edit": edit_id}

    def note(self, table: Table, key: str, row_id: int, note: str | None) -> EditRow:
        with self.journal(self.volcano_of(table, row_id), note) as journal:
            owner = {key: current_row(journal.connection, table, row_id).id}
            if (edit_id := journal.store(Action.NOTE, **owner)) is None:
                raise InputError("The note is empty.")
            return edit_detail(journal.connection, edit_id)


Editor = Annotated[_Editor, Depends()]


@router.post("/events", status_code=201)
def add_event(editor: Editor, body: bodies.NewEvent) -> EditedEvent:
    """Add an event that the detectors missed. Evidence that comes later joins it."""
    volcanoes, time_ns = editor.project.select(body.volcano), parse_time(body.time)
    if len(volcanoes) > 1:
        raise InputError("There are several volcanoes: name one in `volcano`.")
    with editor.journal(volcanoes[0].id, body.note) as journal:
        data_ns = read_progress(journal.connection, journal.volcano_id).cursor_ns
        if time_ns > max(time.time_ns(), data_ns or 0) + DAY_NS:
            raise InputError(f"{body.time} is in the future.")
        event_id, edit_id = event_edits.add_event(journal, time_ns, body.word)
    return editor.event(event_id, edit_id)


@router.patch("/events/{id}")
def edit_event(editor: Editor, id: int, body: bodies.EventPatch) -> EditedEvent:
    """Give an event its class, family, location or magnitude. `edit` is null if nothing changed."""
    with editor.journal(editor.volcano_of(events, id), body.note) as journal:
        edit_id = event_edits.edit_event(journal, id, body.word)
    return editor.event(id, edit_id)


@router.post("/events/{id}/confirm")
def confirm_event(editor: Editor, id: int) -> EditedEvent:
    """Agree with an event's class, which takes it off the review queue."""
    with editor.journal(editor.volcano_of(events, id)) as journal:
        edit_id = event_edits.confirm_events(journal, [id])
    return editor.event(id, edit_id)


@router.post("/review/confirm")
def confirm_events(editor: Editor, body: bodies.Confirmation) -> EditRow | None:
    """Agree with the classes of many events, as one edit. Null if all were reviewed already."""
    with editor.journal(editor.volcano_of(events, body.events[0]), body.note) as journal:
        edit_id = event_edits.confirm_events(journal, body.events)
        return None if edit_id is None else edit_detail(journal.connection, edit_id)


@router.post("/events/{id}/notes", status_code=201)
def note_event(editor: Editor, id: int, body: bodies.NewNote) -> EditRow:
    """Add a note to an event."""
    return editor.note(events, "event_id", id, body.note)


@router.patch("/families/{id}")
def edit_family(editor: Editor, id: int, body: bodies.FamilyPatch) -> EditedFamily:
    """Give a family its label or class. The label `icequake` counts its members as icequakes."""
    with editor.journal(editor.volcano_of(families, id), body.note) as journal:
        edit_id = family_edits.edit_family(journal, id, body.said, body.with_members)
    return editor.family(id, edit_id)


@router.post("/families/{id}/merge")
def merge_families(editor: Editor, id: int, body: bodies.Merge) -> EditedFamily:
    """Merge other families into this one. Their ids then lead to it."""
    with editor.journal(editor.volcano_of(families, id), body.note) as journal:
        edit_id = family_edits.merge(journal, id, body.families)
    return editor.family(id, edit_id)


@router.post("/families/{id}/split", status_code=201)
def split_family(editor: Editor, id: int, body: bodies.Split) -> EditedFamily:
    """Move some members to a new family, which is the reply. A job then stacks it."""
    from_ns = None if body.start is None else parse_time(body.start)
    with editor.journal(editor.volcano_of(families, id), body.note) as journal:
        new_id, edit_id = family_edits.split(journal, id, body.events or (), from_ns)
    return editor.family(new_id, edit_id)


@router.post("/families/{id}/notes", status_code=201)
def note_family(editor: Editor, id: int, body: bodies.NewNote) -> EditRow:
    """Add a note to a family."""
    return editor.note(families, "family_id", id, body.note)


@router.post("/edits/{id}/undo")
def undo_edit(editor: Editor, id: int) -> EditRow:
    """Take back an edit or a note. 409 names a later edit that has to be undone first."""
    with editor.journal(editor.volcano_of(edits, id)) as journal:
        undoing.undo(journal.connection, id, journal.signature)
        return edit_detail(journal.connection, id)
