"""Where a line's heat and load give cause for an alarm, and where for an all-clear."""

import numpy as np

from spanwatch.base.array_types import Mask
from spanwatch.engine.alarms.kinds import Kind
from spanwatch.engine.clearance import clearances
from spanwatch.engine.results import Flag, LineRatings
from spanwatch.engine.sensors.corrections import Corrections
from spanwatch.grid.network import Network

_CLEARANCE_HYSTERESIS_M = 0.1
# A load this far over the rating is no passing lull in the wind.
_GROSS_OVERLOAD = 1.25


def thermal_signals(
    network: Network, lines: LineRatings, sensed: Corrections
) -> dict[Kind, tuple[Mask, Mask]]:
    """For each kind, where it has cause to rise, and where to clear."""
    rules = network.grid.alarms
    # An assumed load says nothing about the line: it neither raises nor clears a thermal alarm.
    known = lines.flags & (Flag.CURRENT_ASSUMED | Flag.CALCULATION_FAILED) == 0
    margin, minutes, load = lines.margin, lines.seconds_to_limit / 60, lines.current
    eased = 1 - rules.hysteresis_percent / 100
    # When a hold runs out, an assumed wind may cool the line on paper. That is no all-clear,
    # and nor is a temperature that is on its way back to the limit.
    assumed = lines.flags & (Flag.WIND_MISSING | Flag.AIR_TEMPERATURE_MISSING) > 0
    may_clear = np.isinf(minutes) & (~assumed | (load <= lines.calm))
    signals: dict[Kind, tuple[Mask, Mask]] = {
        "near_limit": (
            margin <= rules.near_limit_k,
            margin > rules.near_limit_k + rules.hysteresis_k,
        ),
        "over_temperature": (margin < 0, (margin > rules.hysteresis_k) & may_clear),
        "low_clearance": (
            lines.clearance_margin <= rules.low_clearance_m,
            lines.clearance_margin > rules.low_clearance_m + _CLEARANCE_HYSTERESIS_M,
        ),
        "over_rating": (load > lines.continuous, load <= eased * lines.continuous),
        "limit_predicted": (
            minutes <= rules.predicted_minutes,
            # A load just under the rating never reaches the limit, but the next lull changes that.
            (minutes > 2 * rules.predicted_minutes)
            & (np.isfinite(minutes) | (load <= eased * lines.instantaneous)),
        ),
    }
    measured = _shown_by_sensors(network, sensed)
    return {
        kind: (rise & (known | measured.get(kind, False)), clear & known)
        for kind, (rise, clear) in signals.items()
    }


def _shown_by_sensors(network: Network, sensed: Corrections) -> dict[Kind, Mask]:
    """Return where a sensor's own reading gives cause for an alarm, which then needs no load."""
    if sensed.are_none:
        return {}
    rules = network.grid.alarms
    spare_k = np.nan_to_num(network.spans.limit - sensed.reading_c, nan=np.inf)
    margin_k = network.lowest_per_line(spare_k)
    # The spans of a section hang together.
    hanging_c = sensed.reading_c.copy()
    hanging_c[:, network.sags.span] = network.sags.section_highest(hanging_c[:, network.sags.span])
    return {
        "near_limit": margin_k <= rules.near_limit_k,
        "over_temperature": margin_k < 0,
        "low_clearance": clearances(network, hanging_c).margin <= rules.low_clearance_m,
    }


def urgent_signals(lines: LineRatings) -> dict[Kind, Mask]:
    """Where a cause is too grave to wait for its delay."""
    gross = lines.current > _GROSS_OVERLOAD * lines.continuous
    return {
        "over_rating": gross,
        "limit_predicted": gross,
        "low_clearance": lines.clearance_margin < 0,
    }
