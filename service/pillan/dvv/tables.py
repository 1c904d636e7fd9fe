"""The tables of noise correlations and dv/v. A change needs a migration in alembic/versions."""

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
    Table,
    Text,
    UniqueConstraint,
)

from pillan.store.columns import Id, Time, provenance_column, volcano_column
from pillan.store.tables import metadata


def _pair_and_day() -> tuple[Column[Any], Column[Any]]:
    return (
        Column("pair_id", Id, ForeignKey("noise_pairs.id"), primary_key=True),
        Column("day", Time, primary_key=True),
    )


noise_pairs = Table(
    "noise_pairs",
    metadata,
    Column("id", Id, primary_key=True),
    volcano_column(),
    Column("name", Text, nullable=False),
    # The earliest day whose value is out of date, and how often that has been set.
    Column("due_from", Time),
    Column("revision", BigInteger, nullable=False, default=0),
    # How the stored values were measured.
    provenance_column(nullable=True),
    Column("reference_start", Time),
    Column("reference_end", Time),
    Column("reference_days", Integer, nullable=False, default=0),
    Column("provisional", Boolean, nullable=False, default=False),
    Column("problem", Text),
    UniqueConstraint("volcano", "name"),
)
"""Each pair of stations, and a row for the network's series."""

noise_functions = Table(
    "noise_functions",
    metadata,
    *_pair_and_day(),
    Column("rate_hz", Double, nullable=False),
    Column("coverage", Double),
    Column("origin", JSON, nullable=False),
    provenance_column(),
    # Little-endian float32, with zero lag in the middle.
    Column("samples", LargeBinary, nullable=False),
)

noise_days = Table(
    "noise_days",
    metadata,
    volcano_column(primary_key=True),
    Column("day", Time, primary_key=True),
    Column("digest", Text, nullable=False),
)
"""The days that have been correlated, with a digest of the files, responses and settings."""

dvv_values = Table(
    "dvv_values",
    metadata,
    *_pair_and_day(),
    Column("dvv_percent", Double),
    Column("error_percent", Double),
    Column("correlation", Double),
    Column("clock_error_s", Double),
    Column("mwcs_percent", Double),
    Column("coverage", Double),
    Column("pairs", Integer),
    Column("accepted", Boolean, nullable=False),
    Column("flags", Text, nullable=False),
    Index(None, "day", "pair_id"),
)
