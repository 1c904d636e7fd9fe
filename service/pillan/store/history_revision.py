"""How a running service learns that a volcano's past has changed.

Whatever changes the past (an import, fetched weather, an analyst's edit) calls
`mark_history_changed` in its own transaction. A reader compares `history_revision`, one row by its
key, with the value that it last saw.
"""

from sqlalchemy import Connection, select

from pillan.store.database import upsert
from pillan.store.tables.history import history_revisions


def history_revision(connection: Connection, volcano_id: str) -> int:
    query = select(history_revisions.c.revision).filter_by(volcano=volcano_id)
    return connection.scalar(query) or 0


def mark_history_changed(connection: Connection, volcano_id: str) -> None:
    statement = upsert(connection, history_revisions).values(volcano=volcano_id, revision=1)
    raised = {"revision": history_revisions.c.revision + 1}
    connection.execute(statement.on_conflict_do_update(index_elements=["volcano"], set_=raised))
