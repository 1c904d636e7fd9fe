"""Amplitudes, tremor and station health."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
TIME = sa.DateTime(timezone=True)

_MEASURES = (
    "rsam_counts",
    "tremor_counts",
    "sustained_counts",
    "peak_hz",
    "band_05_1_counts",
    "band_1_2_counts",
    "band_2_4_counts",
    "band_4_8_counts",
    "band_8_16_counts",
    "velocity_nm_s",
    "displacement_nm",
)


def _create(table: str, key: list[str], *parts: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        *([sa.Column("id", ID, nullable=False)] if key == ["id"] else []),
        sa.Column("volcano", sa.Text(), nullable=False),
        *parts,
        sa.ForeignKeyConstraint(["volcano"], ["volcanoes.id"], name=op.f(f"fk_{table}_volcano")),
        sa.PrimaryKeyConstraint(*key, name=op.f(f"pk_{table}")),
        sqlite_autoincrement=table == "mutes",
    )


def _provenance(table: str) -> tuple[sa.schema.SchemaItem, ...]:
    name = op.f(f"fk_{table}_provenance_id")
    return (
        sa.Column("provenance_id", ID, nullable=False),
        sa.ForeignKeyConstraint(["provenance_id"], ["provenance.id"], name=name),
    )


def _index(table: str, *columns: str) -> None:
    op.create_index(op.f(f"ix_{table}_{'_'.join(columns)}"), table, list(columns))


def upgrade() -> None:
    _create(
        "amplitudes",
        ["id"],
        sa.Column("time", TIME, nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("clean_s", sa.Double(), nullable=False),
        sa.Column("clipped_s", sa.Double(), nullable=False),
        sa.Column("fault", sa.Text(), nullable=True),
        *(sa.Column(name, sa.Double(), nullable=True) for name in _MEASURES),
        *_provenance("amplitudes"),
    )
    _index("amplitudes", "volcano", "time", "id")
    _create(
        "amplitude_hours",
        ["volcano", "time"],
        sa.Column("time", TIME, nullable=False),
        sa.Column("levels", sa.JSON(), nullable=False),
        sa.Column("ratio", sa.Double(), nullable=True),
        sa.Column("raised", sa.Boolean(), nullable=False),
    )
    _create(
        "tremor_minutes",
        ["volcano", "time"],
        sa.Column("time", TIME, nullable=False),
        sa.Column("ratio", sa.Double(), nullable=False),
        sa.Column("stations", sa.Integer(), nullable=False),
        sa.Column("strongest", sa.Text(), nullable=False),
        sa.Column("peak_hz", sa.Double(), nullable=True),
        sa.Column("reduced_displacement_cm2", sa.Double(), nullable=True),
        sa.Column("arrestor_ratio", sa.Double(), nullable=True),
        *_provenance("tremor_minutes"),
    )
    _create(
        "channel_faults",
        ["id"],
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("fault", sa.Text(), nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=False),
    )
    _index("channel_faults", "volcano", "channel", "end_time")
    _index("channel_faults", "volcano", "end_time")
    _create(
        "clock_offsets",
        ["volcano", "time", "station"],
        sa.Column("time", TIME, nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("offset_s", sa.Double(), nullable=False),
        sa.Column("error_s", sa.Double(), nullable=False),
        sa.Column("events", sa.Integer(), nullable=False),
    )
    _create(
        "mutes",
        ["id"],
        sa.Column("target", sa.Text(), nullable=False),
        sa.Column("start_time", TIME, nullable=False),
        sa.Column("end_time", TIME, nullable=True),
        sa.Column("muted", TIME, nullable=False),
        sa.Column("muted_by", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("unmuted", TIME, nullable=True),
        sa.Column("unmuted_by", sa.Text(), nullable=True),
        sa.Column("unmute_reason", sa.Text(), nullable=True),
    )
