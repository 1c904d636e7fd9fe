"""Every table, for the migrations to be compared with."""

from pillan.store import (  # noqa: F401
    alert_tables,
    amplitude_tables,
    history_tables,
    location_tables,
    magnitude_tables,
    noise_tables,
    regional_tables,
    review_tables,
    rsam_tables,
    source_tables,
    tables,
    worker_tables,
)

metadata = tables.metadata
