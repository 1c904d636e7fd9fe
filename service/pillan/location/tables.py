"""The tables of picks and locations. A change needs a migration in alembic/versions."""

from typing import Any

from sqlalchemy import JSON, Column, Double, ForeignKey, Integer, Table, Text

from pillan.store.columns import Id, Time, provenance_column
from pillan.store.tables import metadata


def _location_columns() -> list[Column[Any]]:
    return [
        Column("method", Text),
        Column("latitude", Double),
        Column("longitude", Double),
        Column("depth_km", Double),
        Column("horizontal_error_km", Double),
        Column("vertical_error_km", Double),
        Column("origin_time", Time),
        Column("stations", Integer),
        Column("rejected", Text),
        Column("detail", JSON, nullable=False),
        # Names the evidence and settings that it was last due for. It is due when they change.
        Column("basis", Text, nullable=False),
        provenance_column(),
    ]


picks = Table(
    "picks",
    metadata,
    Column("event_id", Id, ForeignKey("events.id"), primary_key=True),
    Column("station", Text, primary_key=True),
    Column("phase", Text, primary_key=True),
    Column("by", Text, primary_key=True),
    Column("channel", Text),
    Column("time", Time, nullable=False),
    Column("error_s", Double),
    Column("weight", Double),
)

event_locations = Table(
    "event_locations",
    metadata,
    Column("event_id", Id, ForeignKey("events.id"), primary_key=True, autoincrement=False),
    *_location_columns(),
)
"""The last try at locating an event. It is the event's own if `location_by` names its method."""

family_locations = Table(
    "family_locations",
    metadata,
    Column("family_id", Id, ForeignKey("families.id"), primary_key=True, autoincrement=False),
    *_location_columns(),
)
