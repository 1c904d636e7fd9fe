"""Taking an edit back. What was automatic before it follows today's evidence again."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, select

from pillan.model.errors import ConflictError
from pillan.store.families import mark_changed, merge_families
from pillan.store.lookup import current_row
from pillan.store.review.event_edits import each_event, restack_later
from pillan.store.review.family_edits import unmerge
from pillan.store.review.journal import Aspect, Signature, counts_changed
from pillan.store.tables import families
from pillan.store.tables.review import edit_parts, edits


def undo(connection: Connection, edit_id: int, signature: Signature) -> None:
    """Undoing an edit again changes nothing."""
    edit = current_row(connection, edits, edit_id)
    if edit.undone is not None:
        return
    if later_id := _latest_built_on(connection, edit_id):
        raise ConflictError(f"Edit {later_id} changed the same thing later: undo that one first.")
    parts = connection.execute(select(edit_parts).filter_by(edit_id=edit_id)).all()
    _restore_events(connection, edit.volcano, [each for each in parts if each.event_id])
    for part in (each for each in parts if each.family_id and each.former):
        _restore_family(connection, part)
    undone = {"undone": signature.time_ns, "undone_by": signature.author}
    connection.execute(edits.update().filter_by(id=edit_id).values(undone))


def _latest_built_on(connection: Connection, edit_id: int) -> int | None:
    own, later = edit_parts.alias(), edit_parts.alias()
    # Every later edit rests on the one that added its event or made its family.
    is_origin = (own.c.aspect == Aspect.ADDED.value) | (
        own.c.former["split_from"].as_integer().is_not(None)
    )
    # A later move of one event into the family does not stand in the way of a merge or a split.
    is_shaping = (own.c.aspect != Aspect.MEMBERS.value) | (edits.c.family_id.is_not(None))
    found = []
    for key in ("event_id", "family_id"):
        query = (
            select(func.max(later.c.edit_id))
            .select_from(own.join(later, later.c[key] == own.c[key]))
            .join(edits, edits.c.id == later.c.edit_id)
            .where(own.c.edit_id == edit_id, later.c.edit_id > edit_id, edits.c.undone.is_(None))
            .where(is_origin | ((later.c.aspect == own.c.aspect) & is_shaping))
        )
        found.append(connection.scalar(query) or 0)
    return max(found) or None


def _restore_events(connection: Connection, volcano_id: str, parts: Sequence[Row[Any]]) -> None:
    wanted: dict[int | None, dict[str, Any]] = defaultdict(dict)
    for part in parts:
        wanted[part.event_id] |= part.former
    # The former family may have been merged since.
    stack_ids = {each.get("branch_id") or each.get("family_id") for each in wanted.values()}
    homes = {key: current_row(connection, families, key).id for key in stack_ids if key}
    query = select(families.c.id).where(families.c.id.in_(homes), families.c.stack.is_not(None))
    stacked = set(connection.scalars(query))
    for event in each_event(connection, volcano_id, [each for each in wanted if each]):
        former = wanted[event.id]
        if key := former.get("branch_id") or former.get("family_id"):
            is_branch = key != homes[key] and key in stacked
            former |= {"family_id": homes[key], "branch_id": key if is_branch else None}
        for name, value in former.items():
            setattr(event, name, value)


def _restore_family(connection: Connection, part: Row[Any]) -> None:
    row = current_row(connection, families, part.family_id)
    if part.aspect != Aspect.MEMBERS:
        mark_changed(connection, [part.family_id], **part.former)
    elif "branches" in part.former:
        unmerge(connection, part.family_id, part.former["branches"])
    elif "split_from" in part.former:
        survivor_id = current_row(connection, families, part.former["split_from"]).id
        merge_families(connection, survivor_id, [part.family_id])
        restack_later(connection, [survivor_id])
    counts_changed(connection, row.volcano, (row.first_time, row.last_time))
