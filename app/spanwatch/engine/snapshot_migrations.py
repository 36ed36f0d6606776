"""Bringing the snapshots of earlier releases to the present names and shapes.

Each migration knows its old form by an array that only that form has, and changes the arrays in
place. They run in order. Names and numbers are written out here, so that no later change of a stage
can alter what an old snapshot means.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from spanwatch.base.arrays import Array
from spanwatch.engine.saving import NamedArrays

_WIND_HISTORY_NAMES = {
    "minutes": "measured_minutes",
    "felt": "mean_8min",
    "level": "mean_20min",
    "variance": "gust_variance",
    "gust": "mean_gust",
    "latest": "latest",
    "previous": "previous",
    "wind_age": "wind_age_minutes",
    "published": "published_a",
}
_FIRST_MARGIN_ROWS = "minutes", "felt", "level", "half_delayed", "delayed", "variance", "gust"
_SERIES_MEMORY_NAMES = {
    "first": "first_time",
    "believed": "last_plausible",
    "mean": "recent_mean",
    "finest": "finest_change",
    "step": "unexplained_step",
    "rise": "unexplained_rise",
    "odd_for": "at_odds_for",
}
_SENSOR_MEMORY_NAMES = {
    "learnt": "learnt_at",
    "proven": "proven_at",
    "short": "recent_costs",
    "long": "lasting_costs",
    "weight": "error_count",
    "errors": "error_sum",
    "squared_errors": "squared_error_sum",
}
_WEATHER_ROWS = "air_c", "wind_ms", "direction_deg", "horizontal_wm2", "incident_wm2"
_HOUR_SUM_ROWS = (
    *("all_time", "measured_time", "dynamic_time", "conductor_a", "allowed_a", "air_c"),
    *("continuous_a", "static_a", "distance_spread", "calm_a"),
)
_BELIEVED = 0


def migrated(arrays: NamedArrays) -> NamedArrays:
    """Return the arrays of a snapshot of any release, as the present one would have saved them."""
    for mark_of_old_form, migration in _MIGRATIONS:
        if mark_of_old_form in arrays:
            migration(arrays)
    return arrays


def _remember_from_readings(arrays: NamedArrays) -> None:
    """Make the checks' memory from the readings, which were all that the first release kept."""
    heard, series = np.unique(arrays["reading_series"], return_inverse=True)
    whole = ["first", "time", "verdict", "same_since", "repeats", "same_for"]
    real = ["value", "believed", "mean"]
    memory = np.zeros(
        heard.size, [(name, "i8") for name in whole] + [(name, "f8") for name in real]
    )
    time = arrays["reading_time"]
    is_believed = arrays["reading_verdict"] == _BELIEVED
    # Each series' readings are in order of time, so its last is the one that stays.
    memory["first"][series] = time
    memory["time"][series] = time
    memory["value"][series] = arrays["reading_value"]
    memory["verdict"][series] = arrays["reading_verdict"]
    memory["same_since"][series] = arrays["reading_since"]
    memory["repeats"][series] = arrays["reading_repeats"]
    memory["same_for"][series] = np.where(is_believed, 0, time - arrays["reading_since"])
    memory["believed"][series[is_believed]] = arrays["reading_value"][is_believed]
    memory["mean"][series[is_believed]] = arrays["reading_value"][is_believed]
    arrays["series_heard"] = heard
    arrays["series_memory"] = memory
    arrays["station_sites"] = np.empty((0, 2))


def _name_the_checks_memory(arrays: NamedArrays) -> None:
    """Rename the fields of what the checks remember of each series."""
    arrays["check_memory"] = _renamed(arrays["series_memory"], _SERIES_MEMORY_NAMES)


def _name_the_margins(arrays: NamedArrays) -> None:
    """Split the table of margins into the named arrays of each span's wind history."""
    row_names = list(arrays.get("margin_names", _FIRST_MARGIN_ROWS))
    cautious = arrays["margins"]
    arrays["last_good_spans"] = arrays.get("spans_apart", np.empty(0, int))
    last_good = arrays.get("margins_apart", cautious[:, :0])
    for prefix, table in (("wind_history", cautious), ("last_good_history", last_good)):
        rows = dict(zip(row_names, table, strict=False))
        # With these the same as the mean, no gust awaits a second reading.
        rows = {"latest": rows["felt"], "previous": rows["felt"]} | rows
        for old, new in _WIND_HISTORY_NAMES.items():
            arrays[f"{prefix}_{new}"] = rows.get(old, np.zeros(table.shape[1]))
    arrays.setdefault("heat_before_hold", arrays["temperature"])
    arrays.setdefault("upper_excess", np.full(cautious.shape[1], np.nan))


def _name_the_sites_weather(arrays: NamedArrays) -> None:
    """Split the tables of the sites' last weather, and say of spans what was said of zones."""
    _name_rows(arrays, "site_weather", arrays["site_weather"], _WEATHER_ROWS)
    _name_rows(arrays, "carried_weather", arrays["carried_weather"], _WEATHER_ROWS)
    arrays.setdefault("site_heard", np.zeros(arrays["site_stations"].shape, bool))
    if "zone_tracked" in arrays:
        zone_of_span = arrays["site_of"][: arrays["spans"].size]
        arrays["heat_is_inherited"] = arrays["zone_tracked"][zone_of_span]


def _name_the_hours_sums(arrays: NamedArrays) -> None:
    """Split the tables of the hour so far. What a release did not keep is not known of it."""
    unknown = np.full(arrays["lines"].size, np.nan)
    rows = [*arrays["hour_sums"], unknown, unknown]
    _name_rows(arrays, "hour_sums", rows, _HOUR_SUM_ROWS)
    negated_lowest_a, peak_c, peak_a = arrays["hour_peaks"]
    extremes = "lowest_continuous_a", "peak_temperature_c", "peak_current_a"
    _name_rows(arrays, "hour_extremes", [-negated_lowest_a, peak_c, peak_a], extremes)

    # These had a row as they were and one as last measured, or one row for both.
    steady_a = np.broadcast_to(arrays["hour_recent"], (2, unknown.size))
    calm_a = np.broadcast_to(arrays.get("hour_recent_calm", unknown), (2, unknown.size))
    for row, prefix in enumerate(("hour_recent", "hour_last_good")):
        _name_rows(arrays, prefix, [steady_a[row], calm_a[row]], ("steady_a", "calm_a"))


def _name_the_alarms_timers(arrays: NamedArrays) -> None:
    """Split the table of the alarms' timers."""
    _name_rows(arrays, "alarm", arrays["alarm_timers"], ("changed_at", "waiting_since"))


def _name_the_faults(arrays: NamedArrays) -> None:
    """Split the table of the feeds that alarms have named."""
    line, series, is_doubted = arrays["troubles"]
    seen_at = arrays.get("troubles_seen", np.full(line.size, arrays["time"]))
    names = "seen_at", "line", "series", "is_doubted"
    _name_rows(arrays, "named_faults", [seen_at, line, series, is_doubted > 0], names)


def _name_the_ageing(arrays: NamedArrays) -> None:
    """Split the table of ageing into its hours, and the strength in its last row."""
    arrays["ageing_hours"] = arrays["ageing"][:-1]
    arrays["ageing_strength"] = arrays["ageing"][-1]


def _name_the_sensors_memory(arrays: NamedArrays) -> None:
    """Rename the fields of what is remembered of each sensor."""
    arrays["sensor_records"] = _renamed(arrays["sensor_memory"], _SENSOR_MEMORY_NAMES)


def _make_two_sets_of_copies(arrays: NamedArrays) -> None:
    """Let a sensor's one set of copies stand for both its hottest and its coolest."""
    arrays["sensor_copies_hottest"] = arrays["sensor_copies"]
    arrays["sensor_copies_coolest"] = arrays["sensor_copies"]


def _list_the_sensors(arrays: NamedArrays) -> None:
    """Add the sensors and their spans. No span has the hash 0, which stands for one not known."""
    arrays.setdefault("sensors", np.empty(0, "<u8"))
    arrays.setdefault("sensor_spans", np.zeros(arrays["sensors"].size, "<u8"))


def _name_rows(
    arrays: NamedArrays, prefix: str, rows: Sequence[Array], names: Sequence[str]
) -> None:
    """Add each row as an array of its own, under the prefix and its name."""
    for name, row in zip(names, rows, strict=False):
        arrays[f"{prefix}_{name}"] = row


def _list_the_checkpoints(arrays: NamedArrays) -> None:
    """Make a table of the spans' temperatures, of which only the last and one earlier were kept."""
    times, rows = np.unique([arrays["time"], arrays.pop("earlier_time")], return_index=True)
    temperatures = np.array([arrays.pop("temperature"), arrays.pop("earlier_temperature")])
    arrays["checkpoint_times"] = times
    arrays["checkpoint_temperatures"] = temperatures[rows]


def _renamed(records: Array, new_names: Mapping[str, str]) -> Array:
    """Return the records with some of their fields renamed."""
    fields = records.dtype
    return records.astype(
        [(new_names.get(name, name), fields[name]) for name in fields.names or ()]
    )


_MIGRATIONS: list[tuple[str, Callable[[NamedArrays], None]]] = [
    ("reading_repeats", _remember_from_readings),
    ("series_memory", _name_the_checks_memory),
    ("margins", _name_the_margins),
    ("margins", _list_the_sensors),
    ("site_weather", _name_the_sites_weather),
    ("hour_sums", _name_the_hours_sums),
    ("alarm_timers", _name_the_alarms_timers),
    ("troubles", _name_the_faults),
    ("ageing", _name_the_ageing),
    ("sensor_memory", _name_the_sensors_memory),
    ("sensor_copies", _make_two_sets_of_copies),
    ("earlier_time", _list_the_checkpoints),
]
