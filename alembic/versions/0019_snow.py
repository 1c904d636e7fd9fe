"""Snow on the ground and snowfall in the weather."""

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    op.add_column("weather", sa.Column("snow_water_mm", sa.Double(), nullable=True))
    op.add_column("weather", sa.Column("snowfall_cm", sa.Double(), nullable=True))
