"""The times for which a channel's samples were set aside as mis-dated."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.create_table(
        "clock_faults",
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("start_time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("end_time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("offset_s", sa.Double(), nullable=False),
        sa.Column("ongoing", sa.Boolean(), nullable=False),
        sa.Column("redated", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("channel", "start_time", name=op.f("pk_clock_faults")),
    )
