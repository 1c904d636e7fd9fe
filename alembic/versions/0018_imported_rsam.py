"""Imported RSAM series, and the tremor that they show."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create(
        "rsam_values",
        ("id",),
        sa.Column("id", _ID, nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("rsam", sa.Double(), nullable=False),
        sa.UniqueConstraint("volcano", "step_s", "channel", "time"),
    )
    op.create_index(None, "rsam_values", ["volcano", "time", "id"])
    _create(
        "rsam_periods",
        ("volcano", "time", "step_s"),
        sa.Column("end_time", _TIME, nullable=False),
        sa.Column("levels", sa.JSON(), nullable=False),
        sa.Column("ratio", sa.Double(), nullable=True),
        sa.Column("raised", sa.Boolean(), nullable=False),
        sa.Column("provenance_id", _ID, sa.ForeignKey("provenance.id"), nullable=False),
    )
    _create(
        "rsam_tremor",
        ("volcano", "time", "step_s"),
        sa.Column("ratio", sa.Double(), nullable=False),
        sa.Column("stations", sa.Integer(), nullable=False),
        sa.Column("strongest", sa.Text(), nullable=False),
        sa.Column("arrestor_ratio", sa.Double(), nullable=True),
        sa.Column("quiet_known", sa.Boolean(), nullable=False),
    )


def _create(name: str, key: tuple[str, ...], *parts: sa.schema.SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("volcano", sa.Text(), sa.ForeignKey("volcanoes.id"), nullable=False),
        sa.Column("time", _TIME, nullable=False),
        sa.Column("step_s", sa.Integer(), nullable=False),
        *parts,
        sa.PrimaryKeyConstraint(*key),
    )
