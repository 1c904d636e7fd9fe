"""When a regional catalogue's earthquakes reach each volcano."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.create_table(
        "regional_arrivals",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("phase", sa.Text(), nullable=False),
        sa.Column("start_time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("end_time", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["volcano"], ["volcanoes.id"], name=op.f("fk_regional_arrivals_volcano")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_regional_arrivals")),
    )
    op.create_index(
        op.f("ix_regional_arrivals_volcano_phase_end_time"),
        "regional_arrivals",
        ["volcano", "phase", "end_time"],
    )
