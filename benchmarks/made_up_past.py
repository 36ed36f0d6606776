"""Days of history in a store that has run for minutes, and the room that such a day takes."""

import time
from contextlib import closing

import psycopg

from spanwatch.base.times import DAY, HOUR, MINUTE
from spanwatch.store import partitions, retention
from spanwatch.store.database import Database

# A day is made for one line and station in so many. Each has rows and index pages of its own.
_ONE_IN = 10
# The values of each field, as the benchmark's feeds draw them.
_VALUES = """CASE field
    WHEN 'current_a' THEN round(250 + 150 * random())
    WHEN 'air_temperature_c' THEN round(1400 + 200 * random()) / 100
    WHEN 'wind_speed_ms' THEN round(100 + 300 * random()) / 100
    WHEN 'wind_direction_deg' THEN round(200 + 80 * random())
    WHEN 'irradiance_wm2' THEN round(200 + 100 * random()) END"""


def add_ratings(url: str, lines: int, start: int, end: int) -> None:
    """Repeat the first lines' last cycle each minute between two whole hours, in order of time."""
    with closing(Database(url)) as database:
        partitions.prepare(database, [*range(start, end, DAY), end - 1])
    with psycopg.connect(url, autocommit=True) as sql:
        described = sql.execute("SELECT * FROM cycle_ratings LIMIT 0").description or []
        others = ", ".join(column.name for column in described if column.name != "time_ms")
        sql.execute(
            f"""CREATE TEMP TABLE model AS SELECT cycle_ratings.* FROM cycle_ratings
                    JOIN labels ON id = line_id, generate_series(0, {lines - 1}) AS number
                    WHERE label = 'l' || number
                        AND time_ms = (SELECT max(time_ms) FROM line_states);
                INSERT INTO cycle_ratings (time_ms, {others}) SELECT moment, {others}
                    FROM generate_series({start}, {end - 1}, {MINUTE}) AS moment,
                    LATERAL (SELECT * FROM model WHERE moment > 0 OFFSET 0) AS line;
                INSERT INTO hourly_extremes SELECT hour, hour, continuous_a, current_a,
                        temperature_c, temperature_upper_c, clearance_margin_m, line_id, false
                    FROM generate_series({start}, {end - 1}, {HOUR}) AS hour,
                    LATERAL (
                        SELECT * FROM ratings WHERE time_ms = {start} AND hour > 0 OFFSET 0
                    ) AS line;
                ANALYZE cycle_ratings, hourly_extremes"""
        )


def megabytes_a_day(url: str, lines: int, stations: int) -> dict[str, float]:
    """Return what each kind of record takes with its indexes, by its key among the figures.

    There is a cycle and every reading each minute, and a forecast each hour. The day lies before
    any that `add_ratings` is asked for.
    """
    day = (int(time.time() * 1000) // DAY - 100) * DAY
    with psycopg.connect(url, autocommit=True) as sql:

        def size_mb(*tables: str) -> float:
            sizes = "+".join(f"pg_total_relation_size('{table}')" for table in tables)
            return float(sql.execute(f"SELECT {sizes}").fetchall()[0][0]) / 1e6

        before_mb = size_mb("hourly_extremes")
        add_ratings(url, lines // _ONE_IN, day, day + DAY)
        its_partition = time.strftime("cycle_ratings_%Y%m%d", time.gmtime(day // 1000))
        ratings_mb = size_mb(its_partition, "hourly_extremes") - before_mb

        sources = [f"l{n}" for n in range(lines // _ONE_IN)]
        sources += [f"w{n}" for n in range(stations // _ONE_IN)]
        # Each feed has its own moment in the minute, and a reading is stored within a second.
        sql.execute(
            f"""INSERT INTO recent_readings SELECT id, stamp, value, stamp + 1000 * random() FROM (
                    SELECT id, minute + id * 7919 %% {MINUTE} AS stamp, {_VALUES} AS value
                    FROM generate_series({day}, {day + DAY - 1}, {MINUTE}) AS minute, series
                    WHERE source = ANY(%s) ORDER BY minute
                ) AS drawn WHERE value IS NOT NULL""",
            [sources],
        )
        before_mb = size_mb("reading_days")
        with closing(Database(url)) as database:
            retention.Pruner(database, lambda: None).pack_readings(day + 2 * DAY)
        readings_mb = size_mb("reading_days") - before_mb

        issues = sql.execute("SELECT count(*) FROM issued_forecasts").fetchall()[0][0]
        return {
            "ratings_mb_per_day": _ONE_IN * ratings_mb,
            "readings_mb_per_day": _ONE_IN * readings_mb,
            "forecasts_mb_per_day": size_mb("issued_forecasts") / issues * lines * 24,
        }
