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
    assert not driver.state.alarms.any()
    assert driver.alarms[0].message.startswith("The load is 1700 A and the rating is ")


def test_temperatures_near_a_threshold_do_not_chatter():
    driver = run([BREEZE.rating(t) for t in (81, 79, 81, 79, 77)], 60)
    (_, raised), (minute, still) = changes(driver, "over_temperature")
    assert (raised, still, minute > 240) == (True, False, True)


def test_loads_near_the_rating_do_not_chatter():
    rating = run([0]).outcome.lines.continuous[0, 0]
    driver = run([rating * share for share in (1.02, 0.99, 1.02, 0.99, 0.5)])
    assert changes(driver, "over_rating") == [(0, True), (4, False)]


def test_a_lost_feed_is_named_and_leaves_thermal_alarms_as_they_were():
    driver = Driver(grids.network())
    driver.feed(0, 1700)
    driver.feed(40, 1700)
    driver.cycles(*range(41))
    assert changes(driver, "feed_lost") == [(16, True), (40, False)]
    assert changes(driver, "over_temperature") == [(0, True)]
    lost = next(event for event in driver.alarms if event.kind == "feed_lost")
    assert (
        lost.message
        == "No fresh current; no fresh air temperature from hill; no fresh wind from hill."
    )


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
