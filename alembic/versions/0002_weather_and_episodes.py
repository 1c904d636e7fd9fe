"""Weather, episodes and the revision of each volcano's history."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def _of_volcano(table: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f(f"fk_{table}_volcano"))


def upgrade() -> None:
    op.create_table(
        "history_revisions",
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        _of_volcano("history_revisions"),
        sa.PrimaryKeyConstraint("volcano", name=op.f("pk_history_revisions")),
    )
    op.create_table(
        "weather",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
        sa.Column("temperature_c", sa.Double(), nullable=True),
        sa.Column("precipitation_mm", sa.Double(), nullable=True),
        sa.Column("wind_speed_m_s", sa.Double(), nullable=True),
        sa.Column("temperature_min_c", sa.Double(), nullable=True),
        sa.Column("temperature_max_c", sa.Double(), nullable=True),
        sa.Column("modelled", sa.Boolean(), nullable=False),
        _of_volcano("weather"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_weather")),
        sa.UniqueConstraint(
            "volcano",
            "station",
            "start_time",
            "end_time",
            name=op.f("uq_weather_volcano_station_start_time_end_time"),
        ),
    )
    op.create_index(op.f("ix_weather_volcano_time_id"), "weather", ["volcano", "time", "id"])
    op.create_table(
        "weather_fetched",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
        _of_volcano("weather_fetched"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_weather_fetched")),
    )
    op.create_index(
        op.f("ix_weather_fetched_volcano_station_end_time"),
        "weather_fetched",
        ["volcano", "station", "end_time"],
    )
    op.create_table(
        "episodes",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=True),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("station", sa.Text(), nullable=True),
        sa.Column("displacement_mm", sa.Double(), nullable=True),
        sa.Column("error_mm", sa.Double(), nullable=True),
        _of_volcano("episodes"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_episodes")),
        sqlite_autoincrement=True,
    )
