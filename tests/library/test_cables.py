"""IEC 60287 against TB 880's published ratings, and against its own formulas worked by hand."""

from math import acosh, exp, log, pi

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse import diags

import spanwatch as sw
from spanwatch.base.arrays import stack
from spanwatch.physics.cables import internal
from spanwatch.physics.cables.model import CableModel
from tests.library.cables import BURIED, CASE_2, CASE_4, CASE_10, cable, conductor, layers

TREFOIL, ALONE = BURIED | {"formation": "trefoil"}, BURIED | {"formation": "single"}
PLAIN = {"eddy_losses": False}
DUCTS = TREFOIL | {"duct": {"inner_diameter_mm": 119.4, "outer_diameter_mm": 140, "material": "pe"}}
TROUGH = {"laying": "trough", "formation": "flat", "trough_perimeter_m": 1.27}
FLAT = BURIED | {"formation": "flat", "spacing_mm": 200}
GIVEN = {"loss_factors": {"sheath": 0.1, "armour": 0}}
CASES = [
    (cable(TREFOIL | PLAIN), 821.776, 0.5),
    (cable(TREFOIL), 803.160, 0.5),
    (cable(TREFOIL | {"bonding": "single_point"}), 886.175, 0.5),
    (cable(DUCTS | PLAIN), 682.814, 0.5),
    (cable(DUCTS), 679.841, 0.5),
    (cable(TROUGH | PLAIN, ambient_temperature_c=25), 765.821, 2),
    (cable(TROUGH, ambient_temperature_c=25), 756.645, 2),
    (cable(TREFOIL | PLAIN, CASE_4, voltage_kv=33), 537.463, 0.5),
    (
        cable(
            ALONE | {"soil_resistivity_k_m_per_w": 0.7},
            CASE_2,
            voltage_kv=30,
            ambient_temperature_c=15,
        ),
        838.340,
        0.5,
    ),
    # Not published: these are a separate implementation's.
    (cable(TREFOIL | {"bonding": "cross_bonded"}), 885.782, 0.5),
    (cable(FLAT), 689.550, 0.5),
    (cable(FLAT | {"bonding": "single_point"}), 985.388, 0.5),
    (cable(FLAT | {"bonding": "cross_bonded"}), 983.348, 0.5),
]


@pytest.mark.parametrize(("laid", "amps", "tolerance"), CASES)
def test_ratings(laid, amps, tolerance):
    rating = sw.cable_terms(laid).current_a
    assert rating == pytest.approx(amps, abs=tolerance)
    assert sw.cable_terms(laid, rating).conductor_temperature_c == pytest.approx(90, abs=0.01)


def test_case_10s_published_parts_and_its_refusal_without_an_armour_factor():
    with pytest.raises(
        ValueError, match=r"steel armour without wires .* give loss_factors\.armour"
    ):
        cable(ALONE, CASE_10)
    terms = sw.cable_terms(
        cable(
            ALONE,
            CASE_10 | {"loss_factors": {"armour": 0}},
            voltage_kv=10,
            ambient_temperature_c=15,
        )
    )
    found = terms.resistance_ohm_per_km, terms.t1_k_m_per_w, terms.t2_k_m_per_w, terms.t3_k_m_per_w
    assert found == pytest.approx([0.359357, 0.804569, 0.133463, 0.0886808], rel=1e-5)
    assert terms.sheath_loss_factor == pytest.approx(0.00479150, rel=0.002)


U, IMAGE = 2000 / 75.5, log(1 + 10**2) / 2
BANK_RADIUS = exp(0.5 * 0.75 * (4 / pi - 0.75) * log(1 + 1 / 0.75**2) + log(300))


@pytest.mark.parametrize(
    ("installation", "t4"),
    [
        (ALONE, acosh(U) / (2 * pi)),
        (
            {"laying": "sand_trough", "formation": "single", "depth_mm": 1000},
            2.5 * acosh(U) / (2 * pi),
        ),
        (BURIED | {"formation": "pair"}, (log(2 * U) - 0.451) / pi),
        (BURIED | {"formation": "flat"}, 0.475 * log(2 * U) - 0.346),
        (FLAT | {"formation": "pair"}, (acosh(U) + IMAGE) / (2 * pi)),
        (FLAT, (acosh(U) + 2 * IMAGE) / (2 * pi)),
        (ALONE | {"neighbours": [{"across_mm": 200}]}, (acosh(U) + IMAGE) / (2 * pi)),
        (
            FLAT
            | {"bank": {"width_mm": 800, "height_mm": 600, "thermal_resistivity_k_m_per_w": 0.6}},
            (0.6 * (acosh(U) + 2 * IMAGE) + 3 * 0.4 * acosh(1000 / BANK_RADIUS)) / (2 * pi),
        ),
    ],
)
def test_t4_in_the_ground(installation, t4):
    assert sw.cable_terms(cable(installation, GIVEN)).t4_k_m_per_w == pytest.approx(t4, rel=1e-6)


def test_an_unequal_neighbour_takes_its_rise_from_the_permitted_one():
    beside = cable(ALONE | {"neighbours": [{"across_mm": 200, "loss_w_per_m": 40}]}, GIVEN)
    warmer = sw.cable_terms(cable(ALONE, GIVEN), ambient_temperature_c=20 + 40 * IMAGE / (2 * pi))
    assert sw.cable_terms(beside).current_a == pytest.approx(warmer.current_a)


@pytest.mark.parametrize("sun", [0, 1000])
def test_in_air_by_the_standards_own_iteration(sun):
    terms = sw.cable_terms(cable({"laying": "air", "formation": "trefoil", "sun_wm2": sun}, GIVEN))
    t1, t3, w_d, shed = 0.4198715, 0.0541996, 0.385138, pi * 0.0755 * (0.96 / 0.0755**0.2 + 1.25)
    inside, root = (t1 + 1.1 * t3) / 1.1, 2
    for _ in range(50):
        root = (
            (70 + w_d * (1 / 1.1 - 0.5) * t1 + 0.4 * 0.0755 * sun * inside)
            / (1 + shed * inside * root)
        ) ** 0.25
    t4 = 1 / (shed * root)
    squared = (70 - w_d * (t1 / 2 + t3 + t4) - 0.4 * 0.0755 * sun * t4) / (
        3.952153e-5 * (t1 + 1.1 * (t3 + t4))
    )
    assert terms.current_a == pytest.approx(squared**0.5, abs=0.1)


def simulated_belted_factor(cores, diameter, between, to_sheath):
    """Line charges inside each conductor, with their images in the sheath."""
    axis = (diameter + between) / (2 if cores == 2 else 3**0.5)
    sheath, turns = axis + diameter / 2 + to_sheath, np.exp(2j * pi * np.arange(40) / 40)
    centres = axis * np.exp(2j * pi * np.arange(cores) / cores)[:, None]
    charges, surface = ((centres + share * diameter * turns).ravel() for share in (0.35, 0.5))
    potential = np.log(
        np.abs(sheath**2 - surface[:, None] * charges.conj())
        / (sheath * np.abs(surface[:, None] - charges))
    )
    return cores / np.linalg.solve(potential, np.ones(surface.size)).sum()


@pytest.mark.parametrize("cores", [2, 3])
@pytest.mark.parametrize("sizes", [(10, 4, 3), (10, 8, 4), (20, 6, 6)])
def test_the_belted_factor_against_a_field_solution(cores, sizes):
    assert internal.belted_factor(cores, *sizes) == pytest.approx(
        simulated_belted_factor(cores, *sizes), rel=0.015
    )


def three_cores(kind, *over, **more):
    rows = ("insulation", 32, "paper"), *over, ("covering", 90, "pe")
    return {
        "type": kind,
        "conductor": conductor(240, 0.0754, 20),
        "layers": layers(*rows),
        **GIVEN,
        **more,
    }


TAPE, LEAD = ("tape", 32.2, "copper"), ("sheath", 80, "lead")
X = 0.1 * 6 / (20 * 27e-4)
K = np.polyval(
    np.polyfit(
        [0.2, 0.6, 1],
        [
            0.824160 - 0.0288721 * X + 0.000928511 * X**2 - 0.0000137121 * X**3,
            0.853348 - 0.0246874 * X + 0.000966967 * X**2 - 0.0000159967 * X**3,
            0.883287 - 0.0153782 * X + 0.000260292 * X**2,
        ],
        2,
    ),
    0.3,
)
WAVY = ("sheath", 80, "aluminium", {"corrugated_thickness_mm": 2})


@pytest.mark.parametrize(
    ("construction", "t1"),
    [
        (
            three_cores("belted", ("assembly", 74.95, "paper"), LEAD),
            3 / pi * simulated_belted_factor(3, 20, 12, 9),
        ),
        (
            three_cores("screened", TAPE, ("assembly", 69.4, "paper"), LEAD),
            K * 3 / pi * simulated_belted_factor(3, 20, 12, 6),
        ),
        (three_cores("oil_filled", ("assembly", 68.95, "paper"), LEAD), 0.358 * 6 * 12 / 32),
        (
            three_cores("oil_filled", TAPE, ("assembly", 69.38, "paper"), LEAD),
            0.35 * 6 * (0.923 - 20 / 32.2),
        ),
        (
            three_cores("oil_filled", TAPE, ("assembly", 70, "paper"), WAVY, oil_ducts=False),
            475 / 32.2**1.74 * ((73 - 2.16 * 32.2) / 2 / 32.2) ** 0.62 + 3 / pi * log(1.6),
        ),
        (
            three_cores("pipe_type", ("assembly", 80, "paper"), ("pipe", 86, "steel")),
            3 / pi * log(1.6),
        ),
    ],
)
def test_t1_of_each_type(construction, t1):
    laid = cable(ALONE, construction, voltage_kv=33)
    assert sw.cable_terms(laid).t1_k_m_per_w == pytest.approx(t1, rel=0.012)
    settles_at_the_standards_temperature(laid)


def ladder(laid):
    return stack([CableModel(laid.construction, laid.installation, laid.voltage_kv, 50).ladder])


def settles_at_the_standards_temperature(laid):
    cables = ladder(laid)
    for ambient, share in [(3, 1), (20, 1), (33, 1), (12, 0.55)]:
        amps = share * sw.cable_terms(laid, ambient_temperature_c=ambient).current_a
        state, soil = 0 * cables.modes.rate, np.array([ambient])
        for _ in range(30):
            state = cables.advance(state, np.array([amps**2]), soil, 3e7)
        expected = sw.cable_terms(laid, amps, ambient_temperature_c=ambient).conductor_temperature_c
        assert ambient + state.sum() == pytest.approx(expected, abs=0.5)


@pytest.mark.parametrize("laid", [case[0] for case in CASES])
def test_the_ladder_settles_at_the_standards_temperature(laid):
    settles_at_the_standards_temperature(laid)


def test_the_ladder_against_the_references_fine_solution():
    modes = ladder(cable(ALONE, GIVEN)).modes
    hours = np.array([0.25, 0.5, 1, 2, 6, 24, 100])
    gain = modes.conductor_gain + 0.2939 * modes.sheath_gain
    rise = 30 * (gain * -np.expm1(-modes.rate * 3600 * hours[:, None])).sum(axis=1)
    assert rise == pytest.approx([5.89, 9.29, 13.5, 17.68, 22.74, 27.56, 32.1], rel=0.03)


def test_a_step_in_load_against_400_finite_volumes():
    """With the resistance rising, and the sheath's loss arising in the sheath."""
    edges = np.geomspace(0.01515, 2, 401)
    middle = np.sqrt(edges[1:] * edges[:-1])
    layer = np.searchsorted(np.array([33.3, 64.3, 66.9, 68.5, 75.5]) / 2000, middle)
    half = (
        np.array([2.5, 3.5, 2.5, 0.005, 3.5, 1])[layer] / (4 * pi) * np.log(edges[1:] / edges[:-1])
    )
    capacity = np.r_[
        3.45e6 * 630e-6,
        1e6 * np.array([2.4, 2.4, 2.4, 2.5, 2.4, 2])[layer] * pi * np.diff(edges**2),
    ]
    g = 1 / (np.r_[0, half] + np.r_[half, 0])
    flow = diags([g[:-1], -g - np.r_[0, g[:-1]], g[:-1]], [-1, 0, 1])
    source = np.r_[1, 0.3 * (layer == 3) / (layer == 3).sum()]

    def rate(_, rise):
        dc = 2.83e-5 * (1 + 0.00393 * rise[0])
        x4 = (8 * pi * 50e-7 / dc) ** 2
        return (flow @ rise + 1300**2 * dc * (1 + x4 / (192 + 0.8 * x4)) * source) / capacity

    minutes = [15, 60, 360, 1440, 6000]
    fine = solve_ivp(
        rate,
        (0, 360_000),
        0 * capacity,
        "BDF",
        np.multiply(minutes, 60),
        jac_sparsity=flow,
        rtol=1e-6,
    ).y[0]
    cables = ladder(cable(ALONE, {"loss_factors": {"sheath": 0.3}, "loss_tangent": 0}))
    state, rises = 0 * cables.modes.rate, []
    for _ in range(1200):
        state = cables.advance(state, np.array([1300.0**2]), np.array([20.0]), 300)
        rises.append(state.sum())
    assert [rises[m // 5 - 1] for m in minutes] == pytest.approx(fine, rel=0.03)


def test_an_emergency_rating_ends_just_under_the_limit():
    laid = cable(TREFOIL | PLAIN)
    cables, soil = ladder(laid), np.array([20.0])
    for hours, marched in [(6, 1141.7), (24, 1008.9), (100, 918.0)]:
        amps = sw.cable_emergency_rating(laid, preload_a=493.07, duration_s=3600 * hours)
        assert amps == pytest.approx(marched, rel=0.05)  # by the two-node ladder
        state = cables.steady(np.array([493.07**2]), soil)
        for _ in range(100):
            state = cables.advance(state, np.array([amps**2]), soil, 36 * hours)
        assert 87.5 < 20 + state.sum() <= 90
