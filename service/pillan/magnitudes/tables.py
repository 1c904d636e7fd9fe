"""The tables of magnitudes. A change needs a migration in alembic/versions."""

from sqlalchemy import JSON, Column, Double, ForeignKey, Integer, Table, Text

from pillan.store.columns import Id, Time, provenance_column, volcano_column
from pillan.store.tables import metadata

magnitude_scales = Table(
    "magnitude_scales",
    metadata,
    volcano_column(primary_key=True),
    Column("scale", JSON, nullable=False),
    provenance_column(),
)
"""What `pillan calibrate` last found."""

event_magnitudes = Table(
    "event_magnitudes",
    metadata,
    Column("event_id", Id, ForeignKey("events.id"), primary_key=True, autoincrement=False),
    # These name what it was made from, so that it is made again when one of them changes.
    Column("time", Time, nullable=False),
    Column("event_stations", Integer),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("depth_km", Double),
    provenance_column(),
    # The peaks by channel outlast the waveforms. `peaks_by` names how they were measured.
    Column("peaks", JSON, nullable=False),
    Column("peaks_by", Text, nullable=False),
    Column("estimates", JSON, nullable=False),
    Column("reason", Text),
)
"""An event's measured magnitudes, kept even where a catalogue's or an analyst's stands."""
