"""IEEE 605's Annex B tables: every undamaged cell."""

from collections import defaultdict

import pytest

import spanwatch as sw
from tests.resources import read_csv, shared

SHAPES = {"single_angle": "angle", "rectangular_bar": "bar", "integral_web_channel": "integral_web"}


def busbar(row):
    shape = "tube" if row["od_in"] else SHAPES.get(row["shape"], row["shape"])
    inches = [float(x) for x in (row["od_in"] or row["size_in"]).split("x")]
    return sw.Busbar(
        shape=shape,
        material=row["material"],
        conductivity_percent_iacs=row["conductivity_pct_iacs"],
        size_mm=25.4 * inches[shape == "bar"],
        width_mm=25.4 * inches[1] if shape in ("double_channel", "integral_web") else None,
        thickness_mm=25.4 * float(row["wall_in"]),
        emissivity=row["emissivity"],
        max_temperature_c=40 + float(row["rise_c"]),
    )


def test_every_shape_is_within_two_percent_of_the_tables():
    errors = defaultdict(list)
    for row in read_csv(shared("reference/ieee605-tables.csv")):
        if not row["note"]:
            bus, sun = busbar(row), {} if row["sun"] == "true" else {"incident_irradiance_wm2": 0}
            errors[bus.shape].append(
                abs(sw.busbar_terms(bus, **sun).current_a / int(row["ampacity_a"]) - 1)
            )
    assert sum(map(len, errors.values())) == 1999
    assert {shape: max(found) < 0.02 for shape, found in errors.items()} == dict.fromkeys(
        errors, True
    )


TUBE = sw.Busbar(shape="tube", material="aluminium", size_mm=100, thickness_mm=8)


def test_a_calm_keeps_some_convection_but_less_than_a_textbook_cylinders():
    calm, breeze = sw.busbar_terms(TUBE, wind_speed_ms=[0, 0.6]).convective_w_per_m
    textbook = 1.32 * (50 / 0.1) ** 0.25 * 3.1416 * 0.1 * 50
    assert 0.7 * textbook < calm < textbook < breeze


def test_rating_and_temperature_invert_each_other():
    amps = sw.busbar_terms(TUBE, air_temperature_c=[-20, 35]).current_a
    assert sw.busbar_terms(TUBE, amps, air_temperature_c=[-20, 35]).temperature_c == pytest.approx(
        90, abs=0.01
    )


def test_a_channel_of_another_size_is_refused():
    with pytest.raises(ValueError, match=r"only in these sizes.* 76\.2×33\.4×5\.5"):
        sw.Busbar(
            shape="double_channel", material="copper", size_mm=90, width_mm=40, thickness_mm=6
        )
