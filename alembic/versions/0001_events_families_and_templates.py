"""Events, families and templates."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "channels",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("last_sample", TIME, nullable=False),
        sa.Column("received", TIME, nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_channels")),
    )
    op.create_table(
        "feeds",
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("connected", sa.Boolean(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("reported", TIME, nullable=False),
        sa.PrimaryKeyConstraint("address", name=op.f("pk_feeds")),
    )
    op.create_table(
        "provenance",
        sa.Column("id", ID, nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_provenance")),
        sa.UniqueConstraint("digest", name=op.f("uq_provenance_digest")),
    )
    op.create_table(
        "volcanoes",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("family_revision", sa.BigInteger(), nullable=False),
        sa.Column("processed_until", TIME, nullable=True),
        sa.Column("idle", sa.Boolean(), nullable=False),
        sa.Column("triggers_by_channel", sa.JSON(), nullable=False),
        sa.Column("archive_checked", TIME, nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_volcanoes")),
    )
    op.create_table(
        "coverage",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("provenance_id", ID, nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["provenance_id"], ["provenance.id"], name=op.f("fk_coverage_provenance_id")
        ),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_coverage_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_coverage")),
    )
    with op.batch_alter_table("coverage", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_coverage_volcano_channel_end_time"),
            ["volcano", "channel", "end_time"],
            unique=False,
        )

    op.create_table(
        "exposure",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_exposure_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_exposure")),
    )
    with op.batch_alter_table("exposure", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_exposure_volcano_source_end_time"),
            ["volcano", "source", "end_time"],
            unique=False,
        )

    op.create_table(
        "families",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("merged_into", ID, nullable=True),
        sa.Column("size", sa.Integer(), nullable=False),
        sa.Column("first_time", TIME, nullable=True),
        sa.Column("last_time", TIME, nullable=True),
        sa.Column("event_class", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("depth_km", sa.Double(), nullable=True),
        sa.Column("stack", sa.LargeBinary(), nullable=True),
        sa.Column("stack_size", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("recipe", sa.Text(), nullable=True),
        sa.Column("provenance_id", ID, nullable=True),
        sa.ForeignKeyConstraint(
            ["merged_into"], ["families.id"], name=op.f("fk_families_merged_into")
        ),
        sa.ForeignKeyConstraint(
            ["provenance_id"], ["provenance.id"], name=op.f("fk_families_provenance_id")
        ),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_families_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_families")),
        sqlite_autoincrement=True,
    )
    with op.batch_alter_table("families", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_families_volcano_id"), ["volcano", "id"], unique=False)

    op.create_table(
        "jobs_due",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("job", sa.Text(), nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_jobs_due_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_jobs_due")),
    )
    with op.batch_alter_table("jobs_due", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_jobs_due_volcano_job_end_time"),
            ["volcano", "job", "end_time"],
            unique=False,
        )

    op.create_table(
        "events",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("event_class", sa.Text(), nullable=False),
        sa.Column("class_by", sa.Text(), nullable=True),
        sa.Column("source_label", sa.Text(), nullable=True),
        sa.Column("frequency_index", sa.Double(), nullable=True),
        sa.Column("triggered", sa.Boolean(), nullable=False),
        sa.Column("matched", sa.Boolean(), nullable=False),
        sa.Column("catalogued", sa.Boolean(), nullable=False),
        sa.Column("single_station", sa.Boolean(), nullable=False),
        sa.Column("stations", sa.Integer(), nullable=True),
        sa.Column("family_id", ID, nullable=True),
        sa.Column("family_by", sa.Text(), nullable=True),
        sa.Column("correlation", sa.Double(), nullable=True),
        sa.Column("latitude", sa.Double(), nullable=True),
        sa.Column("longitude", sa.Double(), nullable=True),
        sa.Column("depth_km", sa.Double(), nullable=True),
        sa.Column("location_by", sa.Text(), nullable=True),
        sa.Column("magnitude", sa.Double(), nullable=True),
        sa.Column("magnitude_type", sa.Text(), nullable=True),
        sa.Column("magnitude_by", sa.Text(), nullable=True),
        sa.Column("withdrawn", sa.Boolean(), nullable=False),
        sa.Column("merged_into", ID, nullable=True),
        sa.ForeignKeyConstraint(["family_id"], ["families.id"], name=op.f("fk_events_family_id")),
        sa.ForeignKeyConstraint(["merged_into"], ["events.id"], name=op.f("fk_events_merged_into")),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_events_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_events")),
        sqlite_autoincrement=True,
    )
    with op.batch_alter_table("events", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_events_family_id_time_id"), ["family_id", "time", "id"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_events_time_id"), ["time", "id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_events_volcano_event_class_time_id"),
            ["volcano", "event_class", "time", "id"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_events_volcano_time_id"), ["volcano", "time", "id"], unique=False
        )

    op.create_table(
        "templates",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("family_id", ID, nullable=True),
        sa.Column("event_id", ID, nullable=True),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("event_class", sa.Text(), nullable=False),
        sa.Column("magnitude", sa.Double(), nullable=True),
        sa.Column("recipe", sa.Text(), nullable=False),
        sa.Column("waveforms", sa.LargeBinary(), nullable=False),
        sa.Column("provenance_id", ID, nullable=True),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name=op.f("fk_templates_event_id")),
        sa.ForeignKeyConstraint(
            ["family_id"], ["families.id"], name=op.f("fk_templates_family_id")
        ),
        sa.ForeignKeyConstraint(
            ["provenance_id"], ["provenance.id"], name=op.f("fk_templates_provenance_id")
        ),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_templates_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_templates")),
        sqlite_autoincrement=True,
    )
    with op.batch_alter_table("templates", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_templates_family_id"), ["family_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_templates_volcano_state"), ["volcano", "state"], unique=False
        )

    op.create_table(
        "detections",
        sa.Column("id", ID, nullable=False),
        sa.Column("event_id", ID, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("event_class", sa.Text(), nullable=False),
        sa.Column("stations", sa.Integer(), nullable=True),
        sa.Column("frequency_index", sa.Double(), nullable=True),
        sa.Column("template_id", ID, nullable=True),
        sa.Column("correlation", sa.Double(), nullable=True),
        sa.Column("magnitude", sa.Double(), nullable=True),
        sa.Column("detail", sa.JSON(), nullable=False),
        sa.Column("provenance_id", ID, nullable=True),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name=op.f("fk_detections_event_id")),
        sa.ForeignKeyConstraint(
            ["provenance_id"], ["provenance.id"], name=op.f("fk_detections_provenance_id")
        ),
        sa.ForeignKeyConstraint(
            ["template_id"], ["templates.id"], name=op.f("fk_detections_template_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_detections")),
    )
    with op.batch_alter_table("detections", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_detections_event_id"), ["event_id"], unique=False)
        batch_op.create_index(
            batch_op.f("ix_detections_template_id"), ["template_id"], unique=False
        )

    op.create_table(
        "scans_due",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("template_id", ID, nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["template_id"], ["templates.id"], name=op.f("fk_scans_due_template_id")
        ),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_scans_due_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_scans_due")),
    )
    with op.batch_alter_table("scans_due", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_scans_due_volcano_template_id_end_time"),
            ["volcano", "template_id", "end_time"],
            unique=False,
        )
