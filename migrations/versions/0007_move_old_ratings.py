"""Every row of `old_ratings` into the narrow tables, a batch to a transaction.

`moved_ratings` says how far that has come, so a run that is killed goes on where it was. The old
table is not changed, and is dropped only when the new one has as many rows.
"""

import json

import sqlalchemy as sa
from alembic import op

from spanwatch.store.migrating import Unfinished

revision = "0007"
down_revision = "0006"

ROWS_A_BATCH = 100_000
ROWS_A_PAGE = 25  # about, on PostgreSQL
HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
# A partition takes several of a transaction's locks, which are limited.
PARTITIONS_AT_ONCE = 100

IN_THOUSANDTHS = ["temperature_c", "temperature_upper_c"]
WEATHER = ["air_temperature_c", "wind_speed_ms", "attack_angle_deg", "incident_irradiance_wm2"]
IN_TENTHS = [
    "current_a",
    "continuous_a",
    "instantaneous_a",
    "freed_a",
    "overshoot_cost_a",
    "station_frees_a",
    "open_terrain_frees_a",
    "fast_dispatch_frees_a",
]
CONTEXT = ["grid_version", "voltage_kv", "static_a", "basis", "limited_by_kind", "quality"]
PEAKS = ["current_a", "temperature_c", "temperature_upper_c"]


def run(statement: str, **values: object) -> sa.CursorResult:
    return op.get_bind().execute(sa.text(statement), values)


def is_postgres() -> bool:
    return op.get_bind().dialect.name == "postgresql"


def upgrade() -> None:
    if not sa.inspect(op.get_bind()).has_table("moved_ratings"):
        run("CREATE TABLE moved_ratings (total bigint, moved bigint, line text, place bigint)")
        run("INSERT INTO moved_ratings SELECT count(*), 0, '', 0 FROM old_ratings")
    progress = run("SELECT * FROM moved_ratings").one()

    following = take_batch(progress.line, progress.place)
    if following is not None:
        if is_postgres() and add_partitions() == PARTITIONS_AT_ONCE:
            run("DROP TABLE batch")
            raise Unfinished("ratings", progress.moved, progress.total)
        moved = progress.moved + move_batch()
        run("DROP TABLE batch")
        run(
            "UPDATE moved_ratings SET moved = :n, line = :line, place = :place",
            n=moved,
            **following,
        )
        raise Unfinished("ratings", moved, progress.total)

    if run("SELECT count(*) FROM cycle_ratings").scalar_one() < progress.total:
        # Restoring a backup puts rows on other pages, and so some were passed over.
        if progress.moved == 0:
            raise RuntimeError("some of the old ratings cannot be moved; none has been deleted")
        run("UPDATE moved_ratings SET moved = 0, line = '', place = 0")
        raise Unfinished("ratings", 0, progress.total)
    op.drop_table("moved_ratings")
    op.drop_table("old_ratings")


def take_batch(line: str, place: int) -> dict[str, object] | None:
    """Return where the next batch starts, having copied this one to `batch`. None is the end.

    Rows are taken as they lie on the disk: by pages on PostgreSQL, and by their key on SQLite.
    """
    if is_postgres():
        pages = "pg_relation_size('old_ratings') / current_setting('block_size')::int"
        if place >= run(f"SELECT {pages}").scalar_one():
            return None
        stop = place + ROWS_A_BATCH // ROWS_A_PAGE
        within = f"ctid >= '({place},0)' AND ctid < '({stop},0)'"
        # The planner knows nothing of the new tables, and would look each label up by itself.
        run("SET LOCAL enable_nestloop = off")
        run("SET LOCAL work_mem = '64MB'")
        run(f"CREATE TEMP TABLE batch AS SELECT * FROM old_ratings WHERE {within}")
        run("ANALYZE batch (line, grid_version)")
        return {"line": "", "place": stop}

    later = "FROM old_ratings WHERE (line, time_ms) > (:line, :place) ORDER BY line, time_ms"
    if run(f"SELECT 1 {later} LIMIT 1", line=line, place=place).first() is None:
        return None
    run(f"CREATE TEMP TABLE batch AS SELECT * {later} LIMIT {ROWS_A_BATCH}", line=line, place=place)
    last = run("SELECT line, time_ms FROM batch ORDER BY rowid DESC LIMIT 1").one()
    return {"line": last.line, "place": last.time_ms}


def add_partitions() -> int:
    """Return how many of the batch's days lacked a partition, and now have one."""
    missing = run(
        f"""SELECT name, start_ms FROM (
                SELECT DISTINCT time_ms / {DAY_MS} * {DAY_MS} AS start_ms FROM batch
            ) AS days, concat('cycle_ratings_', to_char(
                to_timestamp(start_ms / 1000) AT TIME ZONE 'UTC', 'YYYYMMDD')) AS name
            WHERE to_regclass(name) IS NULL LIMIT {PARTITIONS_AT_ONCE}"""
    ).all()
    for name, start in missing:
        bounds = f"FROM ({start}) TO ({start + DAY_MS})"
        run(f"CREATE TABLE {name} PARTITION OF cycle_ratings FOR VALUES {bounds}")
    return len(missing)


def move_batch() -> int:
    """Return how many rows of the batch were new to the narrow table."""
    run(
        """INSERT INTO labels (label) SELECT label FROM (
               SELECT line AS label FROM batch
               UNION SELECT hottest_span FROM batch UNION SELECT limited_by_id FROM batch
           ) AS used
           WHERE label IS NOT NULL
               AND NOT EXISTS (SELECT 1 FROM labels WHERE labels.label = used.label)"""
    )
    add_extremes()
    # The durations of the emergency ratings are the grid's.
    examples = run("SELECT grid_version, min(CAST(emergency_a AS text)) FROM batch GROUP BY 1")
    moved = 0
    for version, example in examples.all():
        moved += move_rows(version, [int(minutes) for minutes in json.loads(example)])
    return moved


def move_rows(version: str, durations: list[int]) -> int:
    """Return how many rows were moved, of the batch's that have this version of the grid."""
    values = {"version": version, "minutes": ",".join(map(str, durations))}
    is_its_context = " AND ".join(f"context.{name} = old.{name}" for name in CONTEXT)
    is_its_context += " AND context.emergency_minutes = :minutes"
    run(
        f"""INSERT INTO rating_contexts ({", ".join(CONTEXT)}, emergency_minutes)
            SELECT old.*, CAST(:minutes AS text) FROM (
                SELECT DISTINCT {", ".join(CONTEXT)} FROM batch WHERE grid_version = :version
            ) AS old
            WHERE NOT EXISTS (SELECT 1 FROM rating_contexts AS context WHERE {is_its_context})""",
        **values,
    )

    emergencies = {
        f"{kind}_{place}_a": member(f"{kind}_a", minutes)
        for kind in ("emergency", "firm")
        for place, minutes in enumerate(durations, start=1)
    }
    columns = {
        "time_ms": "old.time_ms",
        "line_id": "line.id",
        "context_id": "context.id",
        "hottest_span_id": "hottest.id",
        "limiter_id": "limiter.id",
        "clearance_margin_m": "old.clearance_margin_m",
        "minutes_to_limit": "old.minutes_to_limit",
        **{f"{name}_x1000": f"CAST(round(old.{name} * 1000) AS integer)" for name in WEATHER},
    }
    for name in IN_THOUSANDTHS:
        columns |= narrow_or_wide(name, scale=1000, largest=2**31 - 1)
    for name in [*IN_TENTHS, *emergencies]:
        columns |= narrow_or_wide(name, scale=10, largest=2**15 - 1)
    parsed = "".join(f", {value} AS {name}" for name, value in emergencies.items())
    # The OFFSET keeps the JSON from being parsed again for each use of a figure.
    no_limit = "ALL" if is_postgres() else "-1"
    return run(
        f"""INSERT INTO cycle_ratings ({", ".join(columns)}) SELECT {", ".join(columns.values())}
            FROM (
                SELECT * {parsed} FROM batch WHERE grid_version = :version LIMIT {no_limit} OFFSET 0
            ) AS old
            JOIN rating_contexts AS context ON {is_its_context}
            JOIN labels AS line ON line.label = old.line
            JOIN labels AS limiter ON limiter.label = old.limited_by_id
            LEFT JOIN labels AS hottest ON hottest.label = old.hottest_span
            WHERE true ON CONFLICT DO NOTHING""",
        **values,
    ).rowcount


def member(column: str, minutes: int) -> str:
    """Return the SQL for one duration's rating, from a column of JSON."""
    if is_postgres():
        return f"CAST({column} ->> '{minutes}' AS double precision)"
    return f"""CAST(json_extract({column}, '$."{minutes}"') AS real)"""


def narrow_or_wide(name: str, scale: int, largest: int) -> dict[str, str]:
    """Return the SQL for a figure's two columns. The wide one has what the narrow cannot hold."""
    whole = f"round(old.{name} * {scale})"
    fits = f"abs({whole}) <= {largest} AND {whole} / {scale} = old.{name}"
    return {
        f"{name}_x{scale}": f"CASE WHEN {fits} THEN CAST({whole} AS integer) END",
        name: f"CASE WHEN {fits} THEN NULL ELSE old.{name} END",
    }


def add_extremes() -> None:
    """Fold the batch into each line's hours."""
    is_lower = "(excluded.lowest_a, excluded.lowest_ms) < (hour.lowest_a, hour.lowest_ms)"
    changes = {
        name: f"CASE WHEN {is_lower} THEN excluded.{name} ELSE hour.{name} END"
        for name in ("lowest_a", "lowest_ms")
    }
    for name, beyond in [*((name, ">") for name in PEAKS), ("clearance_margin_m", "<")]:
        is_beyond = f"hour.{name} IS NULL OR excluded.{name} {beyond} hour.{name}"
        changes[name] = f"CASE WHEN {is_beyond} THEN excluded.{name} ELSE hour.{name} END"
    changes["has_backfilled"] = "hour.has_backfilled OR excluded.has_backfilled"
    run(
        f"""INSERT INTO hourly_extremes AS hour (line_id, start_ms, {", ".join(changes)})
            SELECT labels.id, start_ms, lowest_a, min(time_ms), {", ".join(PEAKS)},
                clearance_margin_m, has_backfilled
            FROM (
                SELECT line AS of_line, time_ms / {HOUR_MS} * {HOUR_MS} AS start_ms,
                    min(continuous_a) AS lowest_a,
                    {", ".join(f"max({name}) AS {name}" for name in PEAKS)},
                    min(clearance_margin_m) AS clearance_margin_m,
                    count(CASE WHEN quality LIKE '%backfilled%' THEN 1 END) > 0 AS has_backfilled
                FROM batch GROUP BY 1, 2
            ) AS hours
            JOIN (
                SELECT line, time_ms, continuous_a, time_ms / {HOUR_MS} * {HOUR_MS} AS hour_ms
                FROM batch
            ) AS cycles ON line = of_line AND hour_ms = start_ms AND continuous_a = lowest_a
            JOIN labels ON label = of_line
            WHERE true GROUP BY 1, 2, 3, 5, 6, 7, 8, 9
            ON CONFLICT (line_id, start_ms) DO UPDATE
            SET {", ".join(f"{name} = {value}" for name, value in changes.items())}"""
    )
