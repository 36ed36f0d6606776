"""Narrow tables for ratings and readings, behind views that have the old tables' names.

The old ratings wait in `old_ratings` for the next migration, which moves them.
"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY

revision = "0006"
down_revision = "0005"

PLACES = range(1, 11)
IN_THOUSANDTHS = ["temperature_c", "temperature_upper_c"]
WEATHER = ["air_temperature_c", "wind_speed_ms", "attack_angle_deg", "incident_irradiance_wm2"]
SAVINGS = [
    "freed_a",
    "overshoot_cost_a",
    "station_frees_a",
    "open_terrain_frees_a",
    "fast_dispatch_frees_a",
]
IN_TENTHS = [
    "current_a",
    "continuous_a",
    "instantaneous_a",
    *SAVINGS,
    *(f"{kind}_{place}_a" for kind in ("emergency", "firm") for place in PLACES),
]


def upgrade() -> None:
    is_postgres = op.get_bind().dialect.name == "postgresql"
    op.rename_table("ratings", "old_ratings")
    create_rating_tables()
    op.execute(ratings_view(is_postgres))

    op.rename_table("readings", "recent_readings")
    if is_postgres:  # SQLite does not check the key, and could drop it only by copying every row
        op.drop_constraint("fk_readings_series_id", "recent_readings")
    create_reading_days()
    op.execute(readings_view(is_postgres))


def create_rating_tables() -> None:
    op.create_table(
        "labels",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_labels")),
        sa.UniqueConstraint("label", name=op.f("uq_labels_label")),
    )
    context = [
        sa.Column("grid_version", sa.Text(), nullable=False),
        sa.Column("voltage_kv", sa.Double(), nullable=False),
        sa.Column("static_a", sa.Double(), nullable=False),
        sa.Column("emergency_minutes", sa.Text(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("limited_by_kind", sa.Text(), nullable=False),
        sa.Column("quality", sa.Text(), nullable=False),
    ]
    op.create_table(
        "rating_contexts",
        sa.Column("id", sa.Integer(), nullable=False),
        *context,
        sa.PrimaryKeyConstraint("id", name=op.f("pk_rating_contexts")),
        sa.UniqueConstraint(
            *(column.name for column in context), name=op.f("uq_rating_contexts_grid_version")
        ),
    )
    op.create_table(
        "cycle_ratings",
        sa.Column("time_ms", sa.BigInteger(), nullable=False),
        sa.Column("line_id", sa.Integer(), nullable=False),
        sa.Column("context_id", sa.Integer(), nullable=False),
        sa.Column("hottest_span_id", sa.Integer()),
        sa.Column("limiter_id", sa.Integer(), nullable=False),
        *(sa.Column(f"{name}_x1000", sa.Integer()) for name in IN_THOUSANDTHS + WEATHER),
        *(sa.Column(f"{name}_x10", sa.SmallInteger()) for name in IN_TENTHS),
        sa.Column("clearance_margin_m", sa.Double()),
        sa.Column("minutes_to_limit", sa.Double()),
        *(sa.Column(name, sa.Double()) for name in IN_THOUSANDTHS + IN_TENTHS),
        sa.PrimaryKeyConstraint("line_id", "time_ms", name=op.f("pk_cycle_ratings")),
        postgresql_partition_by="RANGE (time_ms)",
        sqlite_with_rowid=False,
    )
    op.create_table(
        "hourly_extremes",
        sa.Column("start_ms", sa.BigInteger(), nullable=False),
        sa.Column("lowest_ms", sa.BigInteger(), nullable=False),
        sa.Column("lowest_a", sa.Double(), nullable=False),
        sa.Column("current_a", sa.Double()),
        sa.Column("temperature_c", sa.Double()),
        sa.Column("temperature_upper_c", sa.Double()),
        sa.Column("clearance_margin_m", sa.Double()),
        sa.Column("line_id", sa.Integer(), nullable=False),
        sa.Column("has_backfilled", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("line_id", "start_ms", name=op.f("pk_hourly_extremes")),
        sqlite_with_rowid=False,
    )


def create_reading_days() -> None:
    def array_of(kind: sa.types.TypeEngine) -> sa.types.TypeEngine:
        return ARRAY(kind).with_variant(sa.JSON(), "sqlite")

    op.create_table(
        "reading_days",
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.Column("day_ms", sa.BigInteger(), nullable=False),
        sa.Column("last_received_ms", sa.BigInteger(), nullable=False),
        sa.Column("offsets_ms", array_of(sa.Integer()), nullable=False),
        sa.Column("readings", array_of(sa.Double()), nullable=False),
        sa.Column("delays_ms", array_of(sa.BigInteger()), nullable=False),
        sa.Column("set_aside", array_of(sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(
            ["series_id"], ["series.id"], name=op.f("fk_reading_days_series_id")
        ),
        sa.PrimaryKeyConstraint("series_id", "day_ms", name=op.f("pk_reading_days")),
    )
    op.create_index("ix_reading_days_day", "reading_days", ["day_ms"])


def figure(name: str) -> str:
    """Return the SQL for a figure in its own unit, from whichever column has it."""
    scale = 10 if name in IN_TENTHS else 1000
    narrow = f"CAST(cycle.{name}_x{scale} AS double precision) / {scale}"
    return narrow if name in WEATHER else f"coalesce({narrow}, cycle.{name})"


def by_minutes(kind: str, is_postgres: bool) -> str:
    """Return the SQL for the text of a JSON object of ratings by their minutes, or else NULL."""
    members = []
    for place in PLACES:
        minutes = f"split_part(context.emergency_minutes, ',', {place})"
        if not is_postgres:
            minutes = f"json_extract('[' || context.emergency_minutes || ']', '$[{place - 1}]')"
        column = f"{kind}_{place}_a"
        is_unused = f"cycle.{column}_x10 IS NULL AND cycle.{column} IS NULL"
        member = f"""',"' || {minutes} || '": ' || ({figure(column)})"""
        members.append(f"CASE WHEN {is_unused} THEN '' ELSE {member} END")
    return f"'{{' || substr({' || '.join(members)}, 2) || '}}'"


def ratings_view(is_postgres: bool) -> str:
    as_json = "json" if is_postgres else "text"
    # An earlier release had emergency ratings and no firm ones.
    lacks_firm = (
        "context.emergency_minutes <> '' AND cycle.firm_1_a_x10 IS NULL AND cycle.firm_1_a IS NULL"
    )
    firm = f"CASE WHEN {lacks_firm} THEN NULL ELSE {by_minutes('firm', is_postgres)} END"
    columns = {
        "line": "line.label",
        "time_ms": "cycle.time_ms",
        **{name: figure(name) for name in ["current_a", *IN_THOUSANDTHS]},
        "clearance_margin_m": "cycle.clearance_margin_m",
        "hottest_span": "(SELECT label FROM labels WHERE id = cycle.hottest_span_id)",
        "minutes_to_limit": "cycle.minutes_to_limit",
        "continuous_a": figure("continuous_a"),
        "instantaneous_a": figure("instantaneous_a"),
        "static_a": "context.static_a",
        "emergency_a": f"CAST({by_minutes('emergency', is_postgres)} AS {as_json})",
        "firm_a": f"CAST({firm} AS {as_json})",
        "basis": "context.basis",
        "limited_by_kind": "context.limited_by_kind",
        "limited_by_id": "(SELECT label FROM labels WHERE id = cycle.limiter_id)",
        **{name: figure(name) for name in SAVINGS + WEATHER},
        "quality": "context.quality",
        "voltage_kv": "context.voltage_kv",
        "grid_version": "context.grid_version",
        "line_id": "cycle.line_id",
    }
    return f"""
        CREATE VIEW ratings AS
        SELECT {", ".join(f"{value} AS {name}" for name, value in columns.items())}
        FROM cycle_ratings AS cycle
        JOIN labels AS line ON line.id = cycle.line_id
        JOIN rating_contexts AS context ON context.id = cycle.context_id
    """


def readings_view(is_postgres: bool) -> str:
    recent = """
        CREATE VIEW readings AS
        SELECT series_id, time_ms, value, received_ms, set_aside FROM recent_readings
    """
    packed = """
        UNION ALL
        SELECT series_id, day_ms + offset_ms, value, day_ms + offset_ms + delay_ms, reason
        FROM reading_days, unnest(offsets_ms, readings, delays_ms, set_aside)
            AS packed (offset_ms, value, delay_ms, reason)
    """
    return recent + packed if is_postgres else recent
