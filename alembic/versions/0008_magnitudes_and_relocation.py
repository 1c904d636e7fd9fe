"""Magnitude scales and relocations."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def _create(name: str, key: sa.Column, owner: str, *columns: sa.Column) -> None:
    op.create_table(
        name,
        key,
        *columns,
        sa.Column("provenance_id", ID, nullable=False),
        sa.ForeignKeyConstraint([key.name], [owner], name=op.f(f"fk_{name}_{key.name}")),
        sa.ForeignKeyConstraint(
            ["provenance_id"], ["provenance.id"], name=op.f(f"fk_{name}_provenance_id")
        ),
        sa.PrimaryKeyConstraint(key.name, name=op.f(f"pk_{name}")),
    )


def upgrade() -> None:
    op.add_column("events", sa.Column("magnitude_error", sa.Double()))
    _create(
        "magnitude_scales",
        sa.Column("volcano", sa.Text(), nullable=False),
        "volcanoes.id",
        sa.Column("scale", sa.JSON(), nullable=False),
    )
    place = ("latitude", "longitude", "depth_km")
    _create(
        "event_magnitudes",
        sa.Column("event_id", ID, nullable=False, autoincrement=False),
        "events.id",
        sa.Column("time", TIME, nullable=False),
        sa.Column("event_stations", sa.Integer()),
        *(sa.Column(name, sa.Double()) for name in place),
        sa.Column("peaks", sa.JSON(), nullable=False),
        sa.Column("peaks_by", sa.Text(), nullable=False),
        sa.Column("estimates", sa.JSON(), nullable=False),
        sa.Column("reason", sa.Text()),
    )
    _create(
        "relocations",
        sa.Column("event_id", ID, nullable=False, autoincrement=False),
        "events.id",
        *(sa.Column(name, sa.Double(), nullable=False) for name in place),
        sa.Column("horizontal_error_km", sa.Double(), nullable=False),
        sa.Column("vertical_error_km", sa.Double(), nullable=False),
        sa.Column("origin_time", TIME, nullable=False),
        sa.Column("cluster", sa.Integer(), nullable=False),
        *(sa.Column(f"former_{name}", sa.Double()) for name in place),
        sa.Column("former_by", sa.Text()),
    )
