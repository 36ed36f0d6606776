"""What each model goes by: the usual day, the present and the weather forecast."""

import numpy as np

from spanwatch.base.array_types import Hours, Indices, Ratios, Temperatures, WindSpeeds
from spanwatch.base.arrays import take
from spanwatch.base.times import HOUR
from spanwatch.forecast.climate import Climate
from spanwatch.forecast.regression import Features, RatingParts
from spanwatch.forecast.training import HourValues

# Air that is warmer than usual stays so for about this long. It is a choice.
_AIR_PERSISTS_HOURS = 24
# The feature of the wind is 0 at a usual speed, and is scaled to about the size of a wind gain, so
# that one stiffness suits every weight. Each line learns the weight, so neither figure is a fit.
_USUAL_WIND_MS = 4.0
_WIND_FEATURE_SCALE = 0.3
# In the line's own unit, a rating in still air is usually 0.6 to 0.9. This is a choice.
_LEAST_USUAL_CALM = 0.4


def features_from_history(
    climate: Climate, lines: Indices, now: int, leads: Hours, present: HourValues
) -> tuple[Features, Temperatures]:
    """Return the features at these leads, and the air to expect then, as leads by lines.

    `present` is by lines. With no past, it stands in for the usual.
    """
    then, lately = _usual_then_and_lately(climate, lines, now, leads)
    then = HourValues(*map(_known_or, then, present))
    lately = HourValues(*map(_known_or, lately, present))
    departure = np.nan_to_num(_present_beside(present, lately) - _parts_of(lately))
    warmer_k = np.nan_to_num(present.air_c - lately.air_c)
    air_c = then.air_c + warmer_k * np.exp((1 - leads[:, None]) / _AIR_PERSISTS_HOURS)

    usual = _parts_of(then)
    none = np.zeros(usual.shape)
    features = Features(
        usual=usual,
        present=none + departure,
        forecast=none,
        forecast_of_present=none,
        wind=none,
    )
    return features, air_c


def features_from_forecast(
    climate: Climate,
    lines: Indices,
    now: int,
    present: HourValues,
    forecast: HourValues,
    wind_ms: WindSpeeds,
) -> Features:
    """Return the features of each hour of a weather forecast, which is hours by lines.

    With no past, the forecast stands in for the usual. An hour that it lacks has NaN.
    """
    foreseen = _parts_of(forecast)
    foreseen_now = foreseen[:, :1]
    then, lately = _usual_then_and_lately(climate, lines, now, np.arange(1, len(wind_ms) + 1))
    usual = np.where(np.isnan(foreseen), np.nan, _known_or(_parts_of(then), foreseen))
    usual_now = _known_or(_parts_of(lately), foreseen_now)

    # The present tells how wrong the forecast is only beside the forecast of it.
    measured_now = _present_beside(present, take(forecast, slice(1)))
    has_both = ~np.isnan(measured_now) & ~np.isnan(foreseen_now)
    wind = _WIND_FEATURE_SCALE * (np.sqrt(wind_ms) - np.sqrt(_USUAL_WIND_MS))
    return Features(
        usual=usual,
        present=np.broadcast_to(np.where(has_both, measured_now - usual_now, 0), usual.shape),
        forecast=foreseen - usual,
        forecast_of_present=np.broadcast_to(
            np.where(has_both, foreseen_now - usual_now, 0), usual.shape
        ),
        wind=np.broadcast_to(wind, usual.shape),
    )


def _present_beside(present: HourValues, reference: HourValues) -> Ratios:
    """Return the parts of the present, fit to be compared with one row of values of the same time.

    In the sun, a span with a low limit may carry next to nothing in still air. Any wind then gains
    a hundredfold, which says nothing of a later hour. Such a present counts only where its whole
    rating is below the reference's.
    """
    measured = _parts_of(present)[:, None]
    expected = _parts_of(reference)
    log_shortfall = np.minimum(measured.sum(axis=0) - expected.sum(axis=0), 0)
    only_lower = RatingParts(reference.log_calm + log_shortfall, reference.wind_gain)
    is_extreme = np.minimum(present.log_calm, reference.log_calm) < np.log(_LEAST_USUAL_CALM)
    return np.where(is_extreme & ~np.isnan(log_shortfall), only_lower, measured)


def _usual_then_and_lately(
    climate: Climate, lines: Indices, now: int, leads: Hours
) -> tuple[HourValues, HourValues]:
    """Return the usual values at these leads, and in one row those of the last half hour."""
    then = climate.usual(lines, now // HOUR + leads - 1)
    lately = climate.usual(lines, np.array([(now - HOUR // 2) // HOUR]))
    return then, lately


def _parts_of(values: HourValues) -> Ratios:
    """Return the two parts of the rating, along a new first axis."""
    return np.array(RatingParts(log_calm=values.log_calm, wind_gain=values.wind_gain))


def _known_or(values: Ratios, stand_in: Ratios) -> Ratios:
    """Return the values, with the stand-in wherever they are NaN."""
    return np.where(np.isnan(values), stand_in, values)
