"""The tables of detection. A change here needs a migration in alembic/versions."""

import time
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    false,
    literal_column,
    true,
)

from pillan.model.measures import EVENT_MEASURES
from pillan.store.columns import Id, Time, changed_column, provenance_column, volcano_column

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def span_table(name: str, *columns: Column[Any]) -> Table:
    """Return a table that holds, for each volcano and key, spans of time that do not touch.

    The first of `columns`, if there is any, is the key.
    """
    return Table(
        name,
        metadata,
        Column("id", Id, primary_key=True),
        volcano_column(),
        *columns,
        Column("start_time", Time, nullable=False),
        Column("end_time", Time, nullable=False),
        Index(None, "volcano", *(key.name for key in columns[:1]), "end_time"),
    )


volcanoes = Table(
    "volcanoes",
    metadata,
    Column("id", Text, primary_key=True),
    # Every write starts by raising this, which serialises one volcano's writers.
    Column("revision", BigInteger, nullable=False, default=0),
    # Raised when a stack or template changes, so that others know to load them again.
    Column("family_revision", BigInteger, nullable=False, default=0),
    Column("processed_until", Time),
    # Whether detection has read all that there is, and waits for data.
    Column("idle", Boolean, nullable=False, default=True),
    Column("triggers_by_channel", JSON, nullable=False, default=dict),
    # By the wall clock: when the archive was last searched for data that came late.
    Column("archive_checked", Time),
)

provenance = Table(
    "provenance",
    metadata,
    Column("id", Id, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("version", Text, nullable=False),
    Column("settings", JSON, nullable=False),
    UniqueConstraint("digest"),
)

families = Table(
    "families",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("merged_into", Id, ForeignKey("families.id")),
    Column("size", Integer, nullable=False, default=0),
    Column("first_time", Time),
    Column("last_time", Time),
    Column("event_class", Text, nullable=False, default="unknown"),
    Column("label", Text),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("depth_km", Double),
    Column("stack", LargeBinary),
    Column("stack_size", Integer, nullable=False, default=0),
    # The stack is of overlapping events that did not trigger, and is compared with nothing.
    Column("from_repeats", Boolean, nullable=False, default=False, server_default=false()),
    Column("version", Integer, nullable=False, default=0),
    # The sample rate and band of the stack; one made with others is made again.
    Column("recipe", Text),
    provenance_column(nullable=True),
    # "analyst" keeps the class through later stacks.
    Column("class_by", Text),
    # The data time from which new events are no longer compared with it.
    Column("retired", Time),
    # The event that drift is measured from, and its compared windows.
    Column("reference_id", Id),
    Column("reference", LargeBinary),
    # The volcano's family_revision when this row last changed.
    Column("revision", BigInteger),
    Column("location_by", Text),
    # An analyst has changed its members since it was stacked.
    Column("restack_due", Boolean),
    # An imported catalogue's own name for it. Such a family has no stack.
    Column("source_name", Text),
    changed_column(),
    Index(None, "volcano", "changed"),
    Index(None, "volcano", "restack_due"),
    Index(None, "volcano", "id"),
    Index(None, "volcano", "revision"),
    Index(None, "volcano", "retired", "merged_into"),
    sqlite_autoincrement=True,
)

events = Table(
    "events",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("time", Time, nullable=False),
    Column("event_class", Text, nullable=False),
    Column("class_by", Text),
    Column("source_label", Text),
    *(Column(name, Double) for name in EVENT_MEASURES),
    Column("triggered", Boolean, nullable=False),
    Column("matched", Boolean, nullable=False),
    Column("catalogued", Boolean, nullable=False),
    # Seen by the dual-band picker alone, and so counted apart from the network's events.
    Column("single_station", Boolean, nullable=False),
    Column("stations", Integer),
    Column("family_id", Id, ForeignKey("families.id")),
    Column("family_by", Text),
    Column("correlation", Double),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("depth_km", Double),
    Column("location_by", Text),
    Column("magnitude", Double),
    Column("magnitude_type", Text),
    Column("magnitude_by", Text),
    Column("magnitude_error", Double),
    # An event that lost its evidence keeps its row, so that its id still resolves.
    Column("withdrawn", Boolean, nullable=False),
    Column("merged_into", Id, ForeignKey("events.id")),
    # These three are the best match's.
    Column("template_id", Id),
    Column("template_correlation", Double),
    Column("relative_magnitude", Double),
    # The best match by the template of another catalogue event.
    Column("catalogue_correlation", Double),
    # The analyst who entered it.
    Column("added_by", Text),
    # The family whose stack it matches, if an analyst merged that one into `family_id`.
    Column("branch_id", Id),
    # By the wall clock. A row that an earlier version wrote last has none.
    Column("updated", Time, default=time.time_ns, onupdate=time.time_ns),
    changed_column(),
    Index(None, "volcano", "changed"),
    Index(None, "time", "id"),
    Index(None, "volcano", "time", "id"),
    Index(None, "volcano", "event_class", "time", "id"),
    Index(None, "family_id", "time", "id"),
    Index(None, "magnitude"),
    Index(None, "template_id"),
    sqlite_autoincrement=True,
)

# The value stands in the SQL itself, so that a prepared statement can use the partial indexes.
IS_REVIEWED = events.c.class_by == literal_column("'analyst'")
AWAITS_REVIEW = events.c.class_by.is_distinct_from(literal_column("'analyst'"))
for _name, _part in {
    "reviewed": IS_REVIEWED,
    "awaiting_review": AWAITS_REVIEW,
    "catalogued": events.c.catalogued == true(),
    "single_station": events.c.single_station == true(),
}.items():
    _in_order = events.c["volcano", "time", "id"]
    Index(f"ix_events_{_name}", *_in_order, sqlite_where=_part, postgresql_where=_part)

templates = Table(
    "templates",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("family_id", Id, ForeignKey("families.id")),
    Column("event_id", Id, ForeignKey("events.id")),
    Column("state", Text, nullable=False),
    Column("event_class", Text, nullable=False),
    Column("magnitude", Double),
    Column("recipe", Text, nullable=False),
    Column("waveforms", LargeBinary, nullable=False),
    provenance_column(nullable=True),
    # The first onset of its event, or of its family's earliest.
    Column("time", Time),
    # The time of the catalogue line that it was cut for.
    Column("origin_time", Time),
    Column("channels", JSON),
    Column("state_by", Text),
    Column("reason", Text),
    Column("awake_since", Time),
    Index(None, "volcano", "state"),
    Index(None, "family_id"),
    Index(None, "event_id"),
    sqlite_autoincrement=True,
)

template_sources = Table(
    "template_sources",
    metadata,
    Column("event_id", Id, ForeignKey("events.id"), primary_key=True, autoincrement=False),
    Column("picks", JSON, nullable=False),
    Column("records", LargeBinary, nullable=False),
)
"""A catalogue template's raw miniSEED, from which it is cut again when the settings change."""

drift = Table(
    "drift",
    metadata,
    Column("event_id", Id, ForeignKey("events.id"), primary_key=True, autoincrement=False),
    Column("reference_id", Id, nullable=False),
    Column("correlation", Double),
)
"""A triggered member's correlation with its family's reference event."""

detections = Table(
    "detections",
    metadata,
    Column("id", Id, primary_key=True),
    Column("event_id", Id, ForeignKey("events.id"), nullable=False),
    Column("kind", Text, nullable=False),
    Column("time", Time, nullable=False),
    Column("event_class", Text, nullable=False),
    Column("stations", Integer),
    *(Column(name, Double) for name in EVENT_MEASURES),
    Column("template_id", Id, ForeignKey("templates.id")),
    Column("correlation", Double),
    Column("magnitude", Double),
    Column("detail", JSON, nullable=False),
    provenance_column(nullable=True),
    Index(None, "event_id"),
    Index(None, "template_id"),
)

coverage = span_table(
    "coverage",
    Column("channel", Text, nullable=False),
    provenance_column(),
)
"""The samples that the triggers have seen, and with which settings."""

exposure = span_table("exposure", Column("source", Text, nullable=False))
"""When the detector, or a catalogue, could have shown an event."""

scans_due = span_table(
    "scans_due",
    Column("template_id", Id, ForeignKey("templates.id"), nullable=False),
)
"""Where each template has yet to be matched."""

jobs_due = span_table("jobs_due", Column("job", Text, nullable=False))
"""The data time that each job has yet to work through."""

backfill_misses = span_table(
    "backfill_misses",
    Column("channel", Text, nullable=False),
    Column("source", Text, nullable=False),
)
"""What a data centre was asked for and did not have."""

channels = Table(
    "channels",
    metadata,
    Column("id", Text, primary_key=True),
    Column("last_sample", Time, nullable=False),
    Column("received", Time, nullable=False),
)

clock_faults = Table(
    "clock_faults",
    metadata,
    Column("channel", Text, primary_key=True),
    Column("start_time", Time, primary_key=True),
    Column("end_time", Time, nullable=False),
    Column("offset_s", Double, nullable=False),
    Column("ongoing", Boolean, nullable=False),
    Column("redated", Boolean, nullable=False),
)

feeds = Table(
    "feeds",
    metadata,
    Column("address", Text, primary_key=True),
    Column("connected", Boolean, nullable=False),
    Column("detail", Text, nullable=False),
    Column("reported", Time, nullable=False),
)
