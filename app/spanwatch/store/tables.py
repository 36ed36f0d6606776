"""The tables. A change here needs a migration. Times are milliseconds since 1970 in UTC."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
)
from sqlalchemy.dialects.postgresql import ARRAY

from spanwatch.engine.hours import Hour

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)
# The views, which the migrations define. Users' own queries read them, so their columns stay.
views = MetaData()
# SQLite numbers rows by itself only in a column of exactly this type.
_Serial = BigInteger().with_variant(Integer, "sqlite")

series = Table(
    "series",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("source", Text, nullable=False),
    Column("field", Text, nullable=False),
    UniqueConstraint("source", "field"),
)

# All of them on SQLite. On PostgreSQL, those that are not yet packed into `reading_days`.
recent_readings = Table(
    "recent_readings",
    metadata,
    # Not a foreign key, whose check would cost as much as the insert. No series is ever deleted.
    Column("series_id", Integer, primary_key=True),
    Column("time_ms", BigInteger, primary_key=True),
    Column("value", Double, nullable=False),
    Column("received_ms", BigInteger, nullable=False),
    Column("set_aside", Text),
    sqlite_with_rowid=False,
)

# The arrays have an entry for each reading, in no order. On SQLite the table stays empty.
reading_days = Table(
    "reading_days",
    metadata,
    Column("series_id", ForeignKey("series.id"), primary_key=True),
    Column("day_ms", BigInteger, primary_key=True),
    Column("last_received_ms", BigInteger, nullable=False),
    # From the day's start to the reading's time.
    Column("offsets_ms", ARRAY(Integer).with_variant(JSON, "sqlite"), nullable=False),
    Column("readings", ARRAY(Double).with_variant(JSON, "sqlite"), nullable=False),
    # From the reading's time to its receipt.
    Column("delays_ms", ARRAY(BigInteger).with_variant(JSON, "sqlite"), nullable=False),
    Column("set_aside", ARRAY(Text).with_variant(JSON, "sqlite"), nullable=False),
    Index("ix_reading_days_day", "day_ms"),
)

readings = Table(
    "readings", views, *(Column(column.name, column.type) for column in recent_readings.c)
)

inbox = Table(
    "inbox",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("region", Text, nullable=False),
    Column("first_ms", BigInteger, nullable=False),
    Column("readings", JSON, nullable=False),
    Column("taken_ms", BigInteger),  # the time of the step that took them
)

set_aside = Table(
    "set_aside",
    metadata,
    Column("feed", Text, primary_key=True),
    Column("source", Text, primary_key=True),
    Column("reason", Text, primary_key=True),
    Column("total", BigInteger, nullable=False),
    Column("last_ms", BigInteger, nullable=False),
    Column("last_detail", Text, nullable=False),
)

engine_state = Table(
    "engine_state",
    metadata,
    Column("name", Text, primary_key=True),
    Column("time_ms", BigInteger, nullable=False),
    Column("snapshot", LargeBinary, nullable=False),
)

# Each region's last checkpoint. Its archive is in `checkpoint_parts`, and the arrays that change
# only with the grid are in `checkpoint_grids`.
checkpoints = Table(
    "checkpoints",
    metadata,
    Column("region", Text, primary_key=True),
    Column("time_ms", BigInteger, nullable=False),
    Column("grid_version", Text, nullable=False),
)

checkpoint_grids = Table(
    "checkpoint_grids",
    metadata,
    Column("region", Text, primary_key=True),
    Column("archive", LargeBinary, nullable=False),
)

checkpoint_parts = Table(
    "checkpoint_parts",
    metadata,
    Column("region", Text, primary_key=True),
    Column("time_ms", BigInteger, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

# What the engine was given in each step since the checkpoint, as JSON. The inbox has the readings.
steps = Table(
    "steps",
    metadata,
    Column("region", Text, primary_key=True),
    Column("time_ms", BigInteger, primary_key=True),
    Column("inputs", Text, nullable=False),
)

# The ids of lines, spans and other elements, which a rating names by number.
labels = Table(
    "labels",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("label", Text, nullable=False, unique=True),
)

# What many ratings have in common.
_CONTEXT = [
    Column("grid_version", Text, nullable=False),
    Column("voltage_kv", Double, nullable=False),
    Column("static_a", Double, nullable=False),
    Column("emergency_minutes", Text, nullable=False),  # such as "15,30,240"
    Column("basis", Text, nullable=False),
    Column("limited_by_kind", Text, nullable=False),
    Column("quality", Text, nullable=False),
]
rating_contexts = Table(
    "rating_contexts",
    metadata,
    Column("id", Integer, primary_key=True),
    *_CONTEXT,
    UniqueConstraint(*_CONTEXT),
)

# A figure is published in whole tenths or thousandths, and is stored as so many of them. One that
# is too large for that, such as 4,000 A, is in the column of its plain name. A null takes no room.
RATED_WEATHER = (
    "air_temperature_c",
    "wind_speed_ms",
    "attack_angle_deg",
    "incident_irradiance_wm2",
)
IN_THOUSANDTHS = "temperature_c", "temperature_upper_c"
IN_TENTHS = (
    "current_a",
    "continuous_a",
    "instantaneous_a",
    "freed_a",
    "overshoot_cost_a",
    "station_frees_a",
    "open_terrain_frees_a",
    "fast_dispatch_frees_a",
    # By the places of their durations in the context's `emergency_minutes`.
    *(f"{kind}_{place}_a" for kind in ("emergency", "firm") for place in range(1, 11)),
)

# Rows are only ever added: a published rating is never rewritten. The order of the columns leaves
# no padding, and with more than 72 of them each row's header would grow.
cycle_ratings = Table(
    "cycle_ratings",
    metadata,
    Column("time_ms", BigInteger, nullable=False),
    Column("line_id", Integer, nullable=False),
    Column("context_id", Integer, nullable=False),
    Column("hottest_span_id", Integer),
    Column("limiter_id", Integer, nullable=False),
    *(Column(f"{name}_x1000", Integer) for name in IN_THOUSANDTHS + RATED_WEATHER),
    *(Column(f"{name}_x10", SmallInteger) for name in IN_TENTHS),
    Column("clearance_margin_m", Double),
    Column("minutes_to_limit", Double),
    *(Column(name, Double) for name in IN_THOUSANDTHS + IN_TENTHS),
    PrimaryKeyConstraint("line_id", "time_ms"),
    postgresql_partition_by="RANGE (time_ms)",
    sqlite_with_rowid=False,
)

# Of each line's ratings in an hour: the first that is lowest, the peaks and the least clearance.
hourly_extremes = Table(
    "hourly_extremes",
    metadata,
    Column("start_ms", BigInteger, nullable=False),
    Column("lowest_ms", BigInteger, nullable=False),
    Column("lowest_a", Double, nullable=False),
    Column("current_a", Double),
    Column("temperature_c", Double),
    Column("temperature_upper_c", Double),
    Column("clearance_margin_m", Double),
    Column("line_id", Integer, nullable=False),
    Column("has_backfilled", Boolean, nullable=False),
    PrimaryKeyConstraint("line_id", "start_ms"),
    sqlite_with_rowid=False,
)

ratings = Table(
    "ratings",
    views,
    Column("line", Text, primary_key=True),
    Column("time_ms", BigInteger, primary_key=True),
    Column("current_a", Double),
    Column("temperature_c", Double),
    Column("temperature_upper_c", Double),
    Column("clearance_margin_m", Double),
    Column("hottest_span", Text),
    Column("minutes_to_limit", Double),
    Column("continuous_a", Double, nullable=False),
    Column("instantaneous_a", Double, nullable=False),
    Column("static_a", Double, nullable=False),
    Column("emergency_a", JSON, nullable=False),
    Column("firm_a", JSON),
    Column("basis", Text, nullable=False),
    Column("limited_by_kind", Text, nullable=False),
    Column("limited_by_id", Text, nullable=False),
    Column("freed_a", Double),
    Column("overshoot_cost_a", Double),
    Column("station_frees_a", Double),
    Column("open_terrain_frees_a", Double),
    Column("fast_dispatch_frees_a", Double),
    Column("air_temperature_c", Double),
    Column("wind_speed_ms", Double),
    Column("attack_angle_deg", Double),
    Column("incident_irradiance_wm2", Double),
    Column("quality", Text, nullable=False),
    Column("voltage_kv", Double, nullable=False),
    Column("grid_version", Text, nullable=False),
    Column("line_id", Integer, nullable=False),
)

# Which row of `ratings` is each line's latest.
latest_cycles = Table(
    "latest_cycles",
    metadata,
    Column("line", Text, primary_key=True),
    Column("time_ms", BigInteger, nullable=False),
    Column("valid_until_ms", BigInteger, nullable=False),
)

# The states of each line's elements at a cycle, as float32 rows. It is rewritten whole by each
# cycle, and read only under the grid version that wrote it.
line_states = Table(
    "line_states",
    metadata,
    Column("line", Text, primary_key=True),
    Column("time_ms", BigInteger, nullable=False),
    Column("valid_until_ms", BigInteger, nullable=False),
    Column("spans", LargeBinary, nullable=False),
    Column("elements", LargeBinary, nullable=False),
)

# Each reading of a sensor as a temperature, beside the model's. The names are the API's.
sensor_comparisons = Table(
    "sensor_comparisons",
    metadata,
    Column("sensor", Text, primary_key=True),
    Column("time_ms", BigInteger, primary_key=True),
    Column("measured_c", Double, nullable=False),
    Column("modelled_c", Double, nullable=False),
    Column("wind_factor", Double, nullable=False),
    Column("mean_error_k", Double, nullable=False),
    Column("rms_error_k", Double, nullable=False),
    Column("status", Text, nullable=False),
    sqlite_with_rowid=False,
)

alarms = Table(
    "alarms",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("line", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("severity", Text, nullable=False),
    Column("raised_ms", BigInteger, nullable=False),
    Column("message", Text, nullable=False),
    Column("cleared_ms", BigInteger),
    Column("acknowledged_ms", BigInteger),
    Column("acknowledged_by", Text),
    # Empty unless it is a feed's. Null if it had cleared before cleared alarms stayed in view.
    Column("cause", Text),
    Index("ix_alarms_open", "cleared_ms", "line", "kind"),
    Index("ix_alarms_unseen", "acknowledged_ms", "cause"),
    Index("ix_alarms_raised", "raised_ms"),
    sqlite_autoincrement=True,
)

# Each is of one line or of one cause.
shelves = Table(
    "shelves",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("line", Text),
    Column("cause", Text),
    Column("start_ms", BigInteger, nullable=False),
    Column("end_ms", BigInteger, nullable=False),
    Column("reason", Text, nullable=False),
    Column("author", Text, nullable=False),
    Column("ended_ms", BigInteger),
    Column("ended_by", Text),
    sqlite_autoincrement=True,
)

# Retained MQTT messages that the broker has yet to acknowledge. Topics lack the prefix.
outbox = Table(
    "outbox",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("region", Text, nullable=False),
    Column("topic", Text, nullable=False),
    Column("payload", Text, nullable=False),
    sqlite_autoincrement=True,
)

# Each line's hours in summary. The columns are those of the engine's `Hour`.
hours = Table(
    "hours",
    metadata,
    Column("line", Text, primary_key=True),
    Column("start_ms", BigInteger, primary_key=True),
    *(Column(name, Double) for name in Hour._fields[1:]),
    Index("ix_hours_start", "start_ms"),
    sqlite_with_rowid=False,
)

# The weather to come at each point. `samples` has rows of six float64s.
weather_forecasts = Table(
    "weather_forecasts",
    metadata,
    Column("source", Text, primary_key=True),
    Column("point", Text, primary_key=True),
    Column("latitude", Double, nullable=False),
    Column("longitude", Double, nullable=False),
    Column("received_ms", BigInteger, nullable=False),
    Column("samples", LargeBinary, nullable=False),
)

# Each line's latest outlook, from which a forecast at any confidence is made, and its scorecard.
outlooks = Table(
    "outlooks",
    metadata,
    Column("line", Text, primary_key=True),
    Column("issued_ms", BigInteger, nullable=False),
    Column("grid_version", Text, nullable=False),
    Column("outlook", LargeBinary, nullable=False),
    Column("scores", JSON, nullable=False),
)

# Every forecast as it was issued, at the grid's confidence.
issued_forecasts = Table(
    "issued_forecasts",
    metadata,
    Column("line", Text, primary_key=True),
    Column("issued_ms", BigInteger, primary_key=True),
    Column("periods", LargeBinary, nullable=False),
)

# Each grid that has been in force, as zlib over JSON with its routes written out.
grids = Table(
    "grids",
    metadata,
    Column("version", Text, primary_key=True),
    Column("first_used_ms", BigInteger, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# One that is ended early keeps its planned end, so that what was known at a time can be told.
overrides = Table(
    "overrides",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("line", Text, nullable=False),
    Column("start_ms", BigInteger, nullable=False),
    Column("end_ms", BigInteger, nullable=False),
    Column("rating_a", Double),
    Column("percent", Double),
    Column("reason", Text, nullable=False),
    Column("author", Text, nullable=False),
    Column("created_ms", BigInteger, nullable=False),
    Column("ended_ms", BigInteger),
    Column("ended_by", Text),
    Index("ix_overrides_end", "end_ms"),
    sqlite_autoincrement=True,
)

# A revoked token stays, so that revoking the last one does not open the service.
tokens = Table(
    "tokens",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("created_ms", BigInteger, nullable=False),
    Column("revoked_ms", BigInteger),
)
