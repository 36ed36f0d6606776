"""The engine's checkpoints, and the steps that it has taken since them.

Which rating is a line's latest is now stored apart from the states of its spans.
"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("inbox", sa.Column("taken_ms", sa.BigInteger(), nullable=True))
    op.create_table(
        "checkpoints",
        sa.Column("region", sa.Text(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("grid_version", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("region", name=op.f("pk_checkpoints")),
    )
    op.create_table(
        "checkpoint_grids",
        sa.Column("region", sa.Text(), nullable=False),
        sa.Column("archive", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("region", name=op.f("pk_checkpoint_grids")),
    )
    op.create_table(
        "checkpoint_parts",
        sa.Column("region", sa.Text(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("region", "time_ms", "number", name=op.f("pk_checkpoint_parts")),
    )
    op.create_table(
        "steps",
        sa.Column("region", sa.Text(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("inputs", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("region", "time_ms", name=op.f("pk_steps")),
    )
    op.create_table(
        "latest_cycles",
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("valid_until_ms", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("line", name=op.f("pk_latest_cycles")),
    )
    op.execute("INSERT INTO latest_cycles SELECT line, time_ms, valid_until_ms FROM line_states")
    if op.get_bind().dialect.name == "postgresql":
        # These rows last for minutes, so compressing them costs time and saves no room.
        op.execute("ALTER TABLE inbox ALTER readings SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE checkpoint_grids ALTER archive SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE checkpoint_parts ALTER data SET STORAGE EXTERNAL")
