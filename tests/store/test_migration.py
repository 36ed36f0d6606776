"""Moving an earlier release's ratings into the narrow tables."""

from contextlib import closing, contextmanager
from itertools import count
from random import Random

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, Table, text

from spanwatch.base.times import DAY, HOUR, MINUTE
from spanwatch.store import migrating
from spanwatch.store.database import Database
from tests.resources import ROOT
from tests.store.test_history import LINES, START, drawn, history, worst_of_periods


@pytest.fixture
def old_store(database_url, tmp_path, monkeypatch):
    """A store with the old table full, and migrations that take 100 rows at a time."""
    (versions := tmp_path / "migrations/versions").mkdir(parents=True)
    for path in [ROOT / "migrations/env.py", *(ROOT / "migrations/versions").glob("*.py")]:
        source = path.read_text().replace("ROWS_A_BATCH = 100_000", "ROWS_A_BATCH = 100")
        folder = versions.parent if path.name == "env.py" else versions
        (folder / path.name).write_text(source.replace("AT_ONCE = 100", "AT_ONCE = 2"))
    monkeypatch.setattr(migrating, "bundled", lambda _: versions.parent)

    rng = Random(1)
    published = []
    for number in range(300):
        time = START + number * 23 * MINUTE + (number > 290) * number * DAY
        durations = [(15, 30, 240), (5,), ()][number // 100]
        for line in LINES:
            each = drawn(rng, line, time, durations)
            lacks_firm = durations and number % 2  # as both releases do
            published.append(
                each._replace(row=each.row._replace(firm_a=None)) if lacks_firm else each
            )

    with closing(Database(database_url)) as database:
        with database.writing() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(versions.parent))
            command.upgrade(config, "0005")
            table = Table("ratings", MetaData(), autoload_with=connection)
            connection.execute(table.insert(), [old_row(each) for each in published])
        yield database, published


def old_row(published):
    row = published.row._asdict()
    row["time_ms"] = row.pop("time")
    row["quality"] = " ".join(row["quality"])
    return row | {"voltage_kv": published.voltage_kv, "grid_version": published.grid_version}


def killed_in(database, fatal):
    """Run the migrations until they are killed, just before one of their commits."""
    numbers = count(1)

    @contextmanager
    def transaction():
        with database.writing() as connection:
            yield connection
            if next(numbers) == fatal:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        migrating.migrate(transaction)


def assert_whole(database, published):
    for line in LINES:
        own = [each for each in published if each.row.line == line]
        assert history(database, line=line, limit=1000) == own
        assert history(database, line=line, resolution=HOUR) == worst_of_periods(own, HOUR)


def test_it_keeps_every_value_shows_progress_and_goes_on_after_a_kill(
    old_store, monkeypatch, caplog
):
    database, published = old_store
    monkeypatch.setattr(migrating, "_REPORTS_APART_S", 0)
    killed_in(database, fatal=1)
    killed_in(database, fatal=4)
    caplog.clear()
    database.migrate()
    assert " 0 of 600" not in caplog.text
    assert "600 of 600 ratings are moved (100%)" in caplog.text
    assert_whole(database, published)


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_it_misses_no_row_if_the_old_table_is_rewritten_halfway(old_store):
    database, published = old_store
    killed_in(database, fatal=4)
    with database.writing() as connection:
        connection.execute(text("CLUSTER old_ratings USING pk_ratings"))
    database.migrate()
    assert_whole(database, published)
