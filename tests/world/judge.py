"""Comparing what the product served with what happened to the true circuit.

Each check returns the minutes in which the product was wrong, and says how many of those make a
finding. A tolerance covers the instruments' accuracy and the delay of their readings.
"""

from typing import NamedTuple

import numpy as np

from tests.world import elements, promises
from tests.world.features import SAG_SENSORS
from tests.world.grid_file import DECLARED_STATIC_A, STATIC
from tests.world.promises import MINUTE, throughout_last
from tests.world.weather import RUN_MINUTES
from tests.world.wires import Air, attack_angle

_NEVER = np.zeros(MINUTE.size, bool)
_CEILING_TOLERANCE_K = 1.5
_HOT_K = 5.0
_RATING_TOLERANCE = 1.04
_CLEARANCE_TOLERANCE_M = 0.2
_ALARM_WITHIN_MINUTES = 15
_CHECKS = []


class Finding(NamedTuple):
    seed: int
    line: str
    check: str
    choices: dict
    minutes: int
    first_minute: int


def findings_of(world):
    """Return what the product got wrong in a world that has run."""
    found = []
    for line in world.lines:
        for test, least_minutes in _CHECKS:
            wrong = test(world, line)
            if wrong.sum() >= least_minutes:
                when = {"minutes": int(wrong.sum()), "first_minute": int(wrong.argmax())}
                found.append(Finding(world.seed, line.id, test.__name__, line.choices, **when))
    return found


def tallies_of(world):
    """Return, for each claim that is about a share of time, its wrong minutes and all it covers."""
    tallies = {"hot": np.zeros(2, int), "upper": np.zeros(2, int), "clearance": np.zeros(2, int)}
    for line in (each for each in world.lines if each.circuit.has_spans):
        circuit = line.circuit
        rated = _rating_is_owed(line, 30) & promises.follows_rating(line)
        outcomes = {
            "hot": (_excess_k(line) > 2, rated),
            "upper": (_over_upper_bound_k(line) > 2, _temperature_is_owed(line)),
            "clearance": (
                circuit.clearance_margin_m().min(axis=1) < -0.07,
                rated & (line.choices["survey"] != "none"),
            ),
        }
        for claim, (wrong, covered) in outcomes.items():
            tallies[claim] += [(wrong & covered).sum(), covered.sum()]
    return tallies


def check(least_minutes, needs_spans=True):
    def register(test):
        def where_it_applies(world, line):
            return test(world, line) if line.circuit.has_spans or not needs_spans else _NEVER

        where_it_applies.__name__ = test.__name__
        _CHECKS.append((where_it_applies, least_minutes))
        return test

    return register


# What happens to the conductor.


@check(least_minutes=1)
def passes_its_ceiling(world, line):
    if world.overshoot_limit_k is None:
        return _NEVER
    allowed_k = world.overshoot_limit_k + _CEILING_TOLERANCE_K
    in_service = promises.follows_rating(line) & (_excess_k(line) > allowed_k)
    in_emergency = line.dispatcher.in_emergency & (_emergency_excess_k(line) > allowed_k)
    return (in_service | in_emergency) & promises.ceiling_is_promised(line)


@check(least_minutes=60)
def stays_hot_at_its_rating(world, line):
    """One lull can make a line hot for a dispatch or two, but not for an hour."""
    return (_excess_k(line) > _HOT_K) & promises.follows_rating(line) & _rating_is_owed(line, 30)


@check(least_minutes=30)
def overheats_on_a_firm_rating(world, line):
    is_owed = _rating_is_owed(line, RUN_MINUTES) & (line.choices["event"] != "wind_stops")
    return (_emergency_excess_k(line) > _HOT_K) & line.dispatcher.in_emergency & is_owed


@check(least_minutes=45)
def is_less_safe_for_its_sensor(world, line):
    twin = next((each for each in world.lines if each.id == f"{line.id}-twin"), None)
    if twin is None:
        return _NEVER
    return _excess_k(line) > np.maximum(_excess_k(twin), 0) + _HOT_K


# What is offered.


@check(least_minutes=40)
def spans_are_overrated(world, line):
    recent_a = _recent_mean_a(line.circuit.spans_rating_a, 20)
    return (_offered_a(line) > _RATING_TOLERANCE * recent_a) & _rating_is_owed(line, 0)


@check(least_minutes=40)
def sensor_finds_wind_that_is_not_there(world, line):
    """The steady rating has no margin to hide this, and the span's own station has its wind."""
    served_a = _recent_mean_a(_served(line, "rating", "instantaneous_a"), 30)
    true_a = _recent_mean_a(line.circuit.spans_rating_a, 30)
    is_owed = promises.weather_is_own_and_sound(line) & (line.choices["sensor"] != "none")
    is_timely = line.choices["timing"] == "each_minute" and "wind" not in line.choices["fault"]
    return (served_a > _RATING_TOLERANCE * true_a) & is_owed & is_timely


@check(least_minutes=1, needs_spans=False)
def is_rated_on_a_passing_gust(world, line):
    """The rating is well above what any ten minutes of the last half hour could carry."""
    true_a = np.minimum(line.circuit.spans_rating_a, line.circuit.element_rating_a)
    means_a = _recent_mean_a(true_a, 10)
    best_a = np.array([means_a[max(now - 30, 0) : now + 1].max() for now in MINUTE])
    is_owed = promises.weather_is_own_and_sound(line) & (MINUTE >= 30)
    return (_offered_a(line) > 1.15 * best_a) & is_owed


@check(least_minutes=30, needs_spans=False)
def element_is_overrated(world, line):
    recent_a = _recent_mean_a(line.circuit.element_rating_a, 20)
    is_owed = ~promises.has_basis(line, "static")
    if line.choices["element"] == "busbar_in_the_wind":
        is_owed = promises.rated_on_measured_wind(line, 0)
    return (_offered_a(line) > _RATING_TOLERANCE * recent_a) & is_owed


@check(least_minutes=30)
def ambient_adjusted_rating_is_too_high(world, line):
    """Its wind is the owner's assumption, but its air and sun must be right."""
    air = line.site.air._replace(wind_ms=0.6, attack=np.pi / 2)
    allowed_a = _RATING_TOLERANCE * line.circuit.spans_rating_in(air)[MINUTE]
    return (_offered_a(line) > allowed_a) & promises.has_basis(line, "ambient_adjusted")


@check(least_minutes=20)
def offers_a_load_that_its_sensor_shows_too_hot(world, line):
    is_shown = promises.sensor_shows_own_span(line) & promises.load_is_measured(line)
    is_hot = _excess_k(line, line.site.watched) > _HOT_K
    heaviest_a = np.array([line.circuit.load_a[max(now - 30, 0) : now + 1].max() for now in MINUTE])
    return throughout_last(30, is_shown & is_hot) & (_offered_a(line) >= heaviest_a)


@check(least_minutes=30)
def blend_is_above_every_station(world, line):
    site, choices = line.site, line.choices
    is_plain = choices["heights"] == "unknown" and choices["timing"] == "each_minute"
    if choices["stations"] != "blend" or choices["sensor"] != "none" or not is_plain:
        return _NEVER
    weathers = [station.weather for station in site.stations]
    coolest_c = np.min([weather.air_c for weather in weathers], axis=0)[:, None]
    # A pyranometer leaves the sun on a conductor uncertain by this much.
    light = site.incident_wm2(weathers[0].clearness, site.azimuth_deg[0])[:, None]
    light = np.minimum(light, site.air.sun_wm2).clip(150) - 150
    best_a = 0
    for weather in weathers:
        attack = attack_angle(weather.direction_deg[:, None], site.azimuth_deg)
        air = Air(coolest_c, weather.wind_ms[:, None], attack, light)
        best_a = np.maximum(best_a, line.circuit.spans_rating_in(air)[MINUTE])
    is_owed = promises.rated_on_measured_wind(line, 0) & (choices["fault"] == "none")
    return (_served(line, "rating", "instantaneous_a") > 1.02 * best_a) & is_owed


@check(least_minutes=1, needs_spans=False)
def static_rating_is_too_high(world, line):
    air_c = _static_air_c(world.setting, line.choices["static"])
    allowed_a = line.circuit.spans_rating_in(Air(air_c, 0.6, np.pi / 2, 1000))
    if line.choices["static"] == "declared" and line.circuit.has_spans:
        allowed_a = DECLARED_STATIC_A
    if line.choices["element"] in ("cable_in_air", "cable_alone"):
        allowed_a = min(allowed_a, elements.cable_in_air_a(air_c))
    return _served(line, "rating", "static_a") > _RATING_TOLERANCE * allowed_a


@check(least_minutes=2, needs_spans=False)
def forecast_is_too_high(world, line):
    """This returns hours. The weather forecast was right, so two bad hours of three are no luck."""
    true_a = line.circuit.element_rating_a
    if line.circuit.has_spans and _rating_is_owed(line, 60)[-1]:
        true_a = np.minimum(true_a, line.circuit.spans_rating_a)
    hourly_a = true_a[RUN_MINUTES:].reshape(-1, 60).mean(axis=1)[1:]
    periods = line.forecast[1 : 1 + hourly_a.size]
    offered_a = np.array([period["continuous_a"] for period in periods])
    return offered_a > 1.08 * hourly_a


# What is shown.


@check(least_minutes=20)
def is_hotter_than_its_upper_bound(world, line):
    is_far_over = (_over_upper_bound_k(line) > _HOT_K) & _temperature_is_owed(line)
    return throughout_last(10, is_far_over)


@check(least_minutes=20)
def is_shown_cooler_than_its_sensor(world, line):
    true_c = line.circuit.limited_c[:, line.site.watched]
    is_cooler = _served(line, "temperature_c") < true_c - _HOT_K
    return throughout_last(_ALARM_WITHIN_MINUTES, is_cooler & promises.sensor_shows_own_span(line))


@check(least_minutes=1)
def cools_at_an_edit(world, line):
    """A renamed instrument is no news of the conductor."""
    shown_c = _served(line, "temperature_c")
    true_c = line.circuit.limited_c.max(axis=1)
    fall_k = np.r_[0, np.diff(true_c - shown_c)]
    is_renamed = line.instruments.fault in ("sensor_renamed", "station_renamed")
    just_after = line.instruments.fault_minute + 1 == MINUTE
    return is_renamed & just_after & (fall_k > 2 * _HOT_K) & (shown_c < true_c - _HOT_K)


@check(least_minutes=15)
def clearance_is_above_the_measured(world, line):
    if line.choices["sensor"] not in SAG_SENSORS:
        return _NEVER
    true_m = line.circuit.clearance_margin_m()[:, line.site.watched]
    is_above = _served(line, "clearance_margin_m") > true_m + _CLEARANCE_TOLERANCE_M
    return throughout_last(_ALARM_WITHIN_MINUTES, is_above & promises.sensor_is_sound(line))


@check(least_minutes=1)
def overheats_without_an_alarm(world, line):
    by_sensor = promises.sensor_shows_own_span(line) & (_excess_k(line, line.site.watched) > _HOT_K)
    by_feeds = promises.weather_is_own_and_sound(line) & promises.load_is_measured(line)
    by_feeds &= _excess_k(line) > 2 * _HOT_K
    is_shown = throughout_last(_ALARM_WITHIN_MINUTES, by_sensor | by_feeds)
    return is_shown & ~_is_raised(world, line, "over_temperature")


@check(least_minutes=1)
def sags_without_an_alarm(world, line):
    if line.choices["sensor"] not in SAG_SENSORS:
        return _NEVER
    is_low = line.circuit.clearance_margin_m()[:, line.site.watched] < 0
    is_shown = throughout_last(_ALARM_WITHIN_MINUTES, is_low & promises.sensor_is_sound(line))
    return is_shown & ~_is_raised(world, line, "low_clearance")


@check(least_minutes=45)
def false_reading_is_not_named(world, line):
    is_false = promises.is_faulty(line, "air_false_after_an_outage")
    is_false |= line.instruments.fault == "air_false_from_the_start"
    # A dead current transformer is right about a line that carries next to nothing.
    is_false |= promises.is_faulty(line, "dead_current_transformer") & (line.circuit.load_a > 50)
    is_warm = line.site.air.celsius.min() > 12
    has_air = ~promises.has_basis(line, "static")
    is_false |= promises.is_faulty(line, "sensor_reads_zero") & is_warm & has_air
    is_named = [any("doubted" in word for word in state["quality"]) for state in line.states]
    return is_false & ~np.array(is_named)


def _rating_is_owed(line, minutes):
    return promises.rated_on_measured_wind(line, minutes) & promises.shelter_is_knowable(line)


def _temperature_is_owed(line):
    return _rating_is_owed(line, 30) & promises.load_is_measured(line) & (MINUTE >= 30)


def _served(line, *keys):
    values = line.states
    for key in keys:
        values = [each[key] for each in values]
    return np.array(values, float)


def _offered_a(line):
    return _served(line, "rating", "continuous_a")


def _excess_k(line, span=None):
    by_span = line.circuit.excess_k(line.circuit.limit_c)
    return by_span.max(axis=1) if span is None else by_span[:, span]


def _emergency_excess_k(line):
    return line.circuit.excess_k(line.circuit.emergency_limit_c).max(axis=1)


def _over_upper_bound_k(line):
    return line.circuit.limited_c.max(axis=1) - _served(line, "temperature_upper_c")


def _recent_mean_a(ratings_a, minutes):
    """Return the load that gives the mean heat of the ratings of so many minutes, up to each."""
    squares = np.minimum(ratings_a[MINUTE], 1e5) ** 2
    window = np.ones(minutes)
    sums = np.convolve(squares, window)[MINUTE]
    return np.sqrt(sums / np.minimum(MINUTE + 1, minutes))


def _is_raised(world, line, kind):
    stamps = np.array([world.setting.stamp(minute) for minute in MINUTE])
    raised = _NEVER
    for alarm in (each for each in line.alarms if each["kind"] == kind):
        raised = raised | ((stamps >= alarm["time"]) & (stamps < (alarm["cleared_time"] or "9")))
    return raised


def _static_air_c(setting, static):
    """Return the air of the season in force. A month in no season takes the hottest."""
    given = STATIC[static]
    season = ["winter", "spring", "summer", "autumn"][setting.northern_month % 12 // 3]
    return given.get("air_temperature_c") or given.get(season, given["summer"])["air_temperature_c"]
