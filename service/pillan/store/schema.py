"""Every table, for the migrations to be compared with."""

from pillan.store import (
    alert_tables,
    amplitude_tables,
    history_tables,
    noise_tables,
    regional_tables,
    tables,
)  # noqa: F401

metadata = tables.metadata
