"""The heat balance against conductors that were measured. docs/validation.md has the comparison."""

import pytest

from spanwatch import Conductor, Span, Weather, fault_temperature, temperature, withstand_current
from tests.resources import read_csv, shared


def wires(count, millimetres, material="aluminium", core=True):
    core = {"core_wires": 7, "core_wire_diameter_mm": millimetres} if core else {}
    stranding = {"material": material, "wires": count, "wire_diameter_mm": millimetres, **core}
    return Conductor(stranding=stranding)


# TB 601 Table 10: the conductor, its start, the seconds, and the kiloamps with what was measured.
FAULTS = [
    (wires(61, 3.23, core=False), 20, 1, {30.1: 64.8}),
    (wires(12, 3.6), 40, 0.35, {5.4: 45, 10.8: 62.6, 15.5: 92.7, 19.8: 126.4}),
    (wires(54, 3.4), 20, 1, {4.8: 22.2, 10: 25.5, 15.1: 30.7, 20.2: 39.1}),
    (
        wires(12, 3.6, "aluminium_alloy"),
        *(20, 0.35, {5.4: 24.9, 10.8: 49, 13.3: 60.5, 15.7: 74.4, 20.8: 121.6, 24.9: 181}),
    ),
    (wires(30, 3.2, "aluminium_alloy"), 25, 1, {7.4: 35.7, 15.1: 68.8, 21.6: 108.9, 25.5: 167.3}),
]


def fault_errors(cautious):
    return [
        fault_temperature(
            Span(made), 1000 * ka, initial_temperature_c=start, duration_s=s, cautious=cautious
        )
        - measured
        for made, start, s, points in FAULTS
        for ka, measured in points.items()
    ]


def test_the_brochure_s_fault_is_too_cool_and_the_cautious_one_is_not():
    assert min(fault_errors(cautious=False)) == pytest.approx(-37, abs=1)
    assert min(fault_errors(cautious=True)) > -3


def test_the_cautious_withstand_current_is_below_the_one_that_was_measured():
    fault = {"initial_temperature_c": 20, "duration_s": 0.35}
    span = Span(wires(12, 3.6, "aluminium_alloy"))
    assert withstand_current(span, 181, **fault, cautious=True) < 24_900


@pytest.mark.parametrize("model", ["cigre601", "ieee738"])
def test_conductors_in_still_air_are_never_hotter_than_modelled_beyond_the_sensor_s_kelvin(model):
    rows = read_csv(shared("data/measured/maksic2019-still-air.csv"))
    assert len(rows) == 16
    for row in rows:
        made = Conductor(catalog=row["conductor"], emissivity=float(row["emissivity"]))
        span = Span(made, model=model, elevation_m=300, frequency_hz=50)
        still = Weather(
            air_temperature_c=float(row["air_c"]), wind_speed_ms=0, incident_irradiance_wm2=0
        )
        error = temperature(span, still, float(row["current_a"])) - float(row["measured_c"])
        # The new conductor's emissivity is only the authors' guess.
        assert -1 < error < (1 if row["conductor"].startswith("243") else 5.5)
