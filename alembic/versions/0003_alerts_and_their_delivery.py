"""Alerts and their delivery."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("level", sa.Text(), nullable=False),
        sa.Column("opened", TIME, nullable=False),
        sa.Column("escalated", TIME, nullable=True),
        sa.Column("closed", TIME, nullable=True),
        sa.Column("observed", sa.Double(), nullable=False),
        sa.Column("expected", sa.Double(), nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("provisional", sa.Boolean(), nullable=False),
        sa.Column("historical", sa.Boolean(), nullable=False),
        sa.Column("late_s", sa.Integer(), nullable=True),
        sa.Column("acknowledged", TIME, nullable=True),
        sa.Column("acknowledged_by", sa.Text(), nullable=True),
        sa.Column("reminders", sa.Integer(), nullable=False),
        sa.Column("told", TIME, nullable=True),
        sa.Column("told_data_time", TIME, nullable=True),
        sa.Column("provenance_id", ID, nullable=False),
        sa.ForeignKeyConstraint(
            ["provenance_id"], ["provenance.id"], name=op.f("fk_alerts_provenance_id")
        ),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_alerts_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_alerts")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_alerts_opened_id"), "alerts", ["opened", "id"])
    op.create_index(
        op.f("ix_alerts_volcano_historical_closed"), "alerts", ["volcano", "historical", "closed"]
    )
    op.create_table(
        "alert_transitions",
        sa.Column("id", ID, nullable=False),
        sa.Column("alert_id", ID, nullable=False),
        sa.Column("change", sa.Text(), nullable=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("level", sa.Text(), nullable=False),
        sa.Column("observed", sa.Double(), nullable=True),
        sa.Column("expected", sa.Double(), nullable=True),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=True),
        sa.Column("recorded", TIME, nullable=False),
        sa.ForeignKeyConstraint(
            ["alert_id"],
            ["alerts.id"],
            name=op.f("fk_alert_transitions_alert_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_alert_transitions")),
    )
    op.create_index(op.f("ix_alert_transitions_alert_id"), "alert_transitions", ["alert_id"])
    op.create_table(
        "rule_states",
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("live", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("swept", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("judged", TIME, nullable=True),
        sa.Column("silent_since", TIME, nullable=True),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_rule_states_volcano")),
        sa.PrimaryKeyConstraint("volcano", name=op.f("pk_rule_states")),
    )
    op.create_table(
        "live_spans",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_live_spans_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_live_spans")),
    )
    op.create_index(op.f("ix_live_spans_volcano_end_time"), "live_spans", ["volcano", "end_time"])
    op.create_table(
        "file_spans",
        sa.Column("id", ID, nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_file_spans_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_file_spans")),
    )
    op.create_index(op.f("ix_file_spans_volcano_end_time"), "file_spans", ["volcano", "end_time"])
    op.create_table(
        "outbox",
        sa.Column("id", ID, nullable=False),
        sa.Column("message_id", sa.Text(), nullable=False),
        sa.Column("volcano", sa.Text(), nullable=False),
        sa.Column("alert_id", ID, nullable=False),
        sa.Column("receiver", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("answer", sa.Text(), nullable=True),
        sa.Column("queued", TIME, nullable=False),
        sa.Column("due", TIME, nullable=False),
        sa.Column("finished", TIME, nullable=True),
        sa.ForeignKeyConstraint(["alert_id"], ["alerts.id"], name=op.f("fk_outbox_alert_id")),
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f("fk_outbox_volcano")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_outbox")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_outbox_alert_id"), "outbox", ["alert_id"])
    op.create_index(op.f("ix_outbox_state_receiver_id"), "outbox", ["state", "receiver", "id"])
    op.create_table(
        "gone_receivers",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("since", TIME, nullable=False),
        sa.PrimaryKeyConstraint("digest", name=op.f("pk_gone_receivers")),
    )
    op.create_table(
        "tokens",
        sa.Column("id", ID, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("created", TIME, nullable=False),
        sa.Column("last_used", TIME, nullable=True),
        sa.Column("revoked", TIME, nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_tokens")),
        sa.UniqueConstraint("digest", name=op.f("uq_tokens_digest")),
        sqlite_autoincrement=True,
    )
