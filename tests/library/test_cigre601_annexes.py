"""TB 601 beyond the plain heat balance: the core, resistance, magnetism, low wind and faults."""

from math import pi

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import spanwatch as sw
from spanwatch.physics.overhead import magnetic
from spanwatch.physics.overhead.stranding import Layer, skin_factor
from tests.library.conductors import drake, weather
from tests.physics.textbook import Case

EXAMPLE_A = weather(40, 0.61, 60, 1210)


@pytest.mark.parametrize(("amps", "gradient"), [(976, 7), (1504, 16.5)])
def test_e1_core_above_surface(amps, gradient):
    terms = sw.heat_terms(sw.Span(drake()), EXAMPLE_A, amps, 100)
    assert terms.core_temperature_c - 100 == pytest.approx(gradient, abs=0.2)


def test_a_limit_on_the_core():
    span, case = sw.Span(drake(), limit_on="core"), Case(air=40, wind=0.61, attack=60, sun=1210)
    per_watt = (0.5 - 10.4**2 / (28.1**2 - 10.4**2) * np.log(28.1 / 10.4)) / (2 * pi * 0.7)
    surface = brentq(lambda t: t + per_watt * case.loss(t) - 100, 50, 100)
    expected = np.sqrt(case.loss(surface) / case.resistance((surface + 100) / 2))
    assert sw.rating(span, EXAMPLE_A, 100) == pytest.approx(expected, abs=0.5)
    assert sw.temperature(span, EXAMPLE_A, expected) == pytest.approx(100, abs=0.05)
    step = {"initial_temperature_c": 50, "duration_s": 900}
    amps = sw.emergency_rating(span, EXAMPLE_A, 100, **step)
    assert sw.transient_temperature(span, EXAMPLE_A, amps, **step) == pytest.approx(100, abs=0.05)


@pytest.mark.parametrize(
    ("radius", "printed"), [(13.0556, 1.0287), (18.4658, 1.106), (23.114, 1.2292)]
)
def test_table_7_skin_factor(radius, printed):
    assert skin_factor(radius / 500, 28.264e-9, 50) == pytest.approx(printed, rel=0.01)


def test_resistance_has_the_quadratic_term():
    span = sw.Span("Iris", frequency_hz=16)  # too thin for skin effect
    cool, hot = sw.heat_terms(span, EXAMPLE_A, 0, [20, 220]).resistance_ohm_per_km
    assert hot / cool == pytest.approx(1 + 4.03e-3 * 200 + 8e-7 * 200**2, rel=1e-4)


def test_b3_one_layer():
    field = np.asarray(1125.0)
    assert magnetic.permeability(field) == pytest.approx(133.53 + 203.85j, abs=0.01)
    # Table 8 misprints the area of 19 wires of 2.24 mm as 47.9.
    assert magnetic.core_loss(field, 2.24e-3, 74.9e-6, 60) == pytest.approx(0.80, abs=0.01)
    core = Layer("steel", 12, 2.24e-3, 11.2e-3, 0.1857)
    layer = Layer("aluminium", 12, 3.78e-3, 18.76e-3, 0.2917)
    factor = magnetic.redistribution_factor(field, core, 74.9e-6, 2.95e-3, layer, 2.63e-4, 60)
    # The example's total resistance is not that of its own two, so the impedance is compared.
    parallel = 1 / (1 / 2.95e-3 + 1 / 2.63e-4)
    assert factor * parallel == pytest.approx(abs(2.51e-4 + 1.87e-4j), rel=0.01)


@pytest.mark.parametrize(
    ("name", "heats"), [("Penguin", True), ("Drake", False), ("Grackle", True), ("Lilac", False)]
)
def test_only_an_odd_number_of_layers_on_steel_heats_magnetically(name, heats):
    amps = sw.rating(sw.Span(name), EXAMPLE_A, 100)
    terms = sw.heat_terms(sw.Span(name), EXAMPLE_A, amps, 100)
    assert (terms.magnetic_w_per_m > 0) == heats
    gains = terms.joule_w_per_m + terms.magnetic_w_per_m + terms.solar_w_per_m
    assert gains == pytest.approx(terms.convective_w_per_m + terms.radiative_w_per_m)
    assert terms.joule_w_per_m == pytest.approx(
        amps**2 * terms.resistance_ohm_per_km / 1000, rel=1e-3
    )


def test_magnetic_heat_is_not_counted_twice():
    sheet = {"catalog": "Penguin", "ac_resistance_ohm_per_km": {25: 0.27, 75: 0.39}}
    measured = sw.heat_terms(sw.Span(sw.Conductor(**sheet)), EXAMPLE_A, 350, 75)
    assert measured.joule_w_per_m == pytest.approx(350**2 * 0.39e-3)
    assert measured.magnetic_w_per_m == 0
    bare = sw.Conductor(**sheet, resistance_includes_magnetic=False)
    assert sw.heat_terms(sw.Span(bare), EXAMPLE_A, 350, 75).magnetic_w_per_m > 5


def convection(rule, wind, attack):
    span = sw.Span(drake(), low_wind=rule)
    return sw.heat_terms(span, weather(wind=wind, attack=attack), 0, 80).convective_w_per_m


def test_c4_bertinat_falls_linearly_to_natural_convection():
    natural, at_half = Case(wind=0).convection(80), Case(wind=0.5).convection(80)
    expected = [natural, natural + 0.4 * (at_half - natural), Case(wind=1).convection(80)]
    assert convection("bertinat", [0, 0.2, 1], 90) == pytest.approx(expected, rel=1e-4)


def test_c4_morgan_adds_the_reynolds_numbers_as_vectors():
    forced = Case(wind=0.5).convection(80) * 0.4**0.471
    expected = (forced ** (2 / 0.471) + Case(wind=0).convection(80) ** (2 / 0.471)) ** (0.471 / 2)
    assert convection("morgan", 0.2, 90) == pytest.approx(expected, rel=1e-4)


def test_c4_hoffmann_takes_45_degrees_below_half_a_metre_a_second():
    expected = [Case(wind=0.45, attack=45).convection(80), Case(wind=0.6).convection(80)]
    assert convection("hoffmann", [0.45, 0.6], 90) == pytest.approx(expected, rel=1e-4)


def test_d1_time_constant_and_step_response():
    span = sw.Span(drake(diameter_mm=28.143, ac_resistance_ohm_per_km={25: 0.0727, 75: 0.0872}))
    # The example's 825 s is for the step in current alone, beside others for the weather.
    case = Case(diameter=0.028143, r25=7.27e-5, r75=8.72e-5, air=23.7, wind=1.7, attack=62)
    start, end, air = case.steady(802), case.steady(819), weather(23.7, 1.7, 62)
    tau = case.capacity(start) * (end - start) / (case.resistance(start) * (819**2 - 802**2))
    assert sw.time_constant(span, air, 819, initial_temperature_c=start) == pytest.approx(
        tau, rel=0.005
    )
    got = sw.transient_temperature(
        span, air, 819, initial_temperature_c=42.01, duration_s=600, integrator="analytical"
    )
    assert got == pytest.approx(23.7 + 19.318, abs=0.05)


def test_d2_against_direct_integration_of_eq_94():
    wires = {"wires": 12, "wire_diameter_mm": 3.6, "core_wires": 7, "core_wire_diameter_mm": 3.6}
    span, wire = sw.Span(sw.Conductor(stranding=wires)), pi / 4 * 3.6e-3**2
    capacity = 12 * wire * 2703 * 897 + 7 * wire * 7780 * 481

    def rate(_, t):
        return 19_800**2 * 28.264e-9 * (1 + 4.03e-3 * (t - 20)) / (12 * wire) / capacity

    expected = solve_ivp(rate, (0, 0.35), [40], rtol=1e-9).y[0, -1]
    fault = {"initial_temperature_c": 40, "duration_s": 0.35}
    assert sw.fault_temperature(span, 19_800, **fault) == pytest.approx(expected, abs=0.01)
    assert sw.withstand_current(span, expected, **fault) == pytest.approx(19_800, abs=1)
