"""An outlook as named arrays. Their names and shapes are those that earlier releases stored."""

from collections.abc import Mapping

import numpy as np

from spanwatch.base.arrays import Array
from spanwatch.forecast.margins import EarnedMargins
from spanwatch.forecast.outlook import ModelOutlook, Outlook

# Each field's stored name, and the kind of its values.
_OF_AN_OUTLOOK: dict[str, tuple[str, type]] = {
    "history_leads": ("history_leads", bool),
    "span": ("span", int),
    "source": ("source", int),
    "trust": ("trust", float),
    "ambient_a": ("ambient", float),
    "ambient_span": ("ambient_span", int),
    "ambient_source": ("ambient_source", int),
    "ambient_trust": ("ambient_trust", float),
    "air_c": ("air", float),
    "sun_wm2": ("sun", float),
    "lacks_wind": ("no_wind", bool),
    "soil_excess_k": ("soil_excess", float),
    "distance_spread": ("distance", float),
    "log_shelter": ("log_shelter", float),
    "element_air_c": ("element_air", float),
    "element_air_excess_k": ("element_air_excess", float),
}
# These are 0 in an outlook that an earlier release stored.
_ADDED_LATER = dict.fromkeys(["log_shelter", "element_air", "element_air_excess"], np.zeros((1, 1)))
# The arrays of the two models are stored together, in these rows.
_HISTORY = 0
_FORECAST = 1


def arrays_of(outlook: Outlook) -> dict[str, Array]:
    """Return an outlook's arrays under their stored names."""
    history = _of_model(outlook.by_history)
    forecast = _of_model(outlook.by_forecast)
    arrays = {name: np.array([history[name], forecast[name]]) for name in history}
    return arrays | {name: getattr(outlook, field) for field, (name, _) in _OF_AN_OUTLOOK.items()}


def outlook_of(arrays: Mapping[str, Array]) -> Outlook | None:
    """Return the outlook of these arrays, or None if it is of the first format, or is not there."""
    if "credit" not in arrays:
        return None
    stored = _ADDED_LATER | dict(arrays)
    return Outlook(
        by_history=_model_in(stored, _HISTORY),
        by_forecast=_model_in(stored, _FORECAST),
        **{field: stored[name].astype(kind) for field, (name, kind) in _OF_AN_OUTLOOK.items()},
    )


def _of_model(model: ModelOutlook) -> dict[str, Array]:
    """Return one model's arrays under their stored names."""
    own = {"calm": model.calm_a, "credit": model.wind_gain, "blind": model.present_is_unknown}
    return own | model.margins._asdict()


def _model_in(arrays: Mapping[str, Array], row: int) -> ModelOutlook:
    """Return the model that has this row of the stored arrays."""
    return ModelOutlook(
        calm_a=arrays["calm"][row],
        wind_gain=arrays["credit"][row],
        present_is_unknown=arrays["blind"][row].astype(bool),
        margins=EarnedMargins(**{name: arrays[name][row] for name in EarnedMargins._fields}),
    )
