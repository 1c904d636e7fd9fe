"""Daily counts, periods of unrest, catalogues' own families, and the span of each import."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def _create(table: str, *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        *columns,
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f(f"fk_{table}_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f(f"pk_{table}")),
    )


def upgrade() -> None:
    _create(
        "daily_counts",
        sa.Column("day", TIME, nullable=False),
        sa.Column("event_class", sa.Text(), nullable=False),
        sa.Column("count", sa.Integer(), nullable=False),
        sa.UniqueConstraint(
            "volcano", "day", "event_class", name=op.f("uq_daily_counts_volcano_day_event_class")
        ),
    )
    _create("imported_spans", sa.Column("source", sa.Text(), nullable=False))
    op.create_index(
        op.f("ix_imported_spans_volcano_source_end_time"),
        "imported_spans",
        ["volcano", "source", "end_time"],
    )
    op.execute(
        "INSERT INTO imported_spans (volcano, source, start_time, end_time) "
        "SELECT volcano, source, start_time, end_time FROM exposure WHERE source = 'catalogue'"
    )
    op.add_column(
        "episodes", sa.Column("kind", sa.Text(), server_default="inflation", nullable=False)
    )
    op.add_column("families", sa.Column("source_name", sa.Text(), nullable=True))
