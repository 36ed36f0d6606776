"""Backups, and the databases that releases wrote."""

import gzip
import json
import sqlite3
import subprocess
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import func, select

from spanwatch.grid.load import load_network
from spanwatch.store import tables
from tests.resources import ROOT, program
from tests.service.rig import Clock

RELEASES = sorted((ROOT / "tests/service/stored").iterdir())


def contents(bench):
    with bench.service.database.reading() as connection:
        return {
            table.name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for table in tables.metadata.sorted_tables
        }


def within(recorded, answer):
    """The answer without the fields that later releases have added."""
    if isinstance(recorded, dict):
        return {key: within(value, answer[key]) for key, value in recorded.items()}
    if isinstance(recorded, list):
        return [within(*pair) for pair in zip(recorded, answer, strict=True)]
    return answer


def test_a_backup_restores_every_row_and_the_cycles_go_on(
    bench, make_bench, database_url, tmp_path
):
    bench.feed(2000)
    hot = bench.after(0)["temperature_c"]
    bench.service.scheduler.forecasts.run()
    before, backup = contents(bench), tmp_path / "backup"
    if database_url.startswith("sqlite"):
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as live:
            live.execute("VACUUM INTO ?", [str(backup)])
        database_url = f"sqlite:///{backup}"
    else:
        subprocess.run([program("pg_dump"), "-Fc", "-f", backup, database_url], check=True)
        with psycopg.connect(database_url) as connection:
            connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        subprocess.run(
            [program("pg_restore"), "--no-owner", "-d", database_url, backup], check=True
        )
    restored = make_bench(database_url, clock=bench.clock)
    assert contents(restored) == before
    restored.feed(2000)
    assert restored.after(1)["temperature_c"] == pytest.approx(hot, abs=0.01)


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_what_a_release_stored_opens_whole(release, make_bench, database_url):
    kind = "sqlite" if database_url.startswith("sqlite") else "postgres"
    script = gzip.decompress((release / f"{kind}.sql.gz").read_bytes()).decode()
    if kind == "sqlite":
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as connection:
            connection.executescript(script)
    else:
        with psycopg.connect(database_url) as connection:
            connection.execute(script)
    recorded = json.loads((release / "recorded.json").read_text())
    bench = make_bench(database_url, load_network(release / "grid.yaml"), Clock(recorded["time"]))
    bench.http.headers["Authorization"] = f"Bearer {recorded['token']}"
    with bench.service.database.reading() as connection:
        for name, rows in recorded["rows"].items():
            count = select(func.count()).select_from(
                {**tables.metadata.tables, **tables.views.tables}[name]
            )
            assert connection.scalar(count) == rows, name
    for path, answer in recorded["answers"].items():
        # A derating began at that very moment, which a line's state now obeys without a cycle.
        bench.clock.now = Clock(recorded["time"]).now - (path == "lines")
        assert within(answer, bench.http.get(f"/api/v1/{path}").json()) == answer, path
    # The conductor was still warming, so only the stored state gives this.
    assert bench.after(1)["temperature_c"] == pytest.approx(recorded["next_temperature_c"], abs=0.1)
    bench.service.scheduler.forecasts.run()
    assert bench.get("lines/north-1/forecast")["issued"] > recorded["time"]
