"""The catalog against makers' data sheets: diameter to 1 %, mass to 2 %, resistance to 3 %."""

import numpy as np
import pytest

import spanwatch as sw
from spanwatch.grid.schema.conductors import make_of
from tests.resources import read_csv, shared

PER_KFT = 304.8
# The sheets' figures that are not compared, and why. docs/conductors.md says the same.
MISPRINTS = {("Scoter", "rdc20_ohm_kft"), ("Petunia", "rac25_ohm_kft")}
# Printed to two figures or worse; held to 8 %.
COARSE = {
    f"{name}/ACSS"
    for name in (
        "Plover",
        "Bobolink",
        "Falcon",
        "Lapwing",
        "Chukar",
        "Bluebird",
        "Kiwi",
        "Thrasher",
    )
}


def sheet(family):
    for row in read_csv(shared(f"reference/conductors/{family}.csv")):
        name = {"Wood": "Wood Duck"}.get(row["name"], row["name"])
        yield name, row, make_of(sw.Conductor(catalog=name), 60)


@pytest.mark.parametrize("family", ["acsr", "aac", "aaac", "acss"])
def test_derived_figures_match_the_data_sheets(family):
    for name, row, product in sheet(family):
        pounds = sum(float(value) for key, value in row.items() if key.endswith("_lb_kft"))
        assert product.diameter / 0.0254 == pytest.approx(float(row["diameter_in"]), rel=0.01), name
        assert sum(product.masses.values()) * PER_KFT / 0.45359237 == pytest.approx(
            pounds, rel=0.02
        ), name
        derived = {"rdc20_ohm_kft": product.stranding.dc_resistance(20)}
        if not (family == "acsr" and len(product.stranding.outer) == 1):
            cool, hot = product.resistance.at(np.array([25.0, 75.0]))
            derived |= {"rac25_ohm_kft": cool, "rac75_ohm_kft": hot}
        for key, ohms in derived.items():
            if row.get(key) and (name, key) not in MISPRINTS:
                tolerance = 0.08 if name in COARSE else 0.03
                assert ohms * PER_KFT == pytest.approx(float(row[key]), rel=tolerance), (name, key)


def test_one_layer_acsr_is_never_cooler_than_its_sheet_once_magnetic_heat_is_added():
    """Their ac resistance includes the core's loss, at about the sheet's ampacity."""
    single = [case for case in sheet("acsr") if len(case[2].stranding.outer) == 1]
    assert len(single) > 15
    for name, row, product in single:
        fraction = product.magnetic_fraction(np.asarray(float(row["ampacity_a"])))
        ohms = product.resistance.at(np.asarray(75.0)) * (1 + fraction) * PER_KFT
        assert 0.95 < ohms / float(row["rac75_ohm_kft"]) < 1.2, name


@pytest.mark.parametrize(
    ("name", "millimetres", "ohm_per_km"),
    [("Zebra", 28.62, 0.0674), ("Lynx", 19.53, 0.1576), ("243-AL1/39-ST1A", 21.8, 0.1188)],
)
def test_metric_conductors(name, millimetres, ohm_per_km):
    product = make_of(sw.Conductor(catalog=name), 50)
    assert 1000 * product.diameter == pytest.approx(millimetres, rel=0.01)
    assert 1000 * product.stranding.dc_resistance(20) == pytest.approx(ohm_per_km, rel=0.03)


def test_every_name_rates_and_lookup_forgives():
    day = sw.Weather(air_temperature_c=35, wind_speed_ms=0.6)
    ratings = {name: sw.rating(sw.Span(name.upper()), day, 80) for name in sw.conductor_names()}
    assert len(ratings) >= 120
    assert all(50 < amps < 3000 for amps in ratings.values())
    assert sw.rating(sw.Span("drake acss"), day, 80) == ratings["Drake/ACSS"]
    with pytest.raises(sw.InputError, match="did you mean 'Zebra'"):
        sw.rating(sw.Span("zebar"), day, 80)
