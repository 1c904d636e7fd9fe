"""Catalogue templates, templates that rest, and the families' drift."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    added = {
        "templates": {
            "time": TIME,
            "origin_time": TIME,
            "channels": sa.JSON(),
            "state_by": sa.Text(),
            "reason": sa.Text(),
            "awake_since": TIME,
        },
        "families": {
            "class_by": sa.Text(),
            "retired": TIME,
            "reference_id": ID,
            "reference": sa.LargeBinary(),
            "revision": sa.BigInteger(),
        },
        "events": {
            "template_id": ID,
            "template_correlation": sa.Double(),
            "catalogue_correlation": sa.Double(),
            "relative_magnitude": sa.Double(),
        },
    }
    for table, columns in added.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
    op.create_index(op.f("ix_templates_event_id"), "templates", ["event_id"])
    op.create_index(op.f("ix_families_volcano_revision"), "families", ["volcano", "revision"])
    op.create_index(
        op.f("ix_families_volcano_retired_merged_into"),
        "families",
        ["volcano", "retired", "merged_into"],
    )
    op.create_table(
        "template_sources",
        sa.Column("event_id", ID, nullable=False, autoincrement=False),
        sa.Column("picks", sa.JSON(), nullable=False),
        sa.Column("records", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["event_id"], ["events.id"], name=op.f("fk_template_sources_event_id")
        ),
        sa.PrimaryKeyConstraint("event_id", name=op.f("pk_template_sources")),
    )
    op.create_table(
        "drift",
        sa.Column("event_id", ID, nullable=False, autoincrement=False),
        sa.Column("reference_id", ID, nullable=False),
        sa.Column("correlation", sa.Double()),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name=op.f("fk_drift_event_id")),
        sa.PrimaryKeyConstraint("event_id", name=op.f("pk_drift")),
    )
