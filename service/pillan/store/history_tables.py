"""The tables of weather and episodes. A change here needs a migration in alembic/versions."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Table,
    Text,
    UniqueConstraint,
)

from pillan.store.columns import Id, Time
from pillan.store.tables import metadata, span_table, volcano_column

history_revisions = Table(
    "history_revisions",
    metadata,
    Column("volcano", Text, ForeignKey("volcanoes.id"), primary_key=True),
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
    UniqueConstraint("volcano", "station", "start_time", "end_time"),
    Index(None, "volcano", "time", "id"),
)

weather_fetched = span_table("weather_fetched", Column("station", Text, nullable=False))
"""The time for which Open-Meteo's final values are stored."""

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
    sqlite_autoincrement=True,
)
