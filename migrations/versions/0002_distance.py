"""The upper temperature of each rating, and the margin for distance in each hour."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("ratings", sa.Column("temperature_upper_c", sa.Double(), nullable=True))
    op.add_column("hours", sa.Column("mean_distance_spread", sa.Double(), nullable=True))
