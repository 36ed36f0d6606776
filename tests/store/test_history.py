"""The narrow rows of the ratings' history give back exactly what was published."""

from contextlib import closing
from itertools import groupby, pairwise
from random import Random

import psycopg
import pytest
from sqlalchemy import text
from sqlalchemy.exc import OperationalError

from spanwatch.base.times import DAY, HOUR, MINUTE
from spanwatch.engine.rows import Row
from spanwatch.store import database as database_module
from spanwatch.store import partitions, rating_writer, ratings, snapshots
from spanwatch.store.database import Database
from spanwatch.store.ratings import Published
from spanwatch.store.retention import Pruner

START = 20_650 * DAY
LINES = "north-1", "Süd \"2\", 'a'"


def drawn(rng, line, time, durations=(15, 30, 240), quality=()):
    """Some figures are too large for a narrow column, and few continuous ratings are distinct."""

    def amps():
        return rng.choice([rng.randrange(30_000), 32_767, 32_768, rng.randrange(3_000_000)]) / 10

    def thousandths(most):
        return rng.choice([None, rng.randrange(-70_000, 1000 * most) / 1000])

    row = Row(
        **{name: rng.choice([None, amps()]) for name in Row._fields if name.endswith("_a")},
        line=line,
        time=time,
        temperature_c=thousandths(200),
        temperature_upper_c=thousandths(5_000_000),
        clearance_margin_m=thousandths(9),
        hottest_span=rng.choice([None, "s1", line]),
        minutes_to_limit=rng.choice([None, amps()]),
        basis=rng.choice(["dynamic", "static"]),
        limited_by_kind=rng.choice(["span", "override"]),
        limited_by_id=str(rng.randrange(5)),
        air_temperature_c=thousandths(60),
        wind_speed_ms=thousandths(60),
        attack_angle_deg=thousandths(90),
        incident_irradiance_wm2=thousandths(2500),
        quality=quality or rng.choice([(), ("wind_missing", "rating_held")]),
    )._replace(
        continuous_a=rng.choice([900.1, 1000.2, 4000.3]),
        instantaneous_a=amps(),
        static_a=863.3,
        emergency_a={minutes: amps() for minutes in durations},
        firm_a={minutes: amps() for minutes in durations},
    )
    return Published(row, 132.5, f"grid {len(durations)}")


@pytest.fixture
def store(database_url):
    with closing(Database(database_url)) as database:
        database.migrate()
        yield database


def write(store, published):
    rows = rating_writer.RatingWriter(store).narrowed(published)
    with store.writing() as connection:
        rating_writer.add(connection, rows)


def history(store, start=0, end=2**42, resolution=None, line=LINES[0], limit=50):
    """Every page."""
    found = []
    with store.reading() as connection:
        while start is not None:
            page, start = ratings.history(connection, line, start, end, resolution, limit)
            found += page
    return found


def worst_of_periods(published, resolution):
    """By plain Python, as the API's description has it."""
    expected = []
    for period, group in groupby(published, lambda each: each.row.time // resolution):
        own = list(group)
        lowest = min(own, key=lambda each: each.row.continuous_a)
        extremes = {"clearance_margin_m": min, "current_a": max}
        extremes |= {"temperature_c": max, "temperature_upper_c": max}
        for name, choose in extremes.items():
            values = [getattr(each.row, name) for each in own]
            extremes[name] = choose((value for value in values if value is not None), default=None)
        row = lowest.row._replace(time=period * resolution, **extremes)
        expected.append(lowest._replace(row=row))
    return expected


@pytest.mark.parametrize("durations", [(), (15, 30, 240), tuple(range(1, 11))])
def test_every_value_comes_back_as_it_was_published(store, durations):
    rng = Random(1)
    times = range(START - HOUR, START + HOUR, MINUTE)
    published = [drawn(rng, line, time, durations) for time in times for line in LINES]
    write(store, published)
    for line in LINES:
        assert history(store, line=line) == [each for each in published if each.row.line == line]


def test_any_range_at_any_resolution_has_each_period_s_worst(store):
    rng = Random(2)
    times = sorted(rng.sample(range(START, START + 3 * DAY, 1000), 400))
    published = [drawn(rng, LINES[0], time) for time in times]
    shuffled = rng.sample(published, len(published))
    for first in range(0, 400, 40):
        write(store, shuffled[first : first + 40])
    # A second rating for a time is not kept, so it must not count in its hour either.
    write(store, [each._replace(row=each.row._replace(continuous_a=1.0)) for each in published[:9]])

    for resolution in (MINUTE, 25 * MINUTE, HOUR, 5 * HOUR, DAY):
        for start, end in [(0, 2**42), sorted(rng.sample(times, 2)), (times[7], times[7] + MINUTE)]:
            within = [each for each in published if start <= each.row.time < end]
            assert history(store, start, end, resolution) == worst_of_periods(within, resolution)
    with store.reading() as connection:
        for earlier, later in pairwise(published[:60]):
            assert ratings.last_by(connection, LINES[0], later.row.time - 1) == earlier


def test_a_user_s_own_query_of_the_ratings_works(store):
    published = drawn(Random(3), LINES[0], START)
    write(store, [published])
    query = "SELECT continuous_a, basis FROM ratings WHERE line = 'north-1' AND time_ms > 0"
    with store.reading() as connection:
        assert connection.execute(text(query)).all() == [
            (published.row.continuous_a, published.row.basis)
        ]


def test_whole_days_are_pruned_but_for_the_hours_of_a_recent_import(store):
    rng = Random(4)
    live = [drawn(rng, LINES[0], START + n * 12 * HOUR) for n in range(8)]
    imported = drawn(rng, LINES[0], START + DAY + HOUR, quality=("backfilled",))
    write(store, [*live, imported])
    with store.writing() as connection:
        snapshots.keep(connection, snapshots.IMPORTED, START + 4 * DAY)

    pruner = Pruner(store, lambda: None)
    pruner.prune(recent=START + 3 * DAY + HOUR, archived=0)
    assert history(store) == [imported, *live[6:]]
    assert len(history(store, resolution=HOUR)) == 3
    with store.reading() as connection:
        assert connection.scalar(text("SELECT count(*) FROM ratings")) == 3
        if store.is_shared:
            assert partitions.days(connection) == [START + DAY, START + 3 * DAY]

    pruner.prune(recent=START + 5 * DAY, archived=0)
    assert history(store) == []
    assert pruner.dropped_days == 4 * store.is_shared


def test_a_backup_delays_only_the_pruning_and_no_wait_for_a_lock_is_endless(
    postgres_url, stack, monkeypatch
):
    monkeypatch.setattr(database_module, "_LOCK_TIMEOUT_S", 1)
    store = stack.enter_context(closing(Database(postgres_url)))
    store.migrate()
    rng = Random(5)
    write(store, [drawn(rng, LINES[0], START)])
    pruner = Pruner(store, lambda: None)
    with psycopg.connect(postgres_url) as other:
        other.execute("LOCK TABLE cycle_ratings IN ACCESS SHARE MODE")  # as pg_dump does
        write(store, [drawn(rng, LINES[0], START + 2 * DAY)])
        pruner.prune(recent=START + DAY, archived=0)
        assert pruner.dropped_days == 0

        other.execute("LOCK TABLE hourly_extremes")
        with pytest.raises(OperationalError, match="lock timeout"):
            write(store, [drawn(rng, LINES[1], START + 2 * DAY)])
    pruner.prune(recent=START + DAY, archived=0)
    assert pruner.dropped_days == 1
