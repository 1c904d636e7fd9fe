"""The table of running workers. It says who is there; only the locks decide who may write."""

from sqlalchemy import JSON, Column, Integer, Table, Text

from pillan.store.columns import Time
from pillan.store.tables import metadata

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("pid", Integer, nullable=False),
    Column("version", Text, nullable=False),
    Column("roles", JSON, nullable=False),
    # A digest of the volcanoes' settings, which shows a worker that has yet to read new ones.
    Column("settings", Text, nullable=False),
    # The assignments that it is willing to do, and those that it does.
    Column("offers", JSON, nullable=False),
    Column("holds", JSON, nullable=False),
    Column("started", Time, nullable=False),
    # By the database server's clock, so that the workers' clocks need not agree.
    Column("seen", Time, nullable=False),
)
