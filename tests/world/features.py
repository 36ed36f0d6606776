"""What a world may be made of, and the drawing of one world's choices.

Each feature has a few options. An option that is listed twice is drawn twice as often.
"""

import random

# These are the same for every line of a world.
WORLD_FEATURES = {
    "overshoot_limit_k": [20, 20, 10, None, None, None],
    "hemisphere": ["north", "south"],
    "month": [1, 3, 5, 7, 10, 11],
    "solar_hour": [6, 9, 9, 12, 19],
    "wind": ["recorded", "recorded", "made_up", "steady"],
    "dispatch_minutes": [*[15] * 7, 5, 30, 30, 30],
    "method": [*["standard"] * 5, "ieee738", "morgan", "bertinat", "hoffmann", "core", "haze"],
    "drake_given_by": ["data_sheet", "data_sheet", "catalog", "stranding"],
    "rules": ["default", "default", "cautious", "unstepped", "explicit"],
    "service": ["runs", "restarts", "reloads"],
    "backlog": ["none", "none", "none", "often"],
}

# The fault comes first, so that no fault is made rare by what it needs.
LINE_FEATURES = {
    "fault": [
        *["none"] * 6,
        "station_lost",
        "station_lost",
        "station_renamed",
        "wind_comes_and_goes",
        "wind_frozen",
        "pyranometer_lost",
        "air_false_from_the_start",
        "air_false_after_an_outage",
        "load_lost",
        "phase_lost",
        "dead_current_transformer",
        "sensor_lost",
        "sensor_fallen",
        "sensor_reads_zero",
        "sensor_renamed",
    ],
    "element": [
        *["none"] * 9,
        "breaker_and_cap",
        "switch_in_a_room",
        "busbar",
        "busbar_in_the_wind",
        "buried_cable",
        "cable_in_air",
        "cable_alone",
    ],
    "sensor": [*["none"] * 3, *["temperature"] * 3, "sag", "clearance", "tension"],
    "survey": [*["none"] * 3, "one", "creep_to_come", "two_cool", "past_the_knee", "knee_unseen"],
    "section": ["none", "none", "short", "long"],
    "stations": ["at_the_span", "representative", "named", "blend"],
    "shelter": ["mild", "mild", "declared", "deep", "deep", "open"],
    "conductor": ["drake", "drake", "small", "alloy"],
    "bundle": [1, 1, 2],
    "limits": ["usual", "usual", "with_emergency", "low", "high"],
    "given_as": ["spans", "towers"],
    "heights": ["unknown", "given"],
    "basis": [*["dynamic"] * 7, "ambient_adjusted"],
    "static": ["conditions", "declared", "seasons", "seasons_with_gaps"],
    "load": ["amps", "amps_on_change", "phases", "mw", "mva", "mw_mvar_kv", "amps_and_power"],
    "pyranometer": ["horizontal", "incident", "none"],
    "vane": ["present", "present", "present", "absent"],
    "timing": ["each_minute", "each_minute", "each_minute", "five_minutes", "means", "late"],
    "event": ["none", "none", "wind_stops", "lone_gust", "calm_at_a_station", "cloud_at_stations"],
    "operator": ["at_the_rating", "at_the_rating", "swinging", "overloads", "takes_an_emergency"],
}

SAG_SENSORS = {"sag", "clearance", "tension"}
_SENSORS = {"temperature", *SAG_SENSORS}
_SURVEYS = set(LINE_FEATURES["survey"]) - {"none"}
_STEEL_CORED = {"drake", "small"}

# An option, and the only options of later features that make sense beside it.
NEEDS = {
    ("fault", "wind_frozen"): {"timing": {"each_minute"}},
    ("fault", "pyranometer_lost"): {"pyranometer": {"horizontal", "incident"}},
    ("fault", "phase_lost"): {"load": {"phases"}},
    ("fault", "dead_current_transformer"): {"load": {"amps_and_power"}},
    ("fault", "sensor_lost"): {"sensor": _SENSORS},
    ("fault", "sensor_fallen"): {"sensor": {"temperature"}},
    ("fault", "sensor_reads_zero"): {"sensor": {"temperature"}},
    ("fault", "sensor_renamed"): {"sensor": _SENSORS},
    ("element", "cable_alone"): {"sensor": {"none"}},
    **{("sensor", kind): {"survey": _SURVEYS} for kind in SAG_SENSORS},
    ("survey", "none"): {"section": {"none"}},
    ("survey", "past_the_knee"): {"conductor": _STEEL_CORED},
    ("survey", "knee_unseen"): {"conductor": _STEEL_CORED},
    ("section", "short"): {"stations": {"representative", "named", "blend"}},
    ("section", "long"): {"stations": {"representative", "named", "blend"}},
}


def draw(features, seed, fixed=None):
    """Return an option of each feature. Fixing one feature leaves the others as they were."""
    fixed = fixed or {}
    for attempt in range(100):
        chosen = {}
        for name, options in features.items():
            allowed = [option for option in options if _suits(name, option, chosen)]
            if not allowed:
                break
            chosen[name] = random.Random(f"{seed}/{attempt}/{name}").choice(allowed)
        else:
            return chosen | {name: fixed[name] for name in features.keys() & fixed.keys()}
    raise AssertionError("the features' needs cannot be met")


def _suits(name, option, chosen):
    needs = (NEEDS.get(earlier, {}) for earlier in chosen.items())
    return all(option in need[name] for need in needs if name in need)
