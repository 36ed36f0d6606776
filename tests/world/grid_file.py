"""The grid file that a world's owner writes. It knows nothing of the spans' own shelter."""

from tests.world import elements, wires
from tests.world.circuit import REQUIRED_CLEARANCE_M
from tests.world.site import DECLARED_WIND_FACTOR

VOLTAGE_KV = 132
MEAN_MINUTES = 10
DECLARED_STATIC_A = 300
_METHOD_KEYS = {
    "standard": {},
    "ieee738": {"model": "ieee738"},
    "morgan": {"low_wind": "morgan"},
    "bertinat": {"low_wind": "bertinat"},
    "hoffmann": {"low_wind": "hoffmann"},
    "core": {"limit_on": "core"},
    "haze": {"atmosphere": "industrial"},
}
STATIC = {
    "conditions": {"air_temperature_c": 35, "wind_speed_ms": 0.6, "incident_irradiance_wm2": 1000},
    "declared": {"rating_a": DECLARED_STATIC_A, "air_temperature_c": 35},
    "seasons": {
        "winter": {"air_temperature_c": 15},
        "spring": {"air_temperature_c": 30},
        "summer": {"air_temperature_c": 36},
        "autumn": {"air_temperature_c": 29},
    },
    "seasons_with_gaps": {"winter": {"air_temperature_c": 15}, "summer": {"air_temperature_c": 36}},
}


def grid_of(setting, lines, minute):
    """Return the grid file as it stands in this minute."""
    grid = setting.grid_keys() | {
        "conductors": _conductors(setting.choices["drake_given_by"]),
        "cables": {"xlpe": elements.CABLE_MAKE},
        "stations": [],
        "sensors": [],
        "lines": [],
    }
    for line in lines:
        grid["lines"].append(_line(line, minute))
        if not line.is_twin:
            grid["stations"] += _stations(line, minute)
        if line.choices["sensor"] != "none":
            grid["sensors"].append(_sensor(line, minute))
    return grid


def _conductors(drake_given_by):
    surface = {
        "emissivity": wires.EMISSIVITY,
        "absorptivity": wires.ABSORPTIVITY,
        "radial_conductivity_w_per_m_k": wires.RADIAL_CONDUCTIVITY,
    }
    stranding = {
        "material": "aluminium",
        "wires": 26,
        "wire_diameter_mm": 4.442,
        "core_material": "steel",
        "core_wires": 7,
        "core_wire_diameter_mm": 3.454,
    }
    drakes = {
        "data_sheet": _data_sheet(wires.DRAKE),
        "catalog": {"catalog": "Drake"},
        "stranding": {"stranding": stranding},
    }
    sheets = {
        "drake": drakes[drake_given_by],
        "small": _data_sheet(wires.PARTRIDGE),
        "alloy": _data_sheet(wires.ALLOY) | {"modulus_gpa": 55, "expansion_per_k": 23e-6},
    }
    return {name: sheet | surface for name, sheet in sheets.items()}


def _data_sheet(wire):
    masses = {"aluminium": wire.aluminium_kg_per_m, "steel": wire.steel_kg_per_m}
    return {
        "diameter_mm": wire.diameter_mm,
        "core_diameter_mm": wire.core_mm,
        "outer_strand_diameter_mm": wire.strand_mm,
        "ac_resistance_ohm_per_km": {25: wire.ohm_per_km_25, 75: wire.ohm_per_km_75},
        "resistance_includes_magnetic": True,
        "mass_kg_per_m": {metal: mass for metal, mass in masses.items() if mass},
    }


def _stations(line, minute):
    site = line.site
    entries = []
    for station in site.stations:
        entry = {"id": line.instruments.station_id(station, minute)}
        entry |= site.position(east_km=station.east_km)
        if site.choices["heights"] == "given":
            entry["elevation_m"] = float(station.elevation_m)
            entry["anemometer_height_m"] = float(station.anemometer_m)
        if site.choices["timing"] == "means":
            entry["average_minutes"] = MEAN_MINUTES
        if site.choices["timing"] == "late":
            entry["stale_after_minutes"] = 20
        entries.append(entry)
    if site.choices["element"] in ("switch_in_a_room", "buried_cable"):
        # It stands far off, so that no span takes a room's air for its own.
        entries.append({"id": f"{site.name}-probe", "neighbours": []} | site.position(east_km=45))
    return entries


def _sensor(line, minute):
    return {
        "id": line.instruments.sensor_id(minute),
        "line": line.id,
        "span": span_id(line.choices, line.site.watched),
        "accuracy_k": 1 if line.choices["sensor"] == "temperature" else 2,
    }


def span_id(choices, span):
    return f"t{span}-t{span + 1}" if choices["given_as"] == "towers" else f"s{span}"


def _line(line, minute):
    choices = line.choices
    first_station = line.instruments.station_id(line.site.stations[0], minute)
    entry = {"id": line.id, "voltage_kv": VOLTAGE_KV, "static": STATIC[choices["static"]]}
    if choices["load"] == "amps_on_change":
        entry["current"] = {"on_change": True, "assumed_a": 600}
    entry |= _element(line.site, first_station)
    if not line.circuit.has_spans:
        return entry

    entry |= _METHOD_KEYS[choices["method"]]
    entry |= {
        "conductor": choices["conductor"],
        "bundle": choices["bundle"],
        "basis": choices["basis"],
        "max_temperature_c": line.circuit.limit_c,
        "emergency_temperature_c": line.circuit.emergency_limit_c,
        "albedo": line.site.albedo,
    }
    if choices["stations"] in ("representative", "named"):
        key = "station" if choices["stations"] == "named" else "representative_station"
        entry[key] = first_station
    if choices["heights"] == "given":
        entry["height_m"] = line.site.height_m
    if choices["shelter"] == "open":
        entry["terrain"] = "open"
    if choices["survey"] != "none":
        entry["min_clearance_m"] = REQUIRED_CLEARANCE_M
    if choices["given_as"] == "towers":
        return entry | {"towers": _towers(line)}
    return entry | {"spans": _spans(line)}


def _spans(line):
    site = line.site
    return [
        {
            "id": span_id(line.choices, span),
            "elevation_m": float(site.elevation_m[span]),
            "azimuth_deg": float(site.azimuth_deg[span]),
            "slope_deg": site.slope_deg,
            "length_m": site.length_m,
        }
        | site.position(*site.middles_km[span])
        | _span_options(line, span)
        for span in range(site.span_count)
    ]


def _towers(line):
    site = line.site
    return [
        {"id": f"t{tower}", "elevation_m": float(site.tower_elevation_m[tower])}
        | site.position(*site.towers_km[tower])
        | (_span_options(line, tower) if tower < site.span_count else {})
        for tower in range(site.span_count + 1)
    ]


def _span_options(line, span):
    choices = line.choices
    options = {}
    if choices["shelter"] == "declared" and span == line.site.watched:
        options["wind_factor"] = DECLARED_WIND_FACTOR
    if choices["survey"] != "none":
        options["survey"] = line.circuit.surveys()
    if choices["section"] != "none":
        options["section"] = "a"
    return options


def _element(site, first_station):
    probe = f"{site.name}-probe"
    match site.choices["element"]:
        case "breaker_and_cap":
            breaker = {"id": "breaker", "rating_a": 900, "emergency_a": {30: 1000}}
            return {"equipment": [breaker], "cap": {"rating_a": 2500, "times_static": 1.6}}
        case "switch_in_a_room":
            switch = {"id": "switch", "rating_a": elements.SWITCH_AMPS_BY_AIR, "station": probe}
            return {"equipment": [switch]}
        case "busbar":
            return {"busbars": [{"id": "bay", "indoors": False} | elements.BUSBAR]}
        case "busbar_in_the_wind":
            wind = {"measured_wind": True, "wind_factor": elements.BUSBAR_WIND_FACTOR}
            own = {"station": first_station} if site.has_own_station else {}
            return {"busbars": [{"id": "bay"} | elements.BUSBAR | wind | own]}
        case "buried_cable":
            soil = {"soil_temperature_c": 22, "station": probe, "preload_percent": 70}
            return {"cables": [_cable(elements.BURIED) | soil]}
        case "cable_in_air" | "cable_alone":
            return {"cables": [_cable(elements.IN_AIR) | {"station": first_station}]}
    return {}


def _cable(installation):
    return {"id": "cable", "construction": "xlpe", "installation": installation}
