"""Every table, for the migrations to be compared with."""

from pillan.store import tables

metadata = tables.metadata
