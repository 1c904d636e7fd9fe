"""Noise correlations and dv/v."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)

_MEASURES = (
    "dvv_percent",
    "error_percent",
    "correlation",
    "clock_error_s",
    "mwcs_percent",
    "coverage",
)


def _refers(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{target}.id"], name=op.f(f"fk_{table}_{column}"))


def _create_by_pair_and_day(table: str, *parts: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("pair_id", ID, nullable=False),
        sa.Column("day", TIME, nullable=False),
        *parts,
        _refers(table, "pair_id", "noise_pairs"),
        sa.PrimaryKeyConstraint("pair_id", "day", name=op.f(f"pk_{table}")),
    )


def upgrade() -> None:
    op.create_table(
        "noise_pairs",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("due_from", TIME, nullable=True),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("provenance_id", ID, nullable=True),
        sa.Column("reference_start", TIME, nullable=True),
        sa.Column("reference_end", TIME, nullable=True),
        sa.Column("reference_days", sa.Integer(), nullable=False),
        sa.Column("provisional", sa.Boolean(), nullable=False),
        sa.Column("problem", sa.Text(), nullable=True),
        _refers("noise_pairs", "volcano", "volcanoes"),
        _refers("noise_pairs", "provenance_id", "provenance"),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_noise_pairs")),
        sa.UniqueConstraint("volcano", "name", name=op.f("uq_noise_pairs_volcano_name")),
    )
    _create_by_pair_and_day(
        "noise_functions",
        sa.Column("rate_hz", sa.Double(), nullable=False),
        sa.Column("coverage", sa.Double(), nullable=True),
        sa.Column("origin", sa.JSON(), nullable=False),
        sa.Column("provenance_id", ID, nullable=False),
        sa.Column("samples", sa.LargeBinary(), nullable=False),
        _refers("noise_functions", "provenance_id", "provenance"),
    )
    op.create_table(
        "noise_days",
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("day", TIME, nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        _refers("noise_days", "volcano", "volcanoes"),
        sa.PrimaryKeyConstraint("volcano", "day", name=op.f("pk_noise_days")),
    )
    _create_by_pair_and_day(
        "dvv_values",
        *(sa.Column(name, sa.Double(), nullable=True) for name in _MEASURES),
        sa.Column("pairs", sa.Integer(), nullable=True),
        sa.Column("accepted", sa.Boolean(), nullable=False),
        sa.Column("flags", sa.Text(), nullable=False),
    )
    op.create_index(op.f("ix_dvv_values_day_pair_id"), "dvv_values", ["day", "pair_id"])
