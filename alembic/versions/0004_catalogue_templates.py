"""Catalogue templates, and templates that rest."""

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    pass
