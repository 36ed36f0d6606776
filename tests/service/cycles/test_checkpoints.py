"""Checkpoints, and the replay of the steps after them."""

from io import BytesIO
from random import Random

import numpy as np
import pytest
from sqlalchemy import func, select

from spanwatch.base.times import to_text
from spanwatch.engine import snapshot
from spanwatch.store import checkpoints, tables
from tests import grids
from tests.api.test_circuit import SECTION, XLPE
from tests.physics.textbook import Case

MINUTE = 60_000


def region_of(bench):
    return bench.service.scheduler._regions[""]


def state_arrays(bench):
    cycles = region_of(bench)._cycles
    return dict(np.load(BytesIO(snapshot.save(cycles._engine, cycles._state))))


def count(bench, table):
    with bench.service.database.reading() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def busy_grid():
    """It has a blend, a mean, a cable and a sensor, and its alarms have their delays."""
    line = grids.line(spans=[grids.span(), grids.span("s2", **grids.north(3))], cables=[SECTION])
    return grids.network(
        line,
        stations=[grids.station(), grids.station("vale", average_minutes=10, **grids.north(5))],
        sensors=[{"id": "clamp", "line": "north-1", "span": "s1"}],
        cables={"xlpe": XLPE},
        frequency_hz=50,
        alarms={},
    )


def feed_a_minute(bench, minute):
    """An overload, a lost load, readings that are late by 20 minutes, and a derating."""
    rng = Random(minute)

    def weather(station, minutes_ago=0.5):
        stamp = to_text(round(bench.clock.now - minutes_ago * MINUTE))
        wind = {"wind_speed_ms": rng.uniform(0.5, 4), "wind_direction_deg": rng.uniform(0, 90)}
        return {"station": station, "time": stamp, "air_temperature_c": 20 + rng.random(), **wind}

    readings = [weather("hill"), {"sensor": "clamp", "conductor_temperature_c": 50 + minute}]
    if minute % 10 == 8:
        readings.append(weather("vale"))
    if minute < 12:
        readings.append({"line": "north-1", "current_a": 700 + 1000 * (3 < minute < 10)})
    if minute % 7 == 6 and minute > 20:
        readings.append(weather("hill", minutes_ago=20.2))
    bench.post(*readings).raise_for_status()
    if minute == 13:
        end = to_text(bench.clock.now + 9 * MINUTE)
        order = {"kind": "derate", "rating_a": 300, "reason": "Crane", "end": end}
        bench.http.post("/api/v1/lines/north-1/overrides", json=order).raise_for_status()


def test_a_service_that_is_killed_again_and_again_gives_exactly_what_an_undisturbed_one_does(
    make_bench, database_url, tmp_path
):
    calm = make_bench(f"sqlite:///{tmp_path}/calm.db", busy_grid())
    killed = make_bench(database_url, busy_grid())
    for minute in range(38):
        for bench in (calm, killed):
            feed_a_minute(bench, minute)
            bench.after(0)
            bench.clock.now += MINUTE
        region_of(killed)._checkpoint()
        if minute % 4 == 2:
            killed.service.database.close()
            killed = make_bench(database_url, busy_grid(), killed.clock)

    assert 0 < count(killed, tables.steps) <= 5
    assert len(calm.get("alarms")["items"]) > 3
    for path in ("lines/north-1/history", "lines/north-1/spans", "alarms", "set-aside"):
        assert killed.get(path) == calm.get(path), path
    np.testing.assert_equal(*(as_bytes(state_arrays(each)) for each in (killed, calm)))


def as_bytes(arrays):
    return {name: array.tobytes() for name, array in arrays.items()}


def test_a_checkpoint_replaces_its_log_and_leaves_the_grid_s_part_alone(bench, monkeypatch):
    bench.feed()
    bench.after(0)
    monkeypatch.setattr(snapshot, "grid_part", None)  # so that writing it again would fail
    for steps in (1, 2, 3, 4, 0, 1):
        bench.clock.now += MINUTE
        bench.feed()
        bench.after(0)
        region_of(bench)._checkpoint()
        logged = [count(bench, table) for table in (tables.steps, tables.inbox)]
        assert (logged, count(bench, tables.checkpoint_parts)) == ([steps, steps], 1)


def test_a_kill_in_the_middle_of_a_checkpoint_loses_nothing(
    bench, make_bench, database_url, monkeypatch
):
    monkeypatch.setattr(checkpoints, "_PART_BYTES", 5000)
    bench.feed()
    bench.after(0)
    whole = count(bench, tables.checkpoint_parts)
    bench.clock.now += MINUTE
    bench.feed(1500)
    for _ in range(5):
        bench.after(1)

    store_part = checkpoints.PartWriter.store_part

    def die_at_the_third(writer):
        if writer._parts == 2:
            raise KeyboardInterrupt
        store_part(writer)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoints.PartWriter, "store_part", die_at_the_third)
        region_of(bench)._checkpoint()
    assert count(bench, tables.checkpoint_parts) == whole + 2

    restarted = make_bench(database_url, clock=bench.clock)
    expected = Case().after(Case().steady(800), 1500, 360)
    assert restarted.after(1)["temperature_c"] == pytest.approx(expected, abs=0.02)
    region_of(restarted)._checkpoint()
    with restarted.service.database.reading() as connection:
        times = connection.scalars(select(tables.checkpoint_parts.c.time_ms).distinct()).all()
    assert times == [bench.clock.now]


def test_steps_are_replayed_under_their_own_grid_when_it_is_edited_after_a_kill(
    bench, make_bench, database_url
):
    bench.feed()
    bench.after(0)
    bench.clock.now += MINUTE
    bench.feed(1500)
    bench.after(5)
    # Along the wind the span would have become far hotter, had it lain so all the time.
    turned = grids.network(grids.line(spans=[grids.span(azimuth=0)]))
    state = make_bench(database_url, turned, bench.clock).after(0.001)
    expected = Case().after(Case().steady(800), 1500, 300)
    assert state["temperature_c"] == pytest.approx(expected, abs=0.05)


def test_a_large_grid_s_spans_are_stored_after_its_ratings(make_bench, database_url, monkeypatch):
    monkeypatch.setattr("spanwatch.service.cycles.runner._SPANS_STORED_AFTERWARDS", 1)
    bench = make_bench(database_url)
    stored_at_publication = []
    monkeypatch.setattr(
        region_of(bench).publisher,
        "announce",
        lambda *_: stored_at_publication.append(
            [count(bench, table) for table in (tables.ratings, tables.line_states)]
        ),
    )
    bench.feed()
    bench.after(0)
    assert stored_at_publication == [[1, 0]]
    (span,) = bench.get("lines/north-1/spans")["items"]
    assert span["temperature_c"] == pytest.approx(Case().steady(800), abs=0.02)
