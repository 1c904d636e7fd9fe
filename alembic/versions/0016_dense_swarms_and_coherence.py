"""Families that are founded on overlapping repeats, and tremor that has no quiet level."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.add_column(
        "families",
        sa.Column("from_repeats", sa.Boolean(), server_default=sa.false(), nullable=False),
    )
    with op.batch_alter_table("tremor_minutes") as batch:
        batch.alter_column("ratio", existing_type=sa.Double(), nullable=True)
        batch.add_column(sa.Column("coherence", sa.Double(), nullable=True))
        batch.add_column(sa.Column("clipping", sa.Integer(), server_default="0", nullable=False))
        batch.add_column(
            sa.Column("quiet_known", sa.Boolean(), server_default=sa.true(), nullable=False)
        )
