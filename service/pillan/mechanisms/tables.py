"""The tables of moment tensors and scaling laws. A change needs a migration in alembic/versions."""

from sqlalchemy import JSON, Boolean, Column, ForeignKey, Index, Integer, Table, Text

from pillan.store.columns import Id, Time, provenance_column, volcano_column
from pillan.store.tables import metadata

moment_tensors = Table(
    "moment_tensors",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    # For a stack, the member that the others were aligned with and scaled to.
    Column("event_id", Id, ForeignKey("events.id"), nullable=False),
    # The family as it was when stacked. A merge leaves it, so undoing the merge gives it back.
    Column("family_id", Id, ForeignKey("families.id")),
    Column("stacked", Integer, nullable=False),
    Column("time", Time, nullable=False),
    Column("constrained", Text, nullable=False),
    Column("forces", Boolean, nullable=False),
    Column("figures", JSON, nullable=False),
    Column("evidence", JSON, nullable=False),
    provenance_column(),
    Index(None, "volcano", "time", "id"),
    Index(None, "event_id"),
    Index(None, "family_id"),
    sqlite_autoincrement=True,
)
"""The latest solution for each event or stack, under each constraint, with and without forces."""

scaling_laws = Table(
    "scaling_laws",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("family_id", Id, ForeignKey("families.id")),
    Column("classes", Text),
    # Names the events and the channel that were asked for.
    Column("request", Text, nullable=False),
    Column("first_time", Time, nullable=False),
    Column("last_time", Time, nullable=False),
    Column("figures", JSON, nullable=False),
    provenance_column(),
    sqlite_autoincrement=True,
)
"""The latest answer to each request."""
