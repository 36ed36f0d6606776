"""Upgrade a PostgreSQL store with millions of ratings of an earlier release, killing it once."""

import argparse
import json
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psycopg
from alembic import command
from alembic.config import Config
from servers import HERE, Postgres, started, workspace

from spanwatch.store.database import Database

LINES = 2000
KILLED_AFTER_S = 20
_FILL = """
    INSERT INTO ratings (line, time_ms, current_a, temperature_c, temperature_upper_c, hottest_span,
        continuous_a, instantaneous_a, static_a, emergency_a, basis, limited_by_kind, limited_by_id,
        freed_a, air_temperature_c, wind_speed_ms, attack_angle_deg, incident_irradiance_wm2,
        quality, voltage_kv, grid_version)
    SELECT 'l' || line, 1780000020000 + minute * 60000::bigint, tenths / 10, tenths / 1000,
        (tenths + 9000) / 1000, 's' || (line + minute) % 50, (tenths + 5000) / 10,
        (tenths + 7000) / 10, 700 + line % 4,
        format('{{"15": %s, "30": %s, "240": %s}}',
            (tenths + 9000) / 10, (tenths + 8000) / 10, (tenths + 6000) / 10)::json,
        'dynamic', 'span', 's' || (line + minute / 9) % 50, line / 10.0, (tenths + 99) / 1000,
        tenths / 1000, (tenths + 40000) / 1000, (tenths + 500000) / 1000,
        CASE WHEN line % 50 = 0 THEN 'wind_missing' ELSE '' END, 220, 'v' || minute / 3000
    FROM generate_series(0, {minutes} - 1) AS minute, LATERAL (
        SELECT line, floor(random() * 9000) AS tenths FROM generate_series(0, {lines} - 1) AS line
        WHERE minute >= 0
    ) AS drawn
"""
# It changes with any value of any row, and with none of their order.
_FINGERPRINT = """
    SELECT count(*), sum(hashtext(concat_ws('|', line, time_ms, current_a, temperature_c,
        temperature_upper_c, hottest_span, continuous_a, instantaneous_a, static_a,
        emergency_a ->> '15', emergency_a ->> '30', emergency_a ->> '240', basis, limited_by_kind,
        limited_by_id, freed_a, air_temperature_c, wind_speed_ms, attack_angle_deg,
        incident_irradiance_wm2, quality, voltage_kv, grid_version))) FROM ratings
"""


def make_old_store(url: str, rows: int) -> None:
    with closing(Database(url)) as database, database.writing() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(HERE.parent / "migrations"))
        command.upgrade(config, "0004")
    with psycopg.connect(url) as sql:
        sql.execute(_FILL.format(minutes=rows // LINES, lines=LINES))


def upgrade_s(url: str, folder: Path) -> float:
    """Return how long any command takes to open the store, with a kill on the way."""
    opening = [Path(sys.executable).with_name("spanwatch"), "token", "list", "--database-url", url]
    began = time.monotonic()
    try:
        subprocess.run(opening, cwd=folder, stdout=sys.stderr, check=True, timeout=KILLED_AFTER_S)
    except subprocess.TimeoutExpired:
        print("killed", file=sys.stderr)
        subprocess.run(opening, cwd=folder, stdout=sys.stderr, check=True)
    return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    rows = parser.parse_args().rows
    with workspace(most_s=3600) as (folder, stack):
        url = started(stack, Postgres(folder)).url
        make_old_store(url, rows)
        sql = stack.enter_context(psycopg.connect(url, autocommit=True))
        sql.execute("CHECKPOINT")

        def size_mb() -> int:
            size = sql.execute("SELECT pg_database_size(current_database())").fetchall()[0][0]
            return round(int(size) / 1e6)

        before = sql.execute(_FINGERPRINT).fetchall()
        figures = {"rows": before[0][0], "before_mb": size_mb()}
        figures["upgrade_s"] = round(upgrade_s(url, folder), 1)
        figures["after_mb"] = size_mb()
        figures["is_the_same"] = sql.execute(_FINGERPRINT).fetchall() == before
    print(json.dumps(figures))
    sys.exit(not figures["is_the_same"])


if __name__ == "__main__":
    main()
