"""The alarms' life cycle, with the default delays."""

import csv
import gzip
from datetime import datetime

import pytest

from spanwatch import InputError
from tests import grids
from tests.engine.alarms.test_alarms import BREEZE, changes
from tests.engine.driver import Driver
from tests.resources import DTU_JULY, read_csv, shared, spanwatch


def run(loads, restart=False, **rules):
    driver = Driver(grids.network(alarms=rules, quality=grids.NEVER_STUCK))
    for minute, amps in enumerate(loads):
        driver.feed(minute, amps)
        driver.cycle(minute)
        if restart:
            driver.restart()
    return driver


# The rating starts at three quarters of the steady one, and rises from there.
OVER, UNDER = 0.9 * BREEZE.rating(80), 300


@pytest.mark.parametrize("restart", [False, True])
def test_a_cause_must_last_before_its_alarm_rises_and_be_gone_before_it_clears(restart):
    loads = [OVER] * 3 + [UNDER] + [OVER] * 4 + [UNDER] * 14 + [2 * OVER] + [UNDER] * 17
    assert changes(run(loads, restart), "over_rating") == [(7, True), (38, False)]


def test_no_alarm_clears_within_ten_minutes_whatever_its_delays():
    driver = run([OVER] + [UNDER] * 12, True, delays=grids.AT_ONCE["delays"])
    assert changes(driver, "over_rating") == [(0, True), (10, False)]


def test_heat_and_a_gross_overload_do_not_wait_and_say_what_to_do():
    driver = run([BREEZE.rating(120)])
    safe = int(driver.outcome.lines.continuous_a[0, 0])
    said = {event.kind: event.message for event in driver.alarms}
    assert said.keys() == {"over_temperature", "over_rating", "limit_predicted"}
    assert said["over_temperature"] == (
        "Span s1 is at 120.0 °C, 40.0 K over its limit of 80 °C. No time is left."
        f" Reduce the load from {BREEZE.rating(120):.0f} A to {safe} A or less."
    )
    with pytest.raises(InputError, match="takes no on_minutes"):
        run([], delays={"over_temperature": {"on_minutes": 1}})


def test_a_feed_that_comes_and_goes_is_one_alarm_and_a_later_loss_is_news_again():
    driver = Driver(grids.network(alarms={}, quality=grids.NEVER_STUCK))
    for minute in range(200):
        speaks = minute in (0, 20, 40, 60) or 80 <= minute <= 150
        driver.weather(minute, air=20, **({"wind": 0} if speaks else {}))
    driver.cycles(*range(200))
    news = [(e.time, e.revision) for e in driver.alarms if e.revision != "reworded"]
    assert news == [(driver.at(16), None), (driver.at(166), "worse")]
    assert [e.message for e in driver.alarms if e.time == driver.at(80)] == ["No fresh current."]


def test_five_july_days_raise_few_alarms_and_leave_no_hot_minute_uncovered(tmp_path):
    days = ("Time", *(f"2018-07-{day:02}" for day in range(9, 14)))
    with gzip.open(shared(DTU_JULY), "rt") as file:
        (tmp_path / "w.csv").write_text("".join(row for row in file if row.startswith(days)))
    line = grids.line(spans=[grids.span(f"s{b}", b) for b in (0, 45, 90, 135)])
    (tmp_path / "grid.yaml").write_text(grids.grid_text(line, alarms={}))
    flags = "--weather hill=w.csv --current north-1=1000 --assume-si --out o.csv --alarms a.csv"
    done = spanwatch("replay", "--grid", "grid.yaml", *flags.split(), cwd=tmp_path)
    since, spells = {}, []
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            time = datetime.fromisoformat(row["time"])
            if row["state"] == "raised":
                since[row["kind"]] = time
            else:
                spells.append((row["kind"], since.pop(row["kind"]), time))
    assert len(spells) + len(since) <= 50
    assert f"{len(spells) + len(since)} alarms rose" in done.stdout
    assert min((end - start).total_seconds() for _, start, end in spells) >= 600
    hot = [row["time"] for row in read_csv(tmp_path / "o.csv") if float(row["temperature_c"]) > 80]
    covered = [(start, end) for kind, start, end in spells if kind == "over_temperature"]
    assert hot
    assert all(any(a <= datetime.fromisoformat(time) < b for a, b in covered) for time in hot)
