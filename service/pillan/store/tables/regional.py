"""The table of what a regional catalogue says."""

from sqlalchemy import Column, Text

from pillan.store.tables import span_table

regional_arrivals = span_table("regional_arrivals", Column("phase", Text, nullable=False))
"""When the P or S waves of a regional catalogue's earthquakes are due at the volcano."""
