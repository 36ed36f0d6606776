"""TB 880's cables."""

import yaml

import spanwatch as sw
from tests.resources import ROOT

EXAMPLE = ROOT / "config/examples/cable-132kv-trefoil.yaml"
CASE_0 = yaml.safe_load(EXAMPLE.read_text())
BURIED = {"depth_mm": 1000, "soil_resistivity_k_m_per_w": 1}


def layers(*rows):
    """Each is a role, an outer diameter, a material or thermal resistivity, and any more."""
    return [
        {"role": role, "diameter_mm": mm}
        | {"material" if isinstance(what, str) else "thermal_resistivity_k_m_per_w": what}
        | (more[0] if more else {})
        for role, mm, what, *more in rows
    ]


def conductor(area, ohms, diameter, material="copper", **more):
    return {
        "material": material,
        "area_mm2": area,
        "resistance_ohm_per_km": ohms,
        "diameter_mm": diameter,
    } | more


def cable(installation, construction=(), **more):
    parts = {
        "installation": installation,
        "construction": CASE_0["construction"] | dict(construction),
    }
    return sw.Cable(**CASE_0 | parts | more)


CASE_4 = {
    "conductor": conductor(240, 0.0754, 18.4),
    "loss_tangent": 0.004,
    "layers": layers(
        ("screen", 19.4, "semicon"),
        ("insulation", 34.8, "xlpe"),
        ("screen", 35.8, "semicon"),
        ("screen", 36.8, 6),
        ("sheath", 38.6, "copper", {"wires": 56, "wire_diameter_mm": 0.9, "lay_mm": 240}),
        ("covering", 39.2, 6),
        ("covering", 43.6, "pe"),
        ("covering", 44, 2.5),
    ),
}
CASE_2 = {
    "type": "separately_sheathed",
    "conductor": conductor(630, 0.0283, 30),
    "loss_tangent": 0.004,
    "core_lay_mm": 2152,
    "layers": layers(
        ("screen", 30.5, 6),
        ("screen", 32.5, "semicon"),
        ("insulation", 48.5, "xlpe"),
        ("screen", 50.3, "semicon"),
        ("screen", 52.5, 12),
        ("sheath", 57.1, "lead"),
        ("covering", 62.1, 2.5),
        ("assembly", 134.9, 6),
        ("covering", 137.3, 6),
        ("armour", 149.3, "steel", {"wires": 71, "wire_diameter_mm": 6, "lay_mm": 1785}),
        ("covering", 155.3, "jute"),
    ),
}
CASE_10 = {
    "type": "belted",
    "conductor": conductor(95, 0.32, 11, "aluminium", kp=0.8, sector_radius_mm=14.1),
    "max_temperature_c": 50,
    "layers": layers(
        ("insulation", 15.7, "paper"),
        ("assembly", 36, "paper"),
        ("sheath", 40, "lead"),
        ("covering", 46, "jute"),
        ("armour", 49.2, "steel", {"area_mm2": 159.509}),
        ("covering", 55, "pvc"),
    ),
}
