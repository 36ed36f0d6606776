"""The second rating of a span that has lost an input.

Such a span is rated twice: in the cautious bound of its weather, and as if its last good readings
still stood. It is given the lower, so that a loss can take no margin away. Each view has a history
of the wind, and the second is followed until the two agree again.
"""

import numpy as np

from spanwatch.base.array_types import Amps, Indices, Mask, Temperatures
from spanwatch.base.arrays import Array, copied, put, take
from spanwatch.engine.rating.spans import LastGoodWeather, SpanRatings, weather_behind
from spanwatch.engine.rating.wind_history import WindHistory

_HISTORIES_AGREE_WITHIN = 1e-4


def surface_before_hold(last_c: Temperatures, surface_c: Temperatures, holds: Mask) -> Temperatures:
    """Return each span's surface at the latest cycle that held no value, as cycles by spans.

    `last_c` is that of the cycles before these.
    """
    if not holds.any():
        return surface_c
    cycles, spans = surface_c.shape
    with_earlier_c = np.vstack([last_c, surface_c])
    own_row = np.arange(1, cycles + 1)[:, None]
    last_free_row = np.maximum.accumulate(np.where(holds, 0, own_row))
    return with_earlier_c[last_free_row, np.arange(spans)]


def spans_to_rate_again(cautious: WindHistory, last_good: WindHistory, holds: Mask) -> Indices:
    """Return the spans that hold a value in some cycle, or whose two histories still differ."""
    return np.flatnonzero(
        holds.any(axis=0)
        | (cautious.mean_20min != last_good.mean_20min)
        | (cautious.gust_variance != last_good.gust_variance)
        | (cautious.published_a != last_good.published_a)
    )


def with_lower_of_both(
    cautious: SpanRatings, spans: Indices, last_good: SpanRatings, holds: Mask
) -> tuple[SpanRatings, LastGoodWeather]:
    """Return every span's ratings, with the lower of two for these, and the last good weather."""

    def replaced(of_all: Array, of_these: Array) -> Array:
        """Return a copy of a table of all spans, with other values for these."""
        table = of_all.copy()
        table[..., spans] = of_these
        return table

    def lower(of_all_a: Amps, of_these_a: Amps) -> Amps:
        """Return a table of all spans' ratings, with the lower of two for these."""
        return replaced(of_all_a, np.minimum(of_all_a[..., spans], of_these_a))

    steady = cautious.steady
    is_lower = last_good.continuous_a < cautious.continuous_a[:, spans]
    cost_a = np.where(is_lower, last_good.distance_cost_a, cautious.distance_cost_a[:, spans])
    wider_spread = np.maximum(cautious.distance_spread[:, spans], last_good.distance_spread)
    ratings = cautious._replace(
        steady=steady._replace(
            rating_a=lower(steady.rating_a, last_good.steady.rating_a),
            in_stations_wind_a=lower(
                steady.in_stations_wind_a, last_good.steady.in_stations_wind_a
            ),
            is_held=replaced(
                steady.is_held, steady.is_held[:, spans] | (is_lower & holds[:, spans])
            ),
        ),
        continuous_a=lower(cautious.continuous_a, last_good.continuous_a),
        emergency_a=lower(cautious.emergency_a, last_good.emergency_a),
        firm_a=lower(cautious.firm_a, last_good.firm_a),
        distance_spread=replaced(cautious.distance_spread, wider_spread),
        distance_cost_a=replaced(cautious.distance_cost_a, cost_a),
    )
    weather = copied(weather_behind(cautious))
    put(weather, (..., spans), weather_behind(last_good))
    return ratings, weather


def second_history(cautious: WindHistory, spans: Indices, last_good: WindHistory) -> WindHistory:
    """Return every span's last good history, which is its cautious one where the two agree."""
    of_these = take(cautious, spans)._replace(measured_minutes=last_good.measured_minutes)
    agree = np.isclose(of_these, last_good, rtol=_HISTORIES_AGREE_WITHIN, atol=1e-9).all(axis=0)
    history = copied(cautious)
    put(history, spans[~agree], take(last_good, np.flatnonzero(~agree)))
    return history
