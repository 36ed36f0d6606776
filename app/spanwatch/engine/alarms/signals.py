"""Where a line's heat and load give cause for an alarm, and where for an all-clear."""

from typing import NamedTuple

import numpy as np

from spanwatch.base.array_types import Mask
from spanwatch.engine.alarms.kinds import Kind
from spanwatch.engine.rating.line_heat import clearances
from spanwatch.engine.rating.spans import SpanGrounds
from spanwatch.engine.results import Flag, LineHeat, LineRatings
from spanwatch.engine.sensors.corrections import Corrections
from spanwatch.engine.sensors.stage import Sensed
from spanwatch.engine.stage import Step
from spanwatch.grid.network import Network

_CLEARANCE_HYSTERESIS_M = 0.1
# A load this many times the rating is no passing lull in the wind.
_GROSS_OVERLOAD = 1.25


class Causes(NamedTuple):
    """Cycles by lines, for one kind of alarm."""

    rises: Mask
    clears: Mask
    is_urgent: Mask = np.asarray(False)  # whether it is too grave to wait for its delay


def thermal_causes(network: Network, step: Step) -> dict[Kind, Causes]:
    """Return where each thermal alarm has cause to rise, and where to clear.

    An assumed load says nothing about the line, so it does neither. A sensor needs no load.
    """
    is_assumed = Flag.CURRENT_ASSUMED | Flag.CALCULATION_FAILED
    is_known = ~is_assumed.is_in(step.get(LineRatings).flags)
    by_sensors = _shown_by_sensors(network, step.get(Sensed).corrections)
    return {
        kind: causes._replace(
            rises=causes.rises & (is_known | by_sensors.get(kind, False)),
            clears=causes.clears & is_known,
        )
        for kind, causes in _as_calculated(network, step).items()
    }


def _as_calculated(network: Network, step: Step) -> dict[Kind, Causes]:
    """Return the causes that the calculated temperatures give, whatever those rest on."""
    rules = network.grid.alarms
    lines = step.get(LineRatings)
    heat = step.get(LineHeat)
    minutes_left = heat.seconds_to_limit / 60
    eased = 1 - rules.hysteresis_percent / 100
    is_gross = lines.current_a > _GROSS_OVERLOAD * lines.continuous_a

    # When a hold runs out, an assumed wind may cool the line on paper. That is no all-clear,
    # and nor is a temperature that is on its way back to the limit.
    weather_is_assumed = (Flag.WIND_MISSING | Flag.AIR_TEMPERATURE_MISSING).is_in(lines.flags)
    calm_a = network.lowest_per_line(step.get(SpanGrounds).cooling.calm_a)
    is_safe_in_a_calm = ~network.has_spans | (lines.current_a <= calm_a)
    stays_cool = np.isinf(minutes_left) & (~weather_is_assumed | is_safe_in_a_calm)

    # A load just under the rating never reaches the limit, but the next lull changes that.
    is_barely_under = np.isinf(minutes_left) & (lines.current_a > eased * lines.instantaneous_a)
    return {
        "near_limit": Causes(
            rises=heat.margin_k <= rules.near_limit_k,
            clears=heat.margin_k > rules.near_limit_k + rules.hysteresis_k,
        ),
        "over_temperature": Causes(
            rises=heat.margin_k < 0,
            clears=(heat.margin_k > rules.hysteresis_k) & stays_cool,
        ),
        "low_clearance": Causes(
            rises=heat.clearance_margin_m <= rules.low_clearance_m,
            clears=heat.clearance_margin_m > rules.low_clearance_m + _CLEARANCE_HYSTERESIS_M,
            is_urgent=heat.clearance_margin_m < 0,
        ),
        "over_rating": Causes(
            rises=lines.current_a > lines.continuous_a,
            clears=lines.current_a <= eased * lines.continuous_a,
            is_urgent=is_gross,
        ),
        "limit_predicted": Causes(
            rises=minutes_left <= rules.predicted_minutes,
            clears=(minutes_left > 2 * rules.predicted_minutes) & ~is_barely_under,
            is_urgent=is_gross,
        ),
    }


def _shown_by_sensors(network: Network, corrections: Corrections) -> dict[Kind, Mask]:
    """Return where a sensor's own reading gives cause for an alarm, as cycles by lines."""
    if corrections.are_none:
        return {}
    rules = network.grid.alarms
    sags = network.sags
    spare_k = np.nan_to_num(network.spans.limit - corrections.reading_c, nan=np.inf)
    margin_k = network.lowest_per_line(spare_k)
    # The spans of a section hang together.
    hanging_c = corrections.reading_c.copy()
    hanging_c[:, sags.span] = sags.section_highest(hanging_c[:, sags.span])
    return {
        "near_limit": margin_k <= rules.near_limit_k,
        "over_temperature": margin_k < 0,
        "low_clearance": clearances(network, hanging_c).margin_m <= rules.low_clearance_m,
    }
