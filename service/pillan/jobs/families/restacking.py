"""New stacks for the families that analysts have edited."""

from sqlalchemy import select

from pillan.pipeline.family_tracker import FamilyTracker
from pillan.pipeline.workspace import Workspace
from pillan.store import families, tables


def restack_edited(workspace: Workspace, tracker: FamilyTracker) -> None:
    """Stack each family again whose triggered members an analyst has changed."""
    own, limit = tables.families.c, workspace.settings.families.stack_size
    due = select(own.id).where(own.volcano == workspace.id, own.restack_due == True)  # noqa: E712
    with workspace.database.read() as connection:
        members = {
            key: families.core_members(connection, key, limit)
            for key in connection.scalars(due).all()
        }
    for family_id, stacked in members.items():
        for each in stacked:  # reading the archive should not hold up the live worker
            tracker.cut(each)
        with workspace.database.write(workspace.id) as connection:
            tracker.refresh(connection)
            last_ns = connection.scalar(select(own.last_time).filter_by(id=family_id))
            if stacked and family_id in tracker.states:
                tracker.restack(connection, family_id, last_ns or stacked[-1].time_ns)
            done = tables.families.update().filter_by(id=family_id).values(restack_due=None)
            connection.execute(done)
