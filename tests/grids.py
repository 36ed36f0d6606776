"""Small grids for tests."""

import yaml

from spanwatch.grid.load import parse_network

SITE = {"latitude": 55.79, "longitude": 12.52}
DRAKE = {
    "diameter_mm": 28.1,
    "core_diameter_mm": 10.4,
    "outer_strand_diameter_mm": 4.44,
    "ac_resistance_ohm_per_km": {25: 0.07283, 75: 0.08688},
    "mass_kg_per_m": {"aluminium": 1.116, "steel": 0.5119},
    "emissivity": 0.8,
    "absorptivity": 0.8,
}
STATIC = {"air_temperature_c": 35, "wind_speed_ms": 0.6, "incident_irradiance_wm2": 1000}
NEVER_STUCK = {
    "stuck_after_minutes": dict.fromkeys(
        ["air_temperature", "wind_speed", "wind_direction", "irradiance"], 0
    )
}
# For a test of the margin, or of anything else that the overshoot limit would hide.
UNBOUNDED = {"overshoot_limit_k": None}

_DELAYED = (
    "near_limit over_temperature over_rating limit_predicted low_clearance feed_lost sensor_doubted"
)
AT_ONCE = {
    "least_minutes": 0,
    "delays": {kind: {"on_minutes": 0, "off_minutes": 0} for kind in _DELAYED.split()},
}


def north(km):
    """A place that far from the usual one."""
    return {"latitude": SITE["latitude"] + km / 111.195}


def span(name="s1", azimuth=90, **more):
    return {"id": name, **SITE, "azimuth_deg": azimuth, **more}


def station(name="hill", **more):
    return {"id": name, **SITE, **more}


def line(name="north-1", **more):
    route = {} if "towers" in more else {"spans": [span()]}
    basics = {"voltage_kv": 132, "conductor": "my-drake", "max_temperature_c": 80}
    return {"id": name, **basics, "static": dict(STATIC), **route, **more}


def grid_text(*lines, **more):
    """Alarms have no delays unless `alarms` is given, so that a test sees their causes."""
    more = {"alarms": AT_ONCE} | more
    grid = {"conductors": {"my-drake": DRAKE}, "stations": [station()], "lines": lines or [line()]}
    return yaml.safe_dump(grid | more, sort_keys=False)


def network(*lines, **more):
    return parse_network(grid_text(*lines, **more), "grid.yaml")
