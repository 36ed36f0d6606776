"""The upper temperature of each rating, and each hour's calm rating and margin for distance."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("ratings", sa.Column("temperature_upper_c", sa.Double(), nullable=True))
    for name in ("last_recent_calm_a", "mean_distance_spread", "mean_calm_a"):
        op.add_column("hours", sa.Column(name, sa.Double(), nullable=True))
