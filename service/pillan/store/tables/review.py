"""The tables of review. A change here needs a migration in alembic/versions."""

from sqlalchemy import JSON, Column, ForeignKey, Index, Integer, Table, Text

from pillan.store.columns import Id, Time, changed_column, volcano_column
from pillan.store.tables import metadata

edits = Table(
    "edits",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("time", Time, nullable=False),
    Column("author", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("event_id", Id, ForeignKey("events.id")),
    Column("family_id", Id, ForeignKey("families.id")),
    # For people: by the names of the listings' fields. Undoing reads `edit_parts`.
    Column("former", JSON, nullable=False),
    Column("new", JSON, nullable=False),
    Column("events", Integer, nullable=False),
    Column("note", Text),
    Column("undone", Time),
    Column("undone_by", Text),
    changed_column(),
    Index(None, "time", "id"),
    Index(None, "event_id"),
    Index(None, "family_id"),
    Index(None, "volcano", "changed"),
    sqlite_autoincrement=True,
)

edit_parts = Table(
    "edit_parts",
    metadata,
    Column("id", Id, primary_key=True),
    Column("edit_id", Id, ForeignKey("edits.id"), nullable=False),
    Column("event_id", Id, ForeignKey("events.id")),
    Column("family_id", Id, ForeignKey("families.id")),
    Column("aspect", Text, nullable=False),
    Column("former", JSON, nullable=False),
    Index(None, "edit_id"),
    Index(None, "event_id"),
    Index(None, "family_id"),
)
"""What one aspect of one event or family was before an edit, by column."""

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("token_id", Id, ForeignKey("tokens.id"), nullable=False),
    Column("expires", Time, nullable=False),
)
"""The cookies with which browsers read."""
