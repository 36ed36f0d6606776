"""What can be read from a source's tables, and yet makes its ratings suspect."""

from collections.abc import Iterator
from datetime import timedelta
from math import ceil, sqrt

import numpy as np

from spanwatch.base.quantities import AMPS, SOURCE_OF, FeedKind, Quantity
from spanwatch.base.times import MINUTE
from spanwatch.feeds.tables.choice import USUAL_WIND_HEIGHT
from spanwatch.feeds.tables.opening import listed
from spanwatch.feeds.tables.reader import Table, Track
from spanwatch.feeds.tables.sunlight import sun_doubt
from spanwatch.feeds.tables.zones import standard_time_of
from spanwatch.grid.network import Network

# What no site has as its median.
_HIGHEST_USUAL = {Quantity.AIR_TEMPERATURE: (44, "°F"), Quantity.WIND_SPEED: (17, "km/h or mph")}
_LOST_WITHOUT = {
    Quantity.WIND_SPEED: "wind speed, so no wind is credited",
    Quantity.AIR_TEMPERATURE: "air temperature, so the static rating's is taken",
    Quantity.WIND_DIRECTION: "wind direction, so the wind is taken to blow along every span",
}
_ABSURD_TIMES_STATIC = 3


def table_doubts(network: Network, feed: FeedKind, source: str, table: Table) -> Iterator[str]:
    yield from table.warnings
    yield from _spacing(network, feed, source, table)
    if feed == "weather":
        yield from _weather(network, source, table)
    elif feed == "current":
        line = network.line_index[source]
        peak = max(_peak_amps(track, network.voltage[line]) for track in table.tracks)
        yield from load_doubt(network, source, peak)


def load_doubt(network: Network, line: str, amps: float) -> Iterator[str]:
    static = network.static.monthly_a[:, network.line_index[line]].max()
    if amps > _ABSURD_TIMES_STATIC * static > 0:
        yield (
            f"the load of {line} reaches {amps:,.0f} A, which is {amps / static:.0f} times its"
            " static rating. Check the load's unit, and the line's voltage_kv, conductor and bundle"
        )


def missing_weather(station: str, measured: set[Quantity], unused: list[str]) -> Iterator[str]:
    """Of all a station's tables together."""
    for quantity, outcome in _LOST_WITHOUT.items():
        is_moot = quantity is Quantity.WIND_DIRECTION and Quantity.WIND_SPEED not in measured
        if quantity not in measured and not is_moot:
            others = f". Its columns {listed(unused)} are not used; name one with" * bool(unused)
            flag = f" --column {quantity.field}=NAME" * bool(unused)
            yield f"{station} has no {outcome}{others}{flag}"


def _spacing(network: Network, feed: FeedKind, source: str, table: Table) -> Iterator[str]:
    steps = [np.diff(np.unique(track.times)) for track in table.tracks]
    apart = max((np.median(each) / MINUTE for each in steps if each.size), default=0)
    timing = network.feeds.timing_of(feed, source)
    stale = network.grid.quality.stale_minutes(timing)
    where = f"the {SOURCE_OF[feed]} {source}" + ", under `current`," * (feed == "current")
    means = f"`average_minutes: {apart:.0f}`"
    if apart > stale:
        advice = f"`stale_after_minutes: {min(ceil(1.5 * apart), 7 * 1440)}`"
        if apart <= 60:
            advice += f", or {means} if each is the mean of the period before its time"
            advice = (
                f"{means}, as they are means (or `stale_after_minutes`)"
                if table.has_means
                else advice
            )
        cost = "its load is assumed" if feed == "current" else "the ratings fall back"
        yield (
            f"the readings of {source} are {apart:.0f} minutes apart, but are stale after"
            f" {stale:g}. In between, {cost}, so the gain is understated and alarms rise. In the"
            f" grid file, give {where} {advice}"
        )
    elif table.has_means and max(timing.average_minutes, 1.5) < apart <= 60:
        yield f"the readings of {source} are means, which hide lulls; give {where} {means}"


def _weather(network: Network, source: str, table: Table) -> Iterator[str]:
    station = network.grid.stations[network.station_index[source]]
    for track in table.tracks:
        highest, likelier = _HIGHEST_USUAL.get(track.quantity, (np.inf, ""))
        field = track.quantity.field
        if (usual := np.median(track.values)) > highest:
            yield (
                f"{source}'s usual {field} is {usual:.0f}; if it is in {likelier}, give --unit"
                f" {field}=UNIT"
            )
        if (
            track.quantity is Quantity.WIND_SPEED
            and track.values.size > 5
            and not track.values.any()
        ):
            yield f"{source}'s wind speed is always 0, so no wind is credited"
        if track.quantity is Quantity.IRRADIANCE and (
            doubt := sun_doubt(track.times, track.values, station.latitude, station.longitude)
        ):
            yield f"{source}: {doubt}"
    height = table.wind_height
    if height and height > 1.2 * (station.anemometer_height_m or USUAL_WIND_HEIGHT):
        yield (
            f"{source}'s wind is measured {height:g} m up, where it is stronger than at a"
            f" conductor. Give the station `anemometer_height_m: {height:g}`, and its lines their"
            " `height_m`"
        )
    offset = standard_time_of(network.timezone).utcoffset(None) or timedelta()
    apart = (offset / timedelta(hours=1) - station.longitude / 15 + 12) % 24 - 12
    if table.is_local and abs(apart) > 2.6:
        yield (
            f"{source}'s times are local, and are read in the grid's zone, {network.grid.timezone},"
            f" which is far from longitude {station.longitude:g}. Give the zone with --timezone"
        )


def _peak_amps(track: Track, kilovolts: float) -> float:
    peak = float(np.abs(track.values).max())
    if track.quantity is Quantity.VOLTAGE:
        return 0.0
    return peak if track.quantity in AMPS else 1000 * peak / (sqrt(3) * kilovolts)
