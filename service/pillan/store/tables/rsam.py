"""The tables of imported RSAM. A change here needs a migration.

They are apart from the detector's, so that neither can overwrite the other or learn from its unit.
"""

from sqlalchemy import JSON, Boolean, Column, Double, Index, Integer, Table, Text, UniqueConstraint

from pillan.store.columns import Id, Time, provenance_column, volcano_column
from pillan.store.tables import metadata

rsam_values = Table(
    "rsam_values",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("step_s", Integer, nullable=False),
    Column("channel", Text, nullable=False),
    Column("time", Time, nullable=False),
    Column("rsam", Double, nullable=False),
    UniqueConstraint("volcano", "step_s", "channel", "time"),
    Index(None, "volcano", "time", "id"),
)
"""One channel in the step that starts at `time`."""

rsam_periods = Table(
    "rsam_periods",
    metadata,
    volcano_column(primary_key=True),
    Column("time", Time, primary_key=True),
    Column("step_s", Integer, primary_key=True),
    Column("end_time", Time, nullable=False),
    Column("levels", JSON, nullable=False),
    Column("ratio", Double),
    Column("raised", Boolean, nullable=False),
    provenance_column(),
)
"""As `amplitude_hours`, for each hour or longer step of the series that share a step."""

rsam_tremor = Table(
    "rsam_tremor",
    metadata,
    volcano_column(primary_key=True),
    Column("time", Time, primary_key=True),
    Column("step_s", Integer, primary_key=True),
    Column("ratio", Double, nullable=False),
    Column("stations", Integer, nullable=False),
    Column("strongest", Text, nullable=False),
    Column("arrestor_ratio", Double),
    Column("quiet_known", Boolean, nullable=False),
)
"""As `tremor_minutes`. `science.amplitude.series.RaisedStep` describes the columns."""
