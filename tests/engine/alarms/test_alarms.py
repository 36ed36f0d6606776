import pytest

from spanwatch.engine.alarms.stage import AlarmStage
from tests import grids
from tests.engine.driver import Driver
from tests.physics.textbook import Case

BREEZE = Case()


def changes(driver, kind):
    return [((e.time - driver.start) // 60_000, e.raised) for e in driver.alarms if e.kind == kind]


def run(loads, minutes_each=1):
    driver = Driver(
        grids.network(quality={"stuck_after_minutes": {"wind_speed": 0, "irradiance": 0}})
    )
    minutes = range(len(loads) * minutes_each)
    for minute in minutes:
        driver.feed(minute, loads[minute // minutes_each])
    driver.cycles(*minutes)
    return driver


def test_an_overload_raises_each_alarm_in_turn_and_relief_clears_them():
    driver = run([500, 1700, 500], 30)
    raised = [event.kind for event in driver.alarms if event.raised]
    assert raised == ["over_rating", "limit_predicted", "near_limit", "over_temperature"]
    hot = next(m for m in range(1, 30) if BREEZE.after(BREEZE.steady(500), 1700, 60 * m) > 80)
    assert changes(driver, "over_temperature")[0] == (30 + hot, True)
    assert not driver.state.of(AlarmStage).timers.is_active.any()
    assert driver.alarms[0].message.startswith("The load is 1700 A and the rating is ")


def test_temperatures_near_a_threshold_do_not_chatter():
    driver = run([BREEZE.rating(t) for t in (81, 79, 81, 79, 77)], 60)
    (_, raised), (minute, still) = changes(driver, "over_temperature")
    assert (raised, still, minute > 240) == (True, False, True)


def test_loads_near_the_rating_do_not_chatter():
    rating = run([0]).outcome.lines.continuous_a[0, 0]
    driver = run([rating * share for share in (1.02, 0.99, 1.02, 0.99, 0.5)])
    assert changes(driver, "over_rating") == [(0, True), (4, False)]


@pytest.mark.parametrize(
    ("lost", "message"),
    [
        (["air"], "No fresh air temperature from hill."),
        (["wind"], "No fresh wind from hill."),
        (["sun"], "No fresh incident irradiance from hill."),
        (["amps"], "No fresh current."),
        (
            ["amps", "air", "wind"],
            "No fresh current; no fresh air temperature from hill; no fresh wind from hill.",
        ),
    ],
)
def test_a_lost_feed_is_named_and_leaves_thermal_alarms_as_they_were(lost, message):
    """800 A overheats the line in this calm, but would not in any assumed weather."""
    driver = Driver(grids.network())
    for minute in range(121):
        values = {"air": 36 + minute % 2 / 10, "wind": 0, "sun": 900 + minute % 2, "amps": 800}
        sent = {k: v for k, v in values.items() if k not in lost or minute in (0, 120)}
        if "amps" in sent:
            driver.load(minute, sent.pop("amps"))
        driver.weather(minute, **sent)
    driver.cycles(*range(121))
    assert changes(driver, "feed_lost") == [(16, True), (120, False)]
    assert changes(driver, "over_temperature") == [(0, True)]
    assert next(e.message for e in driver.alarms if e.kind == "feed_lost") == message


def test_after_the_hold_over_temperature_clears_only_at_a_load_that_a_calm_allows():
    calm, driver = Case(air=30, wind=0, sun=900), Driver(grids.network())
    for minute in range(200):
        driver.weather(minute, air=30, sun=900 + minute % 2, **({} if minute else {"wind": 0}))
        driver.load(minute, calm.rating(90 if minute < 150 else 79))
    assert driver.cycles(*range(200))[149].temperature_c < 78
    assert changes(driver, "over_temperature") == [(0, True), (150, False)]


def test_a_second_loss_revises_the_alarm_of_the_first_but_a_restart_does_not():
    driver = Driver(grids.network())
    for minute in range(60):
        driver.weather(minute, air=20, **({"wind": 0} if minute <= 20 else {}))
        driver.cycle(minute)
        driver.restart()
    assert changes(driver, "feed_lost") == [(16, True), (36, True)]
    assert [(e.revision, e.cause) for e in driver.alarms] == [
        (None, "load feeds"),
        ("worse", "station hill"),
    ]
    assert driver.alarms[-1].message == "No fresh current; no fresh wind from hill."


def test_feeds_that_never_speak_raise_only_feed_lost_and_only_after_a_wait():
    driver = Driver(grids.network())
    driver.cycles(*range(30))
    assert [(event.kind, event.time) for event in driver.alarms] == [("feed_lost", driver.at(16))]


def test_a_station_that_has_no_anemometer_is_not_lost():
    driver = Driver(grids.network())
    for minute in range(30):
        driver.weather(minute, air=20)
        driver.load(minute, 100)
    driver.cycles(*range(30))
    assert driver.alarms == []


def test_a_wind_that_would_cool_the_last_known_load_clears_nothing_while_the_load_is_lost():
    driver = Driver(grids.network(quality=grids.NEVER_STUCK))
    for minute in range(180):
        driver.weather(minute, air=20, wind=0 if minute < 60 else 4, direction=0, sun=0)
        if minute < 30 or minute >= 150:
            driver.load(minute, 1100)
    assert driver.cycles(*range(180))[149].temperature_c < 60
    (_, (cleared_at, _)) = changes(driver, "over_temperature")
    assert cleared_at >= 150
