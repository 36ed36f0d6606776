"""Readings, ratings, alarms and the engine's state."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "alarms",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("severity", sa.Text(), nullable=False),
        sa.Column("raised_ms", sa.BigInteger(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("cleared_ms", sa.BigInteger(), nullable=True),
        sa.Column("acknowledged_ms", sa.BigInteger(), nullable=True),
        sa.Column("acknowledged_by", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_alarms")),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_alarms_open", "alarms", ["cleared_ms", "line", "kind"], unique=False)
    op.create_table(
        "engine_state",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("snapshot", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_engine_state")),
    )
    op.create_table(
        "grids",
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("first_used_ms", sa.BigInteger(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("version", name=op.f("pk_grids")),
    )
    op.create_table(
        "hours",
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("measured_share", sa.Double(), nullable=True),
        sa.Column("dynamic_share", sa.Double(), nullable=True),
        sa.Column("mean_conductor_a", sa.Double(), nullable=True),
        sa.Column("mean_allowed_a", sa.Double(), nullable=True),
        sa.Column("mean_air_temperature_c", sa.Double(), nullable=True),
        sa.Column("mean_continuous_a", sa.Double(), nullable=True),
        sa.Column("mean_static_a", sa.Double(), nullable=True),
        sa.Column("lowest_continuous_a", sa.Double(), nullable=True),
        sa.Column("peak_temperature_c", sa.Double(), nullable=True),
        sa.Column("peak_current_a", sa.Double(), nullable=True),
        sa.Column("last_recent_a", sa.Double(), nullable=True),
        sa.Column("last_air_temperature_c", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("line", "start_ms", name=op.f("pk_hours")),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_hours_start", "hours", ["start_ms"], unique=False)
    op.create_table(
        "inbox",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("region", sa.Text(), nullable=False),
        sa.Column("first_ms", sa.BigInteger(), nullable=False),
        sa.Column("readings", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_inbox")),
    )
    op.create_table(
        "issued_forecasts",
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("issued_ms", sa.BigInteger(), nullable=False),
        sa.Column("periods", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("line", "issued_ms", name=op.f("pk_issued_forecasts")),
    )
    op.create_table(
        "line_states",
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("valid_until_ms", sa.BigInteger(), nullable=False),
        sa.Column("spans", sa.LargeBinary(), nullable=False),
        sa.Column("elements", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("line", name=op.f("pk_line_states")),
    )
    op.create_table(
        "outbox",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("region", sa.Text(), nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("payload", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_outbox")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "outlooks",
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("issued_ms", sa.BigInteger(), nullable=False),
        sa.Column("grid_version", sa.Text(), nullable=False),
        sa.Column("outlook", sa.LargeBinary(), nullable=False),
        sa.Column("scores", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("line", name=op.f("pk_outlooks")),
    )
    op.create_table(
        "overrides",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("end_ms", sa.BigInteger(), nullable=False),
        sa.Column("rating_a", sa.Double(), nullable=True),
        sa.Column("percent", sa.Double(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("created_ms", sa.BigInteger(), nullable=False),
        sa.Column("ended_ms", sa.BigInteger(), nullable=True),
        sa.Column("ended_by", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_overrides")),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_overrides_end", "overrides", ["end_ms"], unique=False)
    op.create_table(
        "ratings",
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("current_a", sa.Double(), nullable=True),
        sa.Column("temperature_c", sa.Double(), nullable=True),
        sa.Column("hottest_span", sa.Text(), nullable=True),
        sa.Column("minutes_to_limit", sa.Double(), nullable=True),
        sa.Column("continuous_a", sa.Double(), nullable=False),
        sa.Column("instantaneous_a", sa.Double(), nullable=False),
        sa.Column("static_a", sa.Double(), nullable=False),
        sa.Column("emergency_a", sa.JSON(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("limited_by_kind", sa.Text(), nullable=False),
        sa.Column("limited_by_id", sa.Text(), nullable=False),
        sa.Column("freed_a", sa.Double(), nullable=True),
        sa.Column("air_temperature_c", sa.Double(), nullable=True),
        sa.Column("wind_speed_ms", sa.Double(), nullable=True),
        sa.Column("attack_angle_deg", sa.Double(), nullable=True),
        sa.Column("incident_irradiance_wm2", sa.Double(), nullable=True),
        sa.Column("quality", sa.Text(), nullable=False),
        sa.Column("voltage_kv", sa.Double(), nullable=False),
        sa.Column("grid_version", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("line", "time_ms", name=op.f("pk_ratings")),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "series",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("field", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_series")),
        sa.UniqueConstraint("source", "field", name=op.f("uq_series_source")),
    )
    op.create_table(
        "set_aside",
        sa.Column("feed", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.Column("last_ms", sa.BigInteger(), nullable=False),
        sa.Column("last_detail", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("feed", "source", "reason", name=op.f("pk_set_aside")),
    )
    op.create_table(
        "tokens",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("created_ms", sa.BigInteger(), nullable=False),
        sa.Column("revoked_ms", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_tokens")),
    )
    op.create_table(
        "weather_forecasts",
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("point", sa.Text(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("received_ms", sa.BigInteger(), nullable=False),
        sa.Column("samples", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("source", "point", name=op.f("pk_weather_forecasts")),
    )
    op.create_table(
        "readings",
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.Column("received_ms", sa.BigInteger(), nullable=False),
        sa.Column("set_aside", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=op.f("fk_readings_series_id")),
        sa.PrimaryKeyConstraint("series_id", "time_ms", name=op.f("pk_readings")),
        sqlite_with_rowid=False,
    )
    if op.get_bind().dialect.name == "postgresql":
        # Floats hardly compress, and trying would take a fifth of a large grid's cycle.
        op.execute("ALTER TABLE engine_state ALTER snapshot SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE line_states ALTER spans SET STORAGE EXTERNAL")
        op.execute("ALTER TABLE line_states SET (toast_tuple_target = 8160)")
