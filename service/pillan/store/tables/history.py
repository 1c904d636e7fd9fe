"""The tables of weather, episodes and counts. A change needs a migration in alembic/versions."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
)

from pillan.store.columns import Id, Time, volcano_column
from pillan.store.tables import metadata, span_table

history_revisions = Table(
    "history_revisions",
    metadata,
    volcano_column(primary_key=True),
    Column("revision", BigInteger, nullable=False),
)

weather = Table(
    "weather",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("station", Text, nullable=False),
    Column("time", Time, nullable=False),
    Column("start_time", Time, nullable=False),
    Column("end_time", Time, nullable=False),
    Column("temperature_c", Double),
    Column("precipitation_mm", Double),
    Column("wind_speed_m_s", Double),
    Column("temperature_min_c", Double),
    Column("temperature_max_c", Double),
    Column("modelled", Boolean, nullable=False),
    Column("snow_water_mm", Double),
    Column("snowfall_cm", Double),
    UniqueConstraint("volcano", "station", "start_time", "end_time"),
    Index(None, "volcano", "time", "id"),
)

weather_fetched = span_table("weather_fetched", Column("station", Text, nullable=False))
"""The time for which Open-Meteo's final values are stored. `station` also names the variables."""

episodes = Table(
    "episodes",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("start_time", Time, nullable=False),
    Column("end_time", Time),
    Column("label", Text),
    Column("station", Text),
    Column("displacement_mm", Double),
    Column("error_mm", Double),
    Column("kind", Text, nullable=False, server_default="inflation"),
    sqlite_autoincrement=True,
)

imported_spans = span_table("imported_spans", Column("source", Text, nullable=False))
"""From each import's first line to its last. The exposure is this without its holes."""

daily_counts = Table(
    "daily_counts",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    # The date, as its midnight in UTC. The start and the end are those of the zone it was kept in.
    Column("day", Time, nullable=False),
    Column("event_class", Text, nullable=False),
    Column("count", Integer, nullable=False),
    Column("start_time", Time, nullable=False),
    Column("end_time", Time, nullable=False),
    UniqueConstraint("volcano", "day", "event_class"),
)
