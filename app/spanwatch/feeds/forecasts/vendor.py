"""A forecast from the utility's own vendor, as MQTT and REST both take it."""

from typing import Annotated

from pydantic import AwareDatetime, Field, ValidationError

from spanwatch.base.errors import InputError, suggest
from spanwatch.base.sections import Latitude, Longitude, Section, explain
from spanwatch.base.times import HOUR, SECOND, to_ms, to_text
from spanwatch.feeds.forecasts.samples import QUANTITIES, TIME, VENDOR, PointForecast, samples_of
from spanwatch.feeds.messages.payloads import MAX_MESSAGE_BYTES
from spanwatch.feeds.readings import SetAside, checked
from spanwatch.grid.network import Network


class ForecastValues(Section):
    time: AwareDatetime = Field(description="The moment that the values are for.")
    air_temperature_c: float | None = None
    wind_speed_ms: float | None = None
    wind_direction_deg: float | None = None
    irradiance_wm2: float | None = Field(default=None, description="Global horizontal.")


class VendorForecast(Section):
    issued: AwareDatetime | None = Field(default=None, description="Default: its arrival.")
    latitude: Latitude | None = Field(default=None, description="Default: the station's.")
    longitude: Longitude | None = None
    periods: Annotated[list[ForecastValues], Field(min_length=1, max_length=5000, fail_fast=True)]

    def at_point(
        self, network: Network, point: str, arrival: int
    ) -> tuple[PointForecast, list[SetAside]]:
        """The forecast, and its impossible values."""
        if not (point.isprintable() and 0 < len(point) <= 100):
            raise InputError("a point's name must be of 1 to 100 printable characters")
        issued = to_ms(self.issued) if self.issued else arrival
        if issued > arrival + network.grid.quality.future_limit_s * SECOND:
            raise InputError(f"issued is {self.issued}, but it arrived at {to_text(arrival)}")
        values = {q: {to_ms(p.time): getattr(p, q.field) for p in self.periods} for q in QUANTITIES}
        refused = [
            found._replace(feed="forecast", source=_source(network, point))
            for quantity, by_time in values.items()
            for time, value in by_time.items()
            if value is not None
            and isinstance(found := checked(point, quantity, time, value), SetAside)
        ]
        samples = samples_of(issued, values)
        if not (samples[:, TIME] > arrival - HOUR).any():
            cause = f": {refused[0].detail}" if refused else ""
            raise InputError("the forecast has no usable value for any time to come" + cause)
        return PointForecast(VENDOR, point, *self._place(network, point), samples), refused

    def _place(self, network: Network, point: str) -> tuple[float, float]:
        if self.latitude is not None and self.longitude is not None:
            return self.latitude, self.longitude
        if point not in network.station_index:
            raise InputError(
                f"{point[:100]!r} needs a latitude and a longitude, as it is no station"
                + suggest(point[:100], network.station_index)
            )
        station = network.grid.stations[network.station_index[point]]
        return station.latitude, station.longitude


def read_forecast_message(
    network: Network, point: str, payload: bytes, arrival: int, retained: bool
) -> list[PointForecast | SetAside]:
    source = _source(network, point)
    if len(payload) > MAX_MESSAGE_BYTES:
        return [
            SetAside(
                "forecast", source, "too_large", f"a message may have {MAX_MESSAGE_BYTES:,} bytes"
            )
        ]
    try:
        given = VendorForecast.model_validate_json(payload)
        if retained and given.issued is None:
            detail = "a retained forecast without `issued` may be of any age"
            return [SetAside("forecast", source, "no_time", detail)]
        forecast, refused = given.at_point(network, point, arrival)
    except ValidationError as error:
        problem = error.errors()[0]
        detail = ".".join(map(str, problem["loc"]))[:100] + ": " + explain(problem)
    except InputError as error:
        detail = str(error)
    else:
        return [forecast, *refused]
    return [SetAside("forecast", source, "malformed", detail.removeprefix(": "))]


def _source(network: Network, point: str) -> str:
    """Made-up names must not grow the counts of what is set aside."""
    return point if point in network.station_index else VENDOR
