"""The true elements in series with the spans: what each can carry, and its entry in the grid file.

The cable is CIGRE TB 880's case 0-1, with that brochure's thermal resistances. The busbar is a
tube by IEEE 605. Each is judged by its steady rating alone.
"""

import numpy as np

CABLE_MAKE = {
    "conductor": {
        "material": "copper",
        "area_mm2": 630,
        "resistance_ohm_per_km": 0.0283,
        "diameter_mm": 30.3,
    },
    "layers": [
        {"role": "screen", "material": "semicon", "diameter_mm": 33.3},
        {"role": "insulation", "material": "xlpe", "diameter_mm": 64.3},
        {"role": "screen", "material": "semicon", "diameter_mm": 66.9},
        {"role": "sheath", "material": "aluminium", "diameter_mm": 68.5},
        {"role": "covering", "material": "pe", "diameter_mm": 75.5},
    ],
    "permittivity": 2.5,
    "loss_tangent": 0.001,
    "max_temperature_c": 90,
    "loss_factors": {"sheath": 0.294},
}
BURIED = {"formation": "trefoil", "depth_mm": 1000, "soil_resistivity_k_m_per_w": 1.0}
IN_AIR = {"laying": "air", "formation": "trefoil"}
BUSBAR = {
    "shape": "tube",
    "material": "aluminium",
    "size_mm": 42.2,
    "thickness_mm": 3.56,
    "conductivity_percent_iacs": 53,
    "emissivity": 0.5,
    "absorptivity": 0.5,
    "max_temperature_c": 90,
    "emergency_temperature_c": 100,
}
BUSBAR_WIND_FACTOR = 0.5
STANDARD_BUSBAR_WIND_MS = 0.61
SWITCH_AMPS_BY_AIR = {0: 1000, 50: 500}

_CABLE_OHM_PER_M = 3.952e-5
_DIELECTRIC_W_PER_M = 0.385
_INSULATION, _JACKET, _BURIED_JACKET, _SOIL = 0.4199, 0.0542, 0.0867, 1.5947  # K·m/W


def buried_cable_a(soil_c):
    return _cable_a(soil_c, _BURIED_JACKET + _SOIL)


def cable_in_air_a(air_c):
    """By IEC 60287-2-1, for a trefoil in free air and in the shade."""
    diameter = 0.0755
    transfer = 0.96 / diameter**0.2 + 1.25
    surface_rise_k = 40.0
    for _ in range(8):
        outside = 1 / (np.pi * diameter * transfer * surface_rise_k**0.25)
        amps = _cable_a(air_c, _JACKET + outside)
        surface_rise_k = outside * (1.294 * amps**2 * _CABLE_OHM_PER_M + _DIELECTRIC_W_PER_M)
    return amps


def _cable_a(ambient_c, outside):
    rise_k = 90 - ambient_c - _DIELECTRIC_W_PER_M * (_INSULATION / 2 + outside)
    return np.sqrt(rise_k / (_CABLE_OHM_PER_M * (_INSULATION + 1.294 * outside)))


def busbar_a(air_c, wind_ms, sun_wm2):
    diameter, wall = BUSBAR["size_mm"] / 1000, BUSBAR["thickness_mm"] / 1000
    rise_k = 90 - air_c
    forced = 4.8 * (wind_ms * diameter) ** 0.6
    natural = 1.32 * diameter**0.75 * rise_k**0.25
    convected_w = np.pi * np.maximum(forced, natural) * rise_k
    radiated_w = np.pi * diameter * 0.5 * 5.67e-8 * (363.0**4 - (air_c + 273) ** 4)
    solar_w = 0.5 * diameter * np.minimum(sun_wm2, 1042)
    resistivity = 1.7241e-8 / 0.53 * (1 + 0.00403 * 53 / 61 * 70)
    ohm_per_m = resistivity / (np.pi * wall * (diameter - wall))
    return np.sqrt((convected_w + radiated_w - solar_w) / ohm_per_m)


def switch_a(air_c):
    return np.interp(air_c, list(SWITCH_AMPS_BY_AIR), list(SWITCH_AMPS_BY_AIR.values()))
