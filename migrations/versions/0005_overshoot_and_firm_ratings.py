"""Each rating's firm emergency ratings, and what the overshoot limit took from it."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("ratings", sa.Column("firm_a", sa.JSON(), nullable=True))
    for name in (
        "overshoot_cost_a",
        "station_frees_a",
        "open_terrain_frees_a",
        "fast_dispatch_frees_a",
    ):
        op.add_column("ratings", sa.Column(name, sa.Double(), nullable=True))
