"""Sag against published tables, a peer and an integration of the test's own."""

import re
from importlib.metadata import distribution
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from spanwatch import Conductor, InputError, Survey, clearance_temperature, sag
from spanwatch.physics.annealing import strength_after
from tests import grids

FOOT = 0.3048
# Drake, by CIGRE TB 324.
WEIGHT, ALUMINIUM, STEEL = 15.97, 55e9 * 402.8e-6, 190e9 * 65.8e-6
STIFFNESS = ALUMINIUM + STEEL
EXPANSION = (23e-6 * ALUMINIUM + 11.5e-6 * STEEL) / STIFFNESS
DRAKE = Conductor(catalog="drake", mass_kg_per_m={"aluminium": 1.1165, "steel": 0.5119})
STRUNG = Survey(temperature_c=15, tension_n=28_000)


def test_the_catenary_is_that_of_tb_324():
    level = sag(DRAKE, 15, span_length_m=300, survey=STRUNG)
    assert (level.sag_m, level.conductor_length_m) == pytest.approx((6.420, 300.366), abs=5e-4)
    lighter = Conductor(catalog="drake", mass_kg_per_m={"aluminium": 15.96 / 9.807})
    inclined = sag(lighter, 15, span_length_m=300, rise_m=40, survey=STRUNG)
    assert inclined.low_point_m == pytest.approx(-82.95, abs=5e-3)
    assert inclined.highest_tension_n == pytest.approx(28_670, abs=0.5)


@pytest.mark.parametrize(
    ("length", "rise", "strung", "celsius", "newtons", "metres"),
    [
        (300, 0, 28_000, 50, 23_400, 7.684),
        (300, 0, 28_000, 100, 19_291, 9.324),
        (300, 40, 28_000, 100, 19_218, 9.442),
        (500, 0, 28_000, 80, 24_279, 20.600),
        (150, 0, 20_000, -10, 26_990, 1.664),
    ],
)
def test_a_change_of_state_is_mechaphlowers_s(length, rise, strung, celsius, newtons, metres):
    survey = Survey(temperature_c=15, tension_n=strung)
    found = sag(DRAKE, celsius, span_length_m=length, rise_m=rise, survey=survey)
    assert found.tension_n == pytest.approx(newtons, abs=5)
    assert found.sag_m == pytest.approx(metres, abs=5e-3)


@pytest.fixture(scope="module")
def ohmly():
    """Its equations alone, as the package has a statement that Python 3.11 cannot read."""
    names = {"Conductor": object, "MathFunction": object, "__name__": __name__}
    for name in ("utils", "catenary"):
        text = distribution("ohmly").locate_file(f"ohmly/{name}.py").read_text()
        exec(re.sub(r"(?m)^(type |from \.).*", "", text), names)
    return SimpleNamespace(**names)


def test_level_spans_agree_with_ohmly(ohmly):
    wire = SimpleNamespace(total_area=1, elastic_modulus=STIFFNESS, thermal_exp_factor=EXPANSION)
    model = ohmly.CatenaryModel(wire)
    # On a short, hot span its search ends at a negative tension.
    for length, newtons, celsius in product((200, 300, 450), (18_000, 28_000), (-10, 50, 100)):
        theirs = model.cos(ohmly.CatenaryState(15, newtons, WEIGHT), celsius, WEIGHT, length)
        survey = Survey(temperature_c=15, tension_n=newtons)
        ours = sag(DRAKE, celsius, span_length_m=length, survey=survey)
        # It stretches the conductor by the horizontal tension, and we by the mean.
        assert ours.tension_n == pytest.approx(theirs.tense, rel=5e-4)
        assert ours.sag_m == pytest.approx(model.sag(theirs, length), abs=5e-3)


def shape(newtons, length=300):
    """A level span's sag, length and mean tension."""
    c = newtons / WEIGHT
    arc = quad(lambda x: np.cosh(x / c), -length / 2, length / 2)[0]
    pull = quad(lambda x: newtons * np.cosh(x / c) ** 2, -length / 2, length / 2)[0]
    return c * (np.cosh(length / 2 / c) - 1), arc, pull / arc


def sag_with_a_knee(celsius, stretch=6e-4):
    """The aluminium alone has been stretched for good, and carries no compression."""

    def unstressed(newtons, t):
        _, arc, force = shape(newtons)
        both = (force + ALUMINIUM * stretch) / STIFFNESS + EXPANSION * (t - 15)
        return arc / (1 + min(both, force / STEEL + 11.5e-6 * (t - 15)))

    return shape(brentq(lambda h: unstressed(h, celsius) - unstressed(28_000, 15), 5e3, 9e4))[0]


def test_two_surveys_give_the_knee_and_one_overstates_the_sag():
    surveys = [Survey(temperature_c=t, sag_m=sag_with_a_knee(t)) for t in (140, 15)]
    celsius = [-10, 40, 70, 90, 110, 200]
    found = sag(DRAKE, celsius, span_length_m=300, survey=surveys).sag_m
    assert found == pytest.approx([*map(sag_with_a_knee, celsius)], abs=0.01)
    assert sag(DRAKE, 200, span_length_m=300, survey=surveys[1]).sag_m > found[-1] + 0.5


def test_creep_to_come_adds_sag():
    new = Survey(temperature_c=15, tension_n=28_000, creep_microstrain=600)
    assert sag(DRAKE, 100, span_length_m=300, survey=new).sag_m == pytest.approx(10.276, abs=0.01)


def test_a_span_of_a_section_has_its_ruling_span_s_tension():
    found = sag(DRAKE, 80, span_length_m=200, ruling_span_m=500, survey=STRUNG)
    assert found.tension_n == pytest.approx(24_278, abs=5)
    assert found.sag_m == pytest.approx(shape(24_278, 200)[0], abs=5e-3)


def test_the_clearance_temperature_uses_up_the_clearance():
    survey = Survey(temperature_c=15, sag_m=6.42, clearance_m=10.5)
    required = 10.5 + 6.42 - np.array([7.685, 9.326])
    found = clearance_temperature(DRAKE, required, span_length_m=300, survey=survey)
    assert found == pytest.approx([50, 100], abs=0.15)


def test_stiffness_and_expansion_can_be_given_or_come_from_the_masses():
    by_masses = sag(Conductor(**grids.DRAKE), 100, span_length_m=300, survey=STRUNG)
    assert by_masses.sag_m == pytest.approx(9.326, abs=0.02)
    half = DRAKE.model_copy(update={"expansion_per_k": EXPANSION / 2})
    assert sag(half, 85, span_length_m=300, survey=STRUNG).sag_m == pytest.approx(7.685, abs=5e-3)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"survey": Survey(temperature_c=15, sag_m=0.5)}, "breaks at"),
        ({"survey": Survey(temperature_c=15, sag_m=250)}, "cannot hang so deep"),
        ({"survey": [STRUNG, Survey(temperature_c=90, sag_m=6.5)]}, "would grow to at least"),
        ({"survey": [STRUNG, Survey(temperature_c=20, sag_m=6.6)]}, "10 K apart"),
        ({"span_length_m": float("nan")}, "span_length_m"),
    ],
)
def test_an_impossible_span_is_refused(given, complaint):
    with pytest.raises(InputError, match=complaint):
        sag(DRAKE, 50, **{"span_length_m": 300, "survey": STRUNG} | given)


def test_annealing_adds_equivalent_time_and_not_losses():
    def after(*spells):
        strength = 1.0
        for celsius, hours in spells:
            strength = strength_after(strength, celsius, 3600.0 * hours, 4.442e-3)
        return 100 * strength

    # At 150 °C the formula is over 100 % for its first 0.526 h, and a new wire starts after those.
    found = after((125.0, 1000)), after((150.0, 99.474)), after((125.0, 1000), (150.0, 100))
    assert found == pytest.approx((88.83, 84.79, 84.24), abs=0.01)
    assert after(*[(125.0, 10)] * 100) == pytest.approx(88.83, abs=0.01)
    assert after((94.0, 1e6)) == 100 >= after((110.0, 0.1))
