"""Which readings are believed. The limits come from what sound and failed sensors really do."""

import csv
import gzip
from datetime import datetime
from math import inf, nan

import numpy as np
import pytest

from spanwatch.base.errors import InputError
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import to_text
from spanwatch.engine.series import SeriesTable
from spanwatch.engine.trust.checks.checker import Checker, no_check_memory
from spanwatch.engine.trust.judged import no_readings
from spanwatch.feeds.readings import Reading
from tests import grids
from tests.engine.driver import MIDNIGHT, NOON, Driver
from tests.physics.textbook import Case
from tests.resources import shared

NEIGHBOURS = [
    grids.station(),
    *(grids.station(n, latitude=55.8 + len(n) / 99) for n in ["a", "bb"]),
]


def live(minute):
    """Every sensor moves at every reading."""
    odd = minute % 2
    return {"air": 25 + odd / 10, "wind": 3 + odd / 10, "direction": 10 + odd, "ghi": 700 + odd}


def run(fault, minutes=120, every=1, start=NOON, others=live, **grid):
    """`fault` gives what the station says in place of the truth, from minute 30 on."""
    driver = Driver(grids.network(**grid), start)
    for minute in range(0, minutes, every):
        said = live(minute // every) | (fault(minute - 30) if minute >= 30 else {})
        driver.weather(minute, **{k: v for k, v in said.items() if v is not None})
        for station in driver.engine.network.grid.stations[1:]:
            driver.weather(minute, station.id, **others(minute))
        driver.load(minute, 500)
    return driver, driver.cycles(*range(minutes))


def doubted(driver):
    """The minutes after the fault's start at which a reading was set aside."""
    return [(item.stored.time - driver.at(30)) // 60_000 for item in driver.set_aside]


@pytest.mark.parametrize(
    ("fault", "within", "reason", "flag", "field"),
    [
        (lambda m: {"air": -39.6 + m % 2 / 10}, 0, "jump", "air_temperature", "air_temperature_c"),
        (lambda m: {"air": 15 + m / 50}, 0, "jump", "air_temperature", "air_temperature_c"),
        (lambda m: {"air": max(22 - 3 * m, -5)}, 4, "jump", "air_temperature", "air_temperature_c"),
        (lambda m: {"wind": 55 + m % 3}, 0, "spike", "wind", "wind_speed_ms"),
        (lambda m: {"wind": 20 + m % 2 / 100}, 0, "spike", "wind", "wind_speed_ms"),
        (lambda m: {"wind": 4}, 20, "stuck", "wind", "wind_speed_ms"),
        (lambda m: {"direction": 0}, 45, "stuck", "wind_direction", "wind_direction_deg"),
        (lambda m: {"ghi": 300}, 20, "stuck", "irradiance", "irradiance_wm2"),
        (lambda m: {"ghi": 3 + m % 2}, 0, "dark", "irradiance", "irradiance_wm2"),
        (lambda m: {"ghi": 15 + m % 2 if m else 90}, 30, "dark", "irradiance", "irradiance_wm2"),
    ],
)
def test_a_fault_is_doubted_in_time_for_as_long_as_it_lasts_and_is_named(
    fault, within, reason, flag, field
):
    driver, rows = run(lambda m: fault(m) if m < 80 else {})
    first = min(doubted(driver), default=inf)
    assert first <= within
    assert doubted(driver) == list(range(first, 80))
    assert {item.reason for item in driver.set_aside} == {reason}
    flagged = [m - 30 for m, row in enumerate(rows) if f"{flag}_doubted" in row.quality]
    assert flagged == doubted(driver)
    raised, cleared = (e for e in driver.alarms if e.kind in ("sensor_doubted", "feed_lost"))
    assert (raised.time, cleared.time) == (driver.at(30 + first), driver.at(110))
    assert raised.message.startswith(f"Not believed: {field} from hill ")


def test_credit_for_frozen_cups_ends_when_they_are_doubted():
    driver, rows = run(lambda m: {"wind": 6})
    first = 30 + doubted(driver)[0]
    assert [rows[m].basis for m in (first - 1, first)] == ["dynamic", "ambient_adjusted"]


def test_an_iced_vane_earns_no_more_than_a_wind_along_the_span():
    driver, rows = run(lambda m: {"direction": 0})
    sun = driver.outcome.spans.incident_irradiance_wm2[74, 0]
    along = Case(air=25, wind=3, attack=0, sun=sun).rating(80)
    assert rows[74].instantaneous_a == pytest.approx(along, abs=0.2)


def test_a_frozen_logger_is_doubted_whole():
    _, rows = run(lambda m: live(0))
    assert {f"{name}_doubted" for name in ("air_temperature", "wind", "irradiance")} < {
        *rows[55].quality
    }


def test_cups_that_are_frozen_from_the_first_reading_are_told_by_their_vane():
    driver = Driver(grids.network())
    for minute in range(20):
        driver.weather(minute, **live(minute) | {"wind": 5})
    assert "wind_doubted" in driver.cycle(19).quality


@pytest.mark.parametrize(
    "sound",
    [
        lambda m: {"wind": 0.35},
        lambda m: {"wind": 0.3 + m % 2 / 10, "direction": 200},
        lambda m: {"wind": 15.8 + m % 2},
        lambda m: {"air": max(25 - 1.7 * m, 16) + m % 2 / 10},
        lambda m: {"air": 55} if m < 5 else {},
        lambda m: {"ghi": 15 + m % 2 if m else 90} if m < 24 else {},
        lambda m: {"wind": 3 + m // 12 % 2} if m < 24 else {},
    ],
    ids=["resting cups", "resting vane", "gust front", "cold front", "heat", "storm", "repeats"],
)
def test_what_sound_sensors_do_is_believed(sound):
    assert run(sound)[0].set_aside == []


def test_a_squall_earns_belief_by_lasting_and_varying():
    driver, _ = run(lambda m: {"wind": 22 + m % 3})
    assert doubted(driver) == [0, 1]


def test_a_first_reading_is_used_unless_it_is_a_storm():
    def basis(wind):
        driver = Driver(grids.network())
        driver.weather(0, air=-10, wind=wind)
        return driver.cycle(0).basis

    assert (basis(24), basis(55)) == ("dynamic", "ambient_adjusted")


def test_doubt_of_a_fall_fades_in_hours_but_never_for_a_probe_that_stays_put():
    def last_doubted(air):
        return doubted(run(lambda m: {"air": air(m)}, 3000, every=5)[0])[-1] / 60

    assert last_doubted(lambda m: 15 + 2 * np.sin(m / 20)) == pytest.approx(12, abs=1)
    assert last_doubted(lambda m: 15 + m % 2 / 10) > 49


def test_a_thermometer_that_thaws_into_cooler_air_is_believed():
    driver, _ = run(lambda m: {"air": 25 if m < 400 else 12 + m % 2}, 500, start=MIDNIGHT)
    assert doubted(driver)[-1] == 399


def test_a_coarse_feed_may_repeat_itself_for_longer():
    driver = Driver(grids.network())
    for minute in range(300):
        driver.weather(minute, **live(minute) | {"wind": 3 + min(minute, 200) // 4 % 2})
    driver.cycle(299)
    assert driver.set_aside == []


@pytest.mark.parametrize(("minutes", "first"), [(0, None), (12, 12), (120, 15), (121, 121)])
def test_the_stuck_time_is_a_setting(minutes, first):
    rules = {"stuck_after_minutes": {"wind_speed": minutes}}
    assert [*doubted(run(lambda m: {"wind": 4}, 160, quality=rules)[0]), None][0] == first


@pytest.mark.parametrize(
    "drift",
    [
        lambda m: {"air": max(25 - m / 2, 10) + m % 2 / 10},
        lambda m: {"wind": 14 + m % 2},
        lambda m: {"ghi": 70 + m % 2},
    ],
)
def test_a_station_at_odds_with_its_neighbours_gives_way_to_them(drift):
    driver, rows = run(drift, stations=NEIGHBOURS)
    assert {item.reason for item in driver.set_aside} == {"at_odds"}
    assert doubted(driver)[0] < 40
    assert rows[-1].instantaneous_a <= run(lambda m: {})[1][-1].instantaneous_a + 0.1
    alone = [NEIGHBOURS[0] | {"neighbours": []}, *NEIGHBOURS[1:]]
    assert run(drift, stations=alone)[0].set_aside == []


def test_losing_the_neighbours_clears_no_doubt():
    def cold(m):
        return {"air": max(25 - m / 2, 10) + m % 2 / 10}

    driver, _ = run(cold, 200, others=lambda m: live(m) if m < 90 else {}, stations=NEIGHBOURS)
    assert doubted(driver)[-1] == 169


def test_neighbours_that_read_no_warmer_vouch_for_a_fall():
    def front(m):
        return live(m) | {"air": min(max(25 - (m - 29) / 2, 17), 25)}

    driver, _ = run(lambda m: {"air": 17 + m % 2 / 10}, others=front, stations=NEIGHBOURS)
    assert doubted(driver) == list(range(13))


def test_an_unknown_neighbour_is_an_error():
    with pytest.raises(InputError, match=r"stations\[0\].neighbours.*did you mean 'hill'"):
        grids.network(stations=[grids.station(neighbours=["hil"])])


def test_a_restart_or_a_silence_clears_no_doubt():
    driver, _ = run(lambda m: {"air": -39.6, "wind": 4}, 60)
    driver.restart()
    driver.weather(200, air=-39.6, wind=4)
    assert {"air_temperature_doubted", "wind_doubted"} < {*driver.cycle(200).quality}


def test_a_late_reading_is_judged_too():
    driver, _ = run(lambda m: {"wind": None} if m < 3 else {}, 40)
    driver.weather(30, wind=50)
    driver.weather(31, wind=3.2)
    driver.cycle(40)
    assert [(item.reason, item.stored.value) for item in driver.set_aside] == [("spike", 50)]


def test_an_ended_value_does_not_stand_through_an_on_change_feeds_silence():
    driver = Driver(grids.network(grids.line(current={"on_change": True})))
    driver.load(0, 300)
    driver.load(5, nan)
    before, after = driver.cycles(4, 5)
    assert (before.current_a, after.current_a) == (300, pytest.approx(863.45, abs=0.1))
    assert {"current_assumed", "current_doubted"} < {*after.quality}


@pytest.mark.parametrize("month", ["2016_05", "2017_02", "2017_10", "2018_07"])
def test_real_months_are_believed_but_for_their_real_faults(month):
    columns = ["air_temperature", "wind_speed_avg", "wind_dir_avg", "GHI"]
    with gzip.open(shared(f"data/weather/dtu_{month}.csv.gz"), "rt") as file:
        readings = [
            Reading("hill", quantity, time, max(value, 0) if name == "GHI" else value)
            for row in csv.DictReader(file)
            for time in [int(datetime.fromisoformat(row["Time(utc)"] + "Z").timestamp() * 1000)]
            for quantity, name in zip(Quantity, columns, strict=False)
            if row[name]
            for value in [float(row[name])]
        ]
    network = grids.network()
    series = SeriesTable(network)
    blank = no_readings(), no_check_memory(series)
    judged, _ = Checker(network, series).judged(series.keyed(readings), *blank)
    aside = judged.set_aside(series)
    assert len(aside) < 0.002 * len(readings)
    jumps = [to_text(item.stored.time) for item in aside if item.reason == "jump"]
    assert jumps == ["2018-07-07T13:36:00Z", "2018-07-23T15:10:00Z"] * (month == "2018_07")
