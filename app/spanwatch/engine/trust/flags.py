"""The flags of a line's `quality` that tell of its inputs."""

import numpy as np

from spanwatch.base.array_types import Codes
from spanwatch.base.quantities import FIELDS, Quantity
from spanwatch.engine.results import Flag
from spanwatch.engine.trust.faults import LineFeedFaults
from spanwatch.engine.trust.history import ReadingHistory, SiteInputs
from spanwatch.engine.trust.sites import element_sites

_DOUBT_FLAGS = {
    Quantity.AIR_TEMPERATURE: Flag.AIR_TEMPERATURE_DOUBTED,
    Quantity.WIND_SPEED: Flag.WIND_DOUBTED,
    Quantity.WIND_DIRECTION: Flag.WIND_DIRECTION_DOUBTED,
    Quantity.IRRADIANCE: Flag.IRRADIANCE_DOUBTED,
    Quantity.INCIDENT_IRRADIANCE: Flag.IRRADIANCE_DOUBTED,
    Quantity.SOIL_TEMPERATURE: Flag.SOIL_TEMPERATURE_DOUBTED,
}
_DOUBT_FLAG_BY_QUANTITY = np.array([_DOUBT_FLAGS.get(q, Flag.CURRENT_DOUBTED) for q in Quantity])


def input_flags(history: ReadingHistory, inputs: SiteInputs, faults: LineFeedFaults) -> Codes:
    """Return the flags of every site of each line together, as cycles by lines."""
    zones = history.network.zones
    by_sites = _site_flags(history, inputs)
    flags: Codes = np.bitwise_or.reduceat(by_sites[:, : zones.line.size], zones.first_of_line, 1)
    of_elements = element_sites(history.network).sites
    np.bitwise_or.at(flags.T, history.sites.line[of_elements], by_sites.T[of_elements])

    quantity = history.readings.series.quantity[faults.series]
    cell = faults.cycle, faults.line
    is_of_load = np.isin(quantity, list(FIELDS["current"].values()))
    is_said_already = (Flag.CURRENT_ASSUMED | Flag.LOAD_FEEDS_DISAGREE).is_in(flags[cell])
    np.bitwise_or.at(flags, cell, Flag.LOAD_PART_MISSING.where(is_of_load & ~is_said_already))
    np.bitwise_or.at(flags, cell, np.where(faults.is_doubted, _DOUBT_FLAG_BY_QUANTITY[quantity], 0))
    return flags


def _site_flags(history: ReadingHistory, inputs: SiteInputs) -> Codes:
    """Return what is missing, held or assumed at each site, as cycles by sites."""
    sites = history.sites
    heard = inputs.heard
    has_spans = sites.is_zone & history.network.has_spans[sites.line]
    has_air = heard.air_station >= 0
    has_wind = heard.wind_station >= 0
    has_sun = heard.sun_station >= 0
    wind_rank = (sites.stations == heard.wind_station[..., None]).argmax(axis=-1, keepdims=True)
    direction_deg = np.take_along_axis(heard.fresh.direction_deg, wind_rank, axis=-1)[..., 0]
    return (
        Flag.CURRENT_ASSUMED.where(~inputs.load.is_measured)
        | Flag.LOAD_FEEDS_DISAGREE.where(inputs.load.feeds_disagree)
        | Flag.LAST_READING_HELD.where(inputs.holds_any)
        | Flag.AIR_TEMPERATURE_MISSING.where(has_spans & ~has_air)
        | Flag.WIND_MISSING.where(has_spans & sites.reads_wind & ~has_wind)
        | Flag.WIND_DIRECTION_MISSING.where(has_spans & has_wind & np.isnan(direction_deg))
        | Flag.IRRADIANCE_MISSING.where(has_spans & has_air & ~has_sun)
        | Flag.FARTHER_STATION.where(heard.uses_farther_station)
        | Flag.ELEMENT_WIND_ASSUMED.where(~sites.is_zone & sites.reads_wind & ~has_wind)
    )
