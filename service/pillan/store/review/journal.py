"""The record of an edit: who made it, when, and what was there before."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from pillan.model.spans import Span
from pillan.store.history_revision import mark_history_changed
from pillan.store.span_sets import JOIN_NS, SpanSet
from pillan.store.tables import jobs_due
from pillan.store.tables.review import edit_parts, edits

REJUDGING_JOB = "rejudging"


class Action(StrEnum):
    EDIT = "edit"
    CONFIRM = "confirm"
    ADD = "add"
    MERGE = "merge"
    SPLIT = "split"
    NOTE = "note"


class Aspect(StrEnum):
    """What is set, and undone, as one. Edits of different aspects can be undone in any order."""

    CLASS = "class"
    FAMILY = "family"
    LOCATION = "location"
    MAGNITUDE = "magnitude"
    ADDED = "added"
    LABEL = "label"
    MEMBERS = "members"


class Signature(NamedTuple):
    author: str
    time_ns: int
    note: str | None = None


class Journal:
    """Gathers the parts of one edit, and stores them with it."""

    def __init__(self, connection: Connection, volcano_id: str, signature: Signature) -> None:
        self.connection, self.volcano_id, self.signature = connection, volcano_id, signature
        self.parts: list[dict[str, Any]] = []
        self.former: dict[str, Any] = {}
        self.new: dict[str, Any] = {}

    def keep(
        self,
        aspect: Aspect,
        former: dict[str, Any],
        *,
        event_id: int | None = None,
        family_id: int | None = None,
    ) -> None:
        owner = {"event_id": event_id, "family_id": family_id}
        self.parts.append(owner | {"aspect": aspect.value, "former": former})

    def show(self, field: str, former: object, new: object) -> None:
        self.former[field], self.new[field] = former, new

    def store(
        self, action: Action, *, event_id: int | None = None, family_id: int | None = None
    ) -> int | None:
        """Return the edit's id. One that changes nothing leaves only its note, if it has one."""
        author, time_ns, note = self.signature
        if not (self.parts or note):
            return None
        row = {
            "volcano": self.volcano_id,
            "time": time_ns,
            "author": author,
            "action": (action if self.parts else Action.NOTE).value,
            "event_id": event_id,
            "family_id": family_id,
            "former": self.former,
            "new": self.new,
            "events": len({each["event_id"] for each in self.parts} - {None}),
            "note": note,
        }
        connection = self.connection
        edit_id: int = connection.execute(edits.insert().returning(edits.c.id), row).scalar_one()
        if self.parts:
            parts = [each | {"edit_id": edit_id} for each in self.parts]
            connection.execute(edit_parts.insert(), parts)
        return edit_id


def counts_changed(connection: Connection, volcano_id: str, times_ns: Iterable[int | None]) -> None:
    """Have the live rules read the past again, and the rules run again over these times."""
    mark_history_changed(connection, volcano_id)
    if known_ns := [each for each in times_ns if each is not None]:
        span = Span(min(known_ns), max(known_ns) + JOIN_NS)
        SpanSet(connection, jobs_due, volcano=volcano_id, job=REJUDGING_JOB).add([span])


def shaped_families(connection: Connection, family_ids: Iterable[int]) -> set[int]:
    """Return those of the families whose members an analyst has chosen."""
    query = select(edit_parts.c.family_id).join(edits, edits.c.id == edit_parts.c.edit_id)
    query = query.where(edit_parts.c.family_id.in_(list(family_ids)), edits.c.undone.is_(None))
    return set(connection.scalars(query.where(edit_parts.c.aspect == Aspect.MEMBERS.value)))
