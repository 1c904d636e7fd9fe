"""The table of relocations. A change needs a migration in alembic/versions."""

from sqlalchemy import Column, Double, ForeignKey, Integer, Table, Text

from pillan.store.columns import Id, Time, provenance_column
from pillan.store.tables import metadata

relocations = Table(
    "relocations",
    metadata,
    Column("event_id", Id, ForeignKey("events.id"), primary_key=True, autoincrement=False),
    Column("latitude", Double, nullable=False),
    Column("longitude", Double, nullable=False),
    Column("depth_km", Double, nullable=False),
    Column("horizontal_error_km", Double, nullable=False),
    Column("vertical_error_km", Double, nullable=False),
    Column("origin_time", Time, nullable=False),
    Column("cluster", Integer, nullable=False),
    Column("former_latitude", Double),
    Column("former_longitude", Double),
    Column("former_depth_km", Double),
    Column("former_by", Text),
    provenance_column(),
)
"""It is the event's own location if `location_by` is `double_difference`."""
