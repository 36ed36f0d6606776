"""The simulated world: that it is sound and whole, and that a few of its worlds find nothing."""

import itertools
import re
from pathlib import Path
from typing import get_args

import linerate
import numpy as np
import pytest
from pydantic import BaseModel

from spanwatch.grid.schema.grid import Grid
from tests.physics.textbook import Case, clear_sky
from tests.world import elements, wires
from tests.world.features import LINE_FEATURES, NEEDS, WORLD_FEATURES, draw
from tests.world.judge import findings_of
from tests.world.run import LINES_IN_A_WORLD, World
from tests.world.sagging import Hanging
from tests.world.sun import Sun

LONG_RUN = 500
TRANSPORT = "It decides how values travel, and not what they are"
ONLY_ALARMS_TIMING = "It moves when an alarm rises or clears, which the alarms' tests cover"
SPANS_OWN = "A span's own value takes the place of its line's before any rating is made"
ONE_MAKE = "The world has one make, and the standards' examples test the others"
# The keys of the grid file that no world draws, by their section, each with the reason.
EXCUSED = {
    "Grid": dict.fromkeys(["feeds", "rtus", "trolie"], TRANSPORT),
    "Line": {
        "route": "Loading turns it into spans or towers",
        "overshoot_limit_k": "It takes the place of the grid's before any rating is made",
        "wind_factor": "It is only the default of its spans'",
        "region": "A region runs the same engine on fewer lines",
        **dict.fromkeys(["resource_id", "iec104"], TRANSPORT),
    },
    **{
        section: dict.fromkeys(
            [
                *("conductor", "bundle", "max_temperature_c", "emergency_temperature_c", "albedo"),
                *("station", "representative_station", "terrain", "height_m", "min_clearance_m"),
                *(["length_m"] if section == "Tower" else []),
            ],
            SPANS_OWN,
        )
        for section in ("Span", "Tower")
    },
    "Season": {"months": "It only says which months a season has"},
    "Station": {"on_change": "A weather feed that repeats nothing is held like a load's"}
    | dict.fromkeys(["timezone", "table"], TRANSPORT),
    "CurrentFeed": dict.fromkeys(["timezone", "table"], TRANSPORT)
    | dict.fromkeys(["average_minutes", "stale_after_minutes"], "It is drawn for stations"),
    "Sensor": dict.fromkeys(["timezone", "table"], TRANSPORT)
    | dict.fromkeys(
        ["average_minutes", "stale_after_minutes", "on_change"], "It is drawn for other feeds"
    ),
    "StuckAfter": dict.fromkeys(
        ["air_temperature", "wind_direction", "irradiance"], "It is drawn for the wind's speed"
    ),
    "AlarmRules": dict.fromkeys(
        ["delays", "least_minutes", "hysteresis_k", "hysteresis_percent"], ONLY_ALARMS_TIMING
    ),
    "ForecastRules": dict.fromkeys(
        ["providers", "contact", "point_spacing_km", "refresh_minutes"], TRANSPORT
    ),
    "LineBusbar": dict.fromkeys(["width_mm", "elevation_m"], ONE_MAKE),
}
# Whole sections that are excused, with all that lies within them.
EXCUSED_SECTIONS = {"Construction": ONE_MAKE, "Installation": ONE_MAKE}


def sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in get_args(annotation) for section in sections_in(part)]


def keys_of_the_schema(section=Grid):
    name = section.__name__
    if name in EXCUSED_SECTIONS:
        return set()
    keys = set()
    for key, field in section.model_fields.items():
        keys.add((name, key))
        if key not in EXCUSED.get(name, ()):
            keys = keys.union(*map(keys_of_the_schema, sections_in(field.annotation)))
    return keys


def keys_given(value):
    if isinstance(value, BaseModel):
        own = {(type(value).__name__, key) for key in value.model_fields_set}
        return own.union(*(keys_given(getattr(value, key)) for key in value.model_fields_set))
    if isinstance(value, dict | list | tuple):
        return set().union(*map(keys_given, value.values() if isinstance(value, dict) else value))
    return set()


def test_every_key_of_the_grid_file_is_drawn_or_excused():
    drawn = set().union(*(keys_given(Grid(**World(seed).grid(300))) for seed in range(25)))
    excused = {(section, key) for section, keys in EXCUSED.items() for key in keys}
    schema = keys_of_the_schema()
    assert schema - drawn - excused == set()
    assert excused - (schema - drawn) == set()


def test_the_long_run_has_every_pair_of_options_that_can_meet():
    features = WORLD_FEATURES | LINE_FEATURES
    met = set()
    for seed, number in itertools.product(range(LONG_RUN), range(LINES_IN_A_WORLD)):
        choices = draw(WORLD_FEATURES, seed) | draw(LINE_FEATURES, f"{seed}/{number}")
        met.update(itertools.combinations(choices.items(), 2))

    def allows(option, later):
        """One need can lead to another, as a sag sensor needs a survey."""
        name, value = later
        needs = NEEDS.get(option, {})
        through = (
            any(allows((between, each), later) for each in allowed)
            for between, allowed in needs.items()
        )
        their_needs = NEEDS.get(later, {})
        clash = any(not needs[both] & their_needs[both] for both in needs.keys() & their_needs)
        return value in needs.get(name, [value]) and all(through) and not clash

    options = [
        (name, value) for name, values in features.items() for value in dict.fromkeys(values)
    ]
    pairs = itertools.combinations(options, 2)
    possible = {(one, other) for one, other in pairs if one[0] != other[0] and allows(one, other)}
    assert possible - met == set()


def test_only_one_of_its_files_imports_the_product():
    importers = [
        path.name
        for path in sorted(Path(__file__).parent.glob("*.py"))
        if re.search(r"^\s*(from|import) spanwatch", path.read_text(), re.MULTILINE)
    ]
    assert importers == ["product.py", "test_world.py"]


@pytest.mark.parametrize(("wind_ms", "attack_deg"), [(0, 90), (0.6, 90), (2, 10), (8, 50)])
def test_its_conductor_agrees_with_the_textbook_and_with_linerate(wind_ms, attack_deg):
    air = wires.Air(20.0, wind_ms, np.radians(attack_deg), 0.0)
    case = Case(wind=wind_ms, attack=attack_deg)
    conductor = wires.Conductor(wires.DRAKE)
    assert conductor.steady_rating_a(80, air) == pytest.approx(case.rating(80), rel=1e-6)
    surface_c = 30.0
    for _ in range(20):
        surface_c = conductor.after(30, surface_c, 1200, air)
    assert surface_c == pytest.approx(case.after(30, 1200, 600), abs=0.5)

    # The magnetic terms are those of no magnetic heating.
    sheet = 0.0104, 0.0281, 0.00444, 0.8, 0.8, 25, 75, 7.283e-5, 8.688e-5, np.nan, 1, 0, 1
    towers = linerate.Tower(0, 0, 0), linerate.Tower(0, 0.003, 0)
    span = linerate.Span(linerate.Conductor(*sheet), *towers, num_conductors=1)
    weather = linerate.Weather(20, np.radians(attack_deg), wind_ms, 0.2)
    peer = linerate.IEEE738(span, weather, np.datetime64("2026-07-15T00:00"), 1e5)
    by_ieee738 = wires.Conductor(wires.DRAKE, method="ieee738").steady_rating_a(80, air)
    assert by_ieee738 == pytest.approx(peer.compute_steady_state_ampacity(80), rel=0.005)


@pytest.mark.parametrize("time", ["2026-01-15T09:00", "2026-07-15T06:30", "2026-10-24T13:00"])
def test_its_sun_agrees_with_pvlib_s(time):
    times = np.array([time], "datetime64[m]")
    expected = clear_sky(times.astype("datetime64[s]").astype(int)[0], 45, 0, 30)
    assert Sun.over(45, 0, times).incident_wm2(1.0, 30, 0.2) == pytest.approx(expected, rel=0.02)


def test_its_sag_and_its_cable_agree_with_published_cases():
    # Drake on 300 m, strung to 28 kN at 15 °C, by ohmly and mechaphlowers.
    hanging = Hanging(wires.DRAKE, 300)
    assert hanging.sag_m([15, 50, 100]) == pytest.approx([6.42, 7.685, 9.326], abs=0.02)
    # CIGRE TB 880, case 0-1.
    assert elements.buried_cable_a(20) == pytest.approx(821.8, abs=0.5)


def test_the_judge_notices_a_rating_that_is_too_high_and_a_missing_alarm():
    plain = {"fault": "none", "element": "none", "sensor": "none", "basis": "dynamic"}
    known = {"stations": "at_the_span", "section": "none", "shelter": "mild", "event": "none"}
    world = World(0, plain | known | {"operator": "overloads", "limits": "usual"}, 0).run()
    assert findings_of(world) == []
    for state in world.lines[0].states:
        state["rating"]["continuous_a"] *= 3
    world.lines[0].alarms.clear()
    noticed = {finding.check for finding in findings_of(world)}
    assert noticed >= {"spans_are_overrated", "overheats_without_an_alarm"}


# Between them these find most kinds of fault in the release that had no such test.
@pytest.mark.parametrize("seed", [16, 51, 58, 63, 94, 128])
def test_a_world_finds_nothing(seed):
    assert [finding[:3] for finding in findings_of(World(seed).run())] == []
