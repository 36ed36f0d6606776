"""Each rating's clearance margin, and sensors' readings beside the model."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("ratings", sa.Column("clearance_margin_m", sa.Double(), nullable=True))
    figures = "measured_c", "modelled_c", "wind_factor", "mean_error_k", "rms_error_k"
    op.create_table(
        "sensor_comparisons",
        sa.Column("sensor", sa.Text(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        *(sa.Column(name, sa.Double(), nullable=False) for name in figures),
        sa.Column("status", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("sensor", "time_ms", name=op.f("pk_sensor_comparisons")),
        sqlite_with_rowid=False,
    )
