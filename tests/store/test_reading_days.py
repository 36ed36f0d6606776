"""Readings are the same to every reader and writer once their day has been packed."""

from sqlalchemy import func, select, text

from spanwatch.base.quantities import Quantity
from spanwatch.base.times import DAY, HOUR, to_text
from spanwatch.feeds.readings import Reading
from spanwatch.store import tables
from spanwatch.store.readings import ReadingWriter
from tests.service.rig import Clock


def everything(bench, at):
    with bench.service.database.reading() as connection:
        rows = connection.execute(text("SELECT * FROM readings ORDER BY 1, 2")).all()
    explained = bench.get("lines/north-1/explain", at=at)["readings"]
    stations = bench.get("stations")["items"]
    return rows, explained, stations


def count(bench, table):
    with bench.service.database.reading() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def test_packing_changes_no_answer_and_a_packed_reading_is_known_again(make_bench, postgres_url):
    bench = make_bench(postgres_url, clock=Clock("2026-07-15T23:55:00Z"))
    first = bench.clock.now
    for minute in range(10):
        # The fall of 15 K is set aside.
        bench.feed(800 + minute / 3, air_temperature_c=20.1 - 15 * (minute == 3))
        bench.after(0)
        bench.clock.now += 60_000
    at = to_text(first + 180_000)
    bench.clock.now += DAY + 7 * HOUR
    before = everything(bench, at)
    assert "jump" in [reading["set_aside"] for reading in before[1]]

    bench.service.scheduler.pruning.run()
    assert [count(bench, t) for t in (tables.recent_readings, tables.reading_days)] == [0, 10]
    assert everything(bench, at) == before

    writer = ReadingWriter(bench.service.database)
    writer.register(bench.service.network)
    again = [(first, 800), (first + 60_000, 5), (first + 1, 7)]
    receipt = writer.write(
        [Reading("north-1", Quantity.CURRENT, time, amps) for time, amps in again], bench.clock.now
    )
    assert (receipt.stored, receipt.duplicates) == (1, 1)
    assert [item.reason for item in receipt.set_aside] == ["conflict"]
    bench.service.scheduler.pruning.run()
    assert [count(bench, t) for t in (tables.readings, tables.reading_days)] == [51, 10]
