"""An analyst's edits of families: label, class, merging and splitting."""

from collections.abc import Collection, Mapping
from typing import Any

from sqlalchemy import Connection, Row, func, select

from pillan.model.errors import ConflictError, InputError
from pillan.model.event import Authority
from pillan.store.families import found_family, mark_changed, resize_families
from pillan.store.lookup import current_row
from pillan.store.review.event_edits import each_event, give, restack_later
from pillan.store.review.journal import Action, Aspect, Journal, counts_changed
from pillan.store.tables import events, families


def edit_family(
    journal: Journal, family_id: int, said: Mapping[str, str | None], with_members: bool = False
) -> int | None:
    """Set the `label`, the `class` or both. The class can go to the present members too."""
    connection, row = journal.connection, current_row(journal.connection, families, family_id)
    values: dict[str, object] = {}
    if "label" in said and said["label"] != row.label:
        journal.keep(Aspect.LABEL, {"label": row.label}, family_id=row.id)
        journal.show("label", row.label, said["label"])
        values["label"] = said["label"]
    if event_class := said.get("class"):
        if with_members:
            for event in each_event(connection, row.volcano, _members(connection, row.id).keys()):
                give(journal, event, {Aspect.CLASS: {"event_class": event_class}})
        former = {"event_class": row.event_class, "class_by": row.class_by}
        given = {"event_class": event_class, "class_by": Authority.ANALYST.value}
        if given != former:
            journal.keep(Aspect.CLASS, former, family_id=row.id)
            values |= given
        if given != former or any(each["event_id"] for each in journal.parts):
            journal.show("class", row.event_class, event_class)
    if values:
        mark_changed(connection, [row.id], **values)
        counts_changed(connection, row.volcano, (row.first_time, row.last_time))
    return journal.store(Action.EDIT, family_id=row.id)


def merge(journal: Journal, survivor_id: int, merged_ids: Collection[int]) -> int | None:
    """Make families branches of the survivor. Each keeps its stack and its template.

    They may look unalike, and one stack of them all would then find the events of none.
    """
    connection = journal.connection
    survivor = current_row(connection, families, survivor_id)
    others = {row.id: row for row in (current_row(connection, families, e) for e in merged_ids)}
    others.pop(survivor.id, None)
    if not others:
        raise ConflictError(f"Those families are part of family {survivor.id} already.")
    for row in others.values():
        if row.volcano != survivor.volcano:
            raise InputError(f"Family {row.id} is of {row.volcano}, not of {survivor.volcano}.")
        _add_branch(journal, row, survivor.id)
    journal.keep(Aspect.MEMBERS, {"size": survivor.size}, family_id=survivor.id)
    journal.show("families", [survivor.id, *others], [survivor.id])
    journal.show("size", survivor.size, survivor.size + sum(row.size for row in others.values()))
    times_ns = [each for row in others.values() for each in (row.first_time, row.last_time)]
    counts_changed(connection, survivor.volcano, times_ns)
    return journal.store(Action.MERGE, family_id=survivor.id)


def split(
    journal: Journal, family_id: int, event_ids: Collection[int], from_ns: int | None = None
) -> tuple[int, int | None]:
    """Move the named members, or those from a time on, to a new family.

    Every member then stays on its side. Returns the ids of the new family and the edit.
    """
    connection, row = journal.connection, current_row(journal.connection, families, family_id)
    members = _members(connection, row.id)
    leaving = {key for key, at_ns in members.items() if from_ns is not None and at_ns >= from_ns}
    leaving |= {e if e in members else current_row(connection, events, e).id for e in event_ids}
    if strangers := leaving - members.keys():
        raise ConflictError(f"Event {min(strangers)} is not in family {row.id}.")
    if not 0 < len(leaving) < len(members):
        raise ConflictError(
            f"That takes {len(leaving):,} of the {len(members):,} events of family {row.id}: "
            "a split needs some on each side."
        )
    new_id = found_family(connection, row.volcano)
    for event in each_event(connection, row.volcano, members.keys()):
        home_id = new_id if event.id in leaving else row.id
        give(journal, event, {Aspect.FAMILY: {"family_id": home_id}})
    mark_changed(connection, [new_id], event_class=row.event_class)
    restack_later(connection, [new_id])
    journal.keep(Aspect.MEMBERS, {"size": row.size}, family_id=row.id)
    journal.keep(Aspect.MEMBERS, {"split_from": row.id}, family_id=new_id)
    journal.show("families", [row.id], [row.id, new_id])
    journal.show("size", row.size, row.size - len(leaving))
    return new_id, journal.store(Action.SPLIT, family_id=row.id)


def unmerge(connection: Connection, family_id: int, own_branch_ids: list[int]) -> None:
    """Make a branch a family again, with the events that have joined it since."""
    survivor_id, own = current_row(connection, families, family_id).id, events.c
    moved = connection.execute(
        events.update()
        .where(own.family_id == survivor_id, own.branch_id.in_([family_id, *own_branch_ids]))
        .values(family_id=family_id, branch_id=func.nullif(own.branch_id, family_id))
    ).rowcount
    mark_changed(connection, own_branch_ids, merged_into=family_id)
    mark_changed(connection, [family_id], merged_into=None)
    resize_families(connection, {survivor_id: -moved, family_id: moved})


def _add_branch(journal: Journal, row: Row[Any], survivor_id: int) -> None:
    connection = journal.connection
    branch_ids = list(connection.scalars(select(families.c.id).filter_by(merged_into=row.id)))
    journal.keep(Aspect.MEMBERS, {"branches": branch_ids}, family_id=row.id)
    moved = connection.execute(
        events.update()
        .where(events.c.family_id == row.id)
        .values(family_id=survivor_id, branch_id=func.coalesce(events.c.branch_id, row.id))
    ).rowcount
    mark_changed(connection, [row.id, *branch_ids], merged_into=survivor_id)
    resize_families(connection, {survivor_id: moved, row.id: -moved})


def _members(connection: Connection, family_id: int) -> dict[int, int]:
    """Return their times by id."""
    query = select(events.c.id, events.c.time).filter_by(family_id=family_id)
    return {row.id: row.time for row in connection.execute(query)}
