"""Analysts' edits and notes, browsers' sessions, and the stamps that the stream follows."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create(
        "edits",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("event_id", ID),
        sa.Column("family_id", ID),
        sa.Column("former", sa.JSON(), nullable=False),
        sa.Column("new", sa.JSON(), nullable=False),
        sa.Column("events", sa.Integer(), nullable=False),
        sa.Column("note", sa.Text()),
        sa.Column("undone", TIME),
        sa.Column("undone_by", sa.Text()),
        owners={"volcano": "volcanoes", "event_id": "events", "family_id": "families"},
        sqlite_autoincrement=True,
    )
    _create(
        "edit_parts",
        sa.Column("id", ID, nullable=False),
        sa.Column("edit_id", ID, nullable=False),
        sa.Column("event_id", ID),
        sa.Column("family_id", ID),
        sa.Column("aspect", sa.Text(), nullable=False),
        sa.Column("former", sa.JSON(), nullable=False),
        owners={"edit_id": "edits", "event_id": "events", "family_id": "families"},
    )
    _create(
        "sessions",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("token_id", ID, nullable=False),
        sa.Column("expires", TIME, nullable=False),
        owners={"token_id": "tokens"},
    )
    op.add_column("events", sa.Column("added_by", sa.Text()))
    op.add_column("events", sa.Column("branch_id", ID))
    op.add_column("families", sa.Column("restack_due", sa.Boolean()))
    for table in ("events", "families", "alerts", "edits"):
        op.add_column(table, sa.Column("changed", sa.BigInteger()))
        _index(table, "volcano", "changed")
    _index("events", "magnitude")
    _index("events", "template_id")
    analyst = sa.literal_column("'analyst'")
    for name, part in {
        "reviewed": sa.column("class_by") == analyst,
        "awaiting_review": sa.column("class_by").is_distinct_from(analyst),
        "catalogued": sa.column("catalogued") == sa.true(),
        "single_station": sa.column("single_station") == sa.true(),
    }.items():
        where = {"sqlite_where": part, "postgresql_where": part}
        op.create_index(f"ix_events_{name}", "events", ["volcano", "time", "id"], **where)
    _index("families", "volcano", "restack_due")
    _index("edits", "time", "id")
    _index("edit_parts", "edit_id")
    for table in ("edits", "edit_parts"):
        _index(table, "event_id")
        _index(table, "family_id")


def _create(table: str, *columns: sa.Column, owners: dict[str, str], **options: bool) -> None:
    """The first column is the key."""
    references = (
        sa.ForeignKeyConstraint([name], [f"{owner}.id"], name=op.f(f"fk_{table}_{name}"))
        for name, owner in owners.items()
    )
    key = sa.PrimaryKeyConstraint(columns[0].name, name=op.f(f"pk_{table}"))
    op.create_table(table, *columns, *references, key, **options)


def _index(table: str, *columns: str) -> None:
    op.create_index(op.f(f"ix_{table}_{'_'.join(columns)}"), table, list(columns))
