"""Locations and picks."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "picks",
        sa.Column("event_id", ID, nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("phase", sa.Text(), nullable=False),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text()),
        sa.Column("time", TIME, nullable=False),
        sa.Column("error_s", sa.Double()),
        sa.Column("weight", sa.Double()),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name=op.f("fk_picks_event_id")),
        sa.PrimaryKeyConstraint("event_id", "station", "phase", "by", name=op.f("pk_picks")),
    )
    for name, key, owner in (
        ("event_locations", "event_id", "events.id"),
        ("family_locations", "family_id", "families.id"),
    ):
        op.create_table(
            name,
            sa.Column(key, ID, nullable=False, autoincrement=False),
            sa.Column("method", sa.Text()),
            sa.Column("latitude", sa.Double()),
            sa.Column("longitude", sa.Double()),
            sa.Column("depth_km", sa.Double()),
            sa.Column("horizontal_error_km", sa.Double()),
            sa.Column("vertical_error_km", sa.Double()),
            sa.Column("origin_time", TIME),
            sa.Column("stations", sa.Integer()),
            sa.Column("rejected", sa.Text()),
            sa.Column("detail", sa.JSON(), nullable=False),
            sa.Column("basis", sa.Text(), nullable=False),
            sa.Column("provenance_id", ID, nullable=False),
            sa.ForeignKeyConstraint([key], [owner], name=op.f(f"fk_{name}_{key}")),
            sa.ForeignKeyConstraint(
                ["provenance_id"], ["provenance.id"], name=op.f(f"fk_{name}_provenance_id")
            ),
            sa.PrimaryKeyConstraint(key, name=op.f(f"pk_{name}")),
        )
    op.add_column("families", sa.Column("location_by", sa.Text()))
