"""The tables of alerts, their delivery, and the tokens that may acknowledge them."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
)

from pillan.store.columns import Id, Time, changed_column, provenance_column, volcano_column
from pillan.store.tables import metadata, span_table

alerts = Table(
    "alerts",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("rule", Text, nullable=False),
    Column("level", Text, nullable=False),
    Column("opened", Time, nullable=False),
    Column("escalated", Time),
    Column("closed", Time),
    Column("observed", Double, nullable=False),
    Column("expected", Double),
    Column("message", Text, nullable=False),
    Column("note", Text),
    Column("provisional", Boolean, nullable=False),
    Column("historical", Boolean, nullable=False),
    Column("late_s", Integer),
    Column("acknowledged", Time),
    Column("acknowledged_by", Text),
    Column("reminders", Integer, nullable=False, default=0),
    # The last notification: by the wall clock, and by the data's (the same but in a replay).
    Column("told", Time),
    Column("told_data_time", Time),
    provenance_column(),
    changed_column(),
    Column("warning_at", Time),
    Column("critical_at", Time),
    Column("causes", JSON, nullable=False, server_default="[]"),
    # What `message` and `note`, which are the English as it was sent, were made from.
    Column("message_facts", JSON(none_as_null=True)),
    Column("note_facts", JSON(none_as_null=True)),
    Index(None, "volcano", "changed"),
    Index(None, "opened", "id"),
    Index(None, "volcano", "historical", "closed"),
    sqlite_autoincrement=True,
)

alert_transitions = Table(
    "alert_transitions",
    metadata,
    Column("id", Id, primary_key=True),
    Column("alert_id", Id, ForeignKey("alerts.id", ondelete="CASCADE"), nullable=False),
    Column("change", Text, nullable=False),
    Column("time", Time, nullable=False),
    Column("level", Text, nullable=False),
    Column("observed", Double),
    Column("expected", Double),
    Column("message", Text, nullable=False),
    Column("author", Text),
    Column("recorded", Time, nullable=False),
    # All that the alert held from then on, or null if they had not changed.
    Column("causes", JSON(none_as_null=True)),
    Column("message_facts", JSON(none_as_null=True)),
    Index(None, "alert_id"),
)

rule_states = Table(
    "rule_states",
    metadata,
    volcano_column(primary_key=True),
    # Raised with every change of either state, so that a runner knows when its own is stale.
    Column("revision", BigInteger, nullable=False, default=0),
    Column("live", JSON(none_as_null=True)),
    # The state at the end of the last run over the stored history.
    Column("swept", JSON(none_as_null=True)),
    # By the wall clock: when the live rules last judged a minute.
    Column("judged", Time),
    # By the wall clock: the last packet before the open `feed` alert.
    Column("silent_since", Time),
)


live_spans = span_table("live_spans")
"""The data time that is the live rules' to judge: what the live worker has finished with."""

file_spans = span_table("file_spans")
"""The data time that came from files, which is not live even if the live worker reaches it."""

outbox = Table(
    "outbox",
    metadata,
    Column("id", Id, primary_key=True),
    Column("message_id", Text, nullable=False),
    volcano_column(),
    Column("alert_id", Id, ForeignKey("alerts.id"), nullable=False),
    Column("receiver", Text, nullable=False),
    # `opened`, `escalated`, `reminder` or `closed`.
    Column("kind", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("attempts", Integer, nullable=False, default=0),
    Column("answer", Text),
    # These three are the wall clock's. A sender holds a message by moving `due` ahead.
    Column("queued", Time, nullable=False),
    Column("due", Time, nullable=False),
    Column("finished", Time),
    Index(None, "state", "receiver", "id"),
    Index(None, "alert_id"),
    sqlite_autoincrement=True,
)

gone_receivers = Table(
    "gone_receivers",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("since", Time, nullable=False),
)
"""The webhooks that answered 410."""

tokens = Table(
    "tokens",
    metadata,
    Column("id", Id, primary_key=True),
    Column("name", Text, nullable=False),
    Column("digest", Text, nullable=False),
    Column("created", Time, nullable=False),
    Column("last_used", Time),
    Column("revoked", Time),
    UniqueConstraint("digest"),
    sqlite_autoincrement=True,
)
