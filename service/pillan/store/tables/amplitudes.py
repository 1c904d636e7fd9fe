"""The tables of amplitude and station health. A change here needs a migration."""

from sqlalchemy import JSON, Boolean, Column, Double, Index, Integer, Table, Text, true

from pillan.store.columns import Id, Time, provenance_column, volcano_column
from pillan.store.tables import metadata, span_table

OCTAVE_COLUMNS = tuple(f"band_{each}_counts" for each in ("05_1", "1_2", "2_4", "4_8", "8_16"))
LEVEL_COLUMNS = ("rsam_counts", "tremor_counts", "sustained_counts", "peak_hz", *OCTAVE_COLUMNS)

amplitudes = Table(
    "amplitudes",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("time", Time, nullable=False),
    Column("channel", Text, nullable=False),
    Column("clean_s", Double, nullable=False),
    Column("clipped_s", Double, nullable=False),
    Column("fault", Text),
    *(Column(name, Double) for name in (*LEVEL_COLUMNS, "velocity_nm_s", "displacement_nm")),
    provenance_column(),
    Index(None, "volcano", "time", "id"),
)
"""One channel in the minute that starts at `time`."""

amplitude_hours = Table(
    "amplitude_hours",
    metadata,
    volcano_column(primary_key=True),
    Column("time", Time, primary_key=True),
    # By channel, the median of `sustained_counts`.
    Column("levels", JSON, nullable=False),
    Column("ratio", Double),
    Column("raised", Boolean, nullable=False),
)
"""The network's amplitude over its usual one. A raised hour is not learnt as usual."""

tremor_minutes = Table(
    "tremor_minutes",
    metadata,
    volcano_column(primary_key=True),
    Column("time", Time, primary_key=True),
    Column("ratio", Double),
    Column("stations", Integer, nullable=False),
    Column("strongest", Text, nullable=False),
    Column("peak_hz", Double),
    Column("reduced_displacement_cm2", Double),
    Column("arrestor_ratio", Double),
    Column("coherence", Double),
    Column("clipping", Integer, nullable=False, server_default="0"),
    Column("quiet_known", Boolean, nullable=False, server_default=true()),
    provenance_column(),
)
"""Only the minutes of tremor. `alerts.measures.TremorMinute` describes the columns."""

channel_faults = span_table(
    "channel_faults",
    Column("channel", Text, nullable=False),
    Column("fault", Text, nullable=False),
)
Index(None, channel_faults.c.volcano, channel_faults.c.end_time)

clock_offsets = Table(
    "clock_offsets",
    metadata,
    volcano_column(primary_key=True),
    Column("time", Time, primary_key=True),
    Column("station", Text, primary_key=True),
    Column("offset_s", Double, nullable=False),
    Column("error_s", Double, nullable=False),
    Column("events", Integer, nullable=False),
)
"""From the repeating events of the hour before `time`."""

mutes = Table(
    "mutes",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    # A channel's id, or NET.STA for all of a station's.
    Column("target", Text, nullable=False),
    Column("start_time", Time, nullable=False),
    Column("end_time", Time),
    Column("muted", Time, nullable=False),
    Column("muted_by", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("unmuted", Time),
    Column("unmuted_by", Text),
    Column("unmute_reason", Text),
    sqlite_autoincrement=True,
)
"""The span is in data time, and `muted` and `unmuted` are by the wall clock."""
