"""The test of a rating's safety: load each line to it, and see how hot the line gets."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from spanwatch.base.array_types import Amps, Indices, Kelvins, Mask, Temperatures, Times
from spanwatch.base.quantities import Quantity
from spanwatch.base.times import MINUTE
from spanwatch.engine.results import Basis, Flag
from spanwatch.feeds.readings import Reading
from spanwatch.grid.network import Network
from spanwatch.studies.replay import Replay

_TOLERATED_K = 2
_GUESSES = Flag.WIND_DIRECTION_MISSING | Flag.LAST_READING_HELD


class Held(NamedTuple):
    """Cycles by lines, had each been loaded to its rating."""

    temperature: Temperatures
    excess: Kelvins  # over its limit, on the span nearest its own
    measured: Mask  # whether it was tracked in measured air, wind and direction alone


class HeldFigures(BaseModel):
    peak_temperature_c: float | None
    over_limit_percent: float | None
    over_limit_by_2k_percent: float | None


def hold(
    network: Network,
    readings: Sequence[Reading],
    times: Times,
    ratings: Amps,
    advance: Callable[[int], None],
) -> Held:
    """Each dispatch interval, load every line to the rating of the cycle before."""
    dispatches = dispatch_cycles(network, times)
    loads = [
        Reading(line, Quantity.CURRENT, time, amps)
        for line, number in network.line_index.items()
        for time, amps in zip(
            times[dispatches].tolist(),
            ratings[np.maximum(dispatches - 1, 0), number].tolist(),
            strict=True,
        )
    ]
    replay = Replay.at(times, network, weather_of(readings) + loads)
    replay.take_loads_as_exact(network.line_index)
    found = []
    for outcome in replay.run():
        lines = outcome.lines
        measured = (lines.basis == Basis.DYNAMIC) & (lines.flags & _GUESSES == 0)
        found.append((lines.temperature, -lines.margin, measured))
        advance(outcome.times.size)
    return Held(*map(np.concatenate, zip(*found, strict=True)))


def dispatch_cycles(network: Network, times: Times) -> Indices:
    every = network.grid.rating.dispatch_minutes * MINUTE
    return np.flatnonzero(np.diff((times - times[0]) // every, prepend=-1))


def weather_of(readings: Sequence[Reading]) -> list[Reading]:
    return [reading for reading in readings if reading.quantity.feed == "weather"]


def held_figures(held: Held) -> HeldFigures:
    """Of whichever cycles and lines are given."""
    if not held.excess.size:
        return HeldFigures(**dict.fromkeys(HeldFigures.model_fields))
    return HeldFigures(
        peak_temperature_c=round(held.temperature.max(), 1),
        over_limit_percent=percent(held.excess > 0.05),
        over_limit_by_2k_percent=percent(held.excess > _TOLERATED_K),
    )


def percent(happened: Mask) -> float:
    return round(100 * float(happened.mean()), 3)
