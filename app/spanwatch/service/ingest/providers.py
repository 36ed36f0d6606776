"""Fetching weather forecasts, each provider on its own terms."""

import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from spanwatch.base.array_types import ForecastRows
from spanwatch.base.errors import InputError
from spanwatch.base.times import HOUR, MINUTE
from spanwatch.feeds.forecasts import providers
from spanwatch.feeds.forecasts.samples import PointForecast
from spanwatch.feeds.readings import SetAside
from spanwatch.forecast.weather import provider_points
from spanwatch.grid.network import Network
from spanwatch.grid.schema.rules import Provider
from spanwatch.service.clock import Clock
from spanwatch.service.http_client import Failed, Reply, Web, is_private
from spanwatch.service.settings import Settings

_DAY = 24 * HOUR
# Open-Meteo's free tier allows 10,000 calls a day, and counts each place as one.
_FREE_CALLS_A_DAY = 9000
log = logging.getLogger(__name__)


class Point(NamedTuple):
    latitude: float
    longitude: float
    elevation_m: int  # 0 is not known

    def __str__(self) -> str:
        return f"{self.latitude:.4f},{self.longitude:.4f}"


class Fetcher:
    """Asks for the points that are due, and backs off from a provider that fails."""

    default_url: str
    points_a_request = 1
    pause_s = 0.2  # for each point

    def __init__(
        self, network: Network, provider: Provider, settings: Settings, clock: Clock
    ) -> None:
        rules = network.grid.forecast
        self.name, self._clock = provider.name, clock
        self._url = (provider.url or self.default_url).rstrip("/")
        self._web = Web(
            settings.outbound_timeout_s, rules.contact, verify=settings.outbound_trust()
        )
        self._refresh = round(rules.refresh_minutes * MINUTE)
        self._due = dict.fromkeys((Point(*place) for place in provider_points(network)), 0)
        self._quiet_until = self._failures = 0

    def resume(self, received: dict[tuple[str, str], int]) -> None:
        """A restart or a new leader does not ask again for what is stored."""
        for point, due in self._due.items():
            if (time := received.get((self.name, str(point)))) is not None and not due:
                self._due[point] = time + self._refresh

    def fetch(self, wait: Callable[[float], bool]) -> Iterator[list[PointForecast | SetAside]]:
        """What each request brought. `wait` pauses, and says whether to stop."""
        due = sorted(
            (p for p, t in self._due.items() if t <= self._clock()), key=self._due.__getitem__
        )
        for start in range(0, len(due), self.points_a_request):
            if (now := self._clock()) < self._quiet_until:
                return
            points = due[start : start + self.points_a_request]
            self._due |= dict.fromkeys(points, now + self._refresh)
            try:
                found = self._samples(points, now)
                self._failures = 0
            except Failed as failure:
                yield [self._failed(failure, points, now)]
            except providers.UNREADABLE as error:
                yield [self._failed(_unreadable(error), points, now)]
            else:
                yield [self._item(point, samples) for point, samples in found.items()]
            if wait(self.pause_s * len(points)):
                return

    def close(self) -> None:
        self._web.close()

    def _samples(self, points: list[Point], now: int) -> Mapping[Point, ForecastRows | Failed]:
        raise NotImplementedError

    def _item(self, point: Point, samples: ForecastRows | Failed) -> PointForecast | SetAside:
        if isinstance(samples, Failed):
            return SetAside("forecast", self.name, samples.reason, f"{point}: {samples}")
        return PointForecast(self.name, str(point), point.latitude, point.longitude, samples)

    def _explanation(self, reply: Reply) -> str:
        """What the provider says of its refusal."""
        return ""

    def _get(self, path: str, **options: Any) -> Reply:
        reply = self._web.get_following(self._url + path, **options)
        if reply.status == 404:
            raise Failed("not_covered", "HTTP 404: it has no forecast for this place")
        if reply.status not in (200, 203, 304):
            reason = "throttled" if reply.status == 429 else "unavailable"
            detail = f"HTTP {reply.status}{self._explanation(reply)}"
            raise Failed(reason, detail, reply.time_in("Retry-After", self._clock()))
        return reply

    def _failed(self, failure: Failed, points: list[Point], now: int) -> SetAside:
        if failure.reason != "not_covered":
            self._failures += 1
            back_off = min(MINUTE * 2 ** min(self._failures - 1, 10), self._refresh)
            self._quiet_until = min(max(now + back_off, failure.retry_at or 0), now + _DAY)
            # Behind the other points, so that one that always fails cannot starve them.
            self._due |= dict.fromkeys(points, self._quiet_until)
        log.warning("no forecast from %s for %s: %s", self.name, points[0], failure)
        return SetAside("forecast", self.name, failure.reason, f"{points[0]}: {failure}")


class OpenMeteo(Fetcher):
    default_url = "https://api.open-meteo.com"
    points_a_request = 25
    pause_s = 0.8  # under 5,000 an hour

    def __init__(
        self, network: Network, provider: Provider, settings: Settings, clock: Clock
    ) -> None:
        key = settings.open_meteo_api_key
        if not key and not provider.non_commercial and not provider.url:
            raise InputError(
                "Open-Meteo's free tier is non-commercial. Set SPANWATCH_OPEN_METEO_API_KEY,"
                " or give the provider `non_commercial: true`, or the `url` of your own server"
            )
        if key and provider.url and not is_private(provider.url):
            log.warning("Open-Meteo's key is not sent to the provider's `url`, which is not https")
            key = None
        self._key = {"apikey": key.get_secret_value()} if key else {}
        if key:
            self.default_url, self.pause_s = "https://customer-api.open-meteo.com", 0.02
        super().__init__(network, provider, settings, clock)
        if not key and not provider.url:
            self._refresh = max(self._refresh, _DAY * len(self._due) // _FREE_CALLS_A_DAY)

    def _explanation(self, reply: Reply) -> str:
        try:
            reason = str(reply.json()["reason"])
        except (Failed, LookupError, TypeError):
            return ""
        for secret in self._key.values():
            reason = reason.replace(secret, "...")
        return ": " + "".join(filter(str.isprintable, reason[:200]))

    def _samples(self, points: list[Point], now: int) -> dict[Point, ForecastRows | Failed]:
        query = {
            "latitude": ",".join(f"{point.latitude:.4f}" for point in points),
            "longitude": ",".join(f"{point.longitude:.4f}" for point in points),
            "hourly": ",".join(providers.OPEN_METEO_FIELDS.values()),
            "wind_speed_unit": "ms",
            "timezone": "UTC",
            "forecast_days": "12",
        }
        body = self._get("/v1/forecast", params=query | self._key).json()
        replies = zip(points, body if isinstance(body, list) else [body], strict=True)
        found: dict[Point, ForecastRows | Failed] = {}
        for point, reply in replies:
            try:
                found[point] = providers.read_open_meteo(reply, now)
            except providers.UNREADABLE as error:
                found[point] = failure = _unreadable(error)
        if all(isinstance(each, Failed) for each in found.values()):
            raise failure
        return found


class MetNorway(Fetcher):
    default_url = "https://api.met.no"

    def __init__(
        self, network: Network, provider: Provider, settings: Settings, clock: Clock
    ) -> None:
        super().__init__(network, provider, settings, clock)
        self._conditions: dict[Point, dict[str, str]] = {}

    def _samples(self, points: list[Point], now: int) -> dict[Point, ForecastRows]:
        (point,) = points
        place = {"lat": f"{point.latitude:.4f}", "lon": f"{point.longitude:.4f}"}
        reply = self._get(
            "/weatherapi/locationforecast/2.0/compact",
            params=place | ({"altitude": str(point.elevation_m)} if point.elevation_m else {}),
            headers=self._conditions.get(point),
        )
        if reply.status == 203:
            log.warning("MET Norway says that this version of its API is deprecated")
        self._due[point] = max(
            self._due[point], min(reply.time_in("Expires", now) or 0, now + _DAY)
        )
        if reply.status == 304:
            return {}
        samples = providers.read_met_norway(reply.json(), now)
        if modified := reply.headers.get("Last-Modified"):
            self._conditions[point] = {"If-Modified-Since": modified}
        return {point: samples}


class Nws(Fetcher):
    default_url = "https://api.weather.gov"
    pause_s = 1

    def __init__(
        self, network: Network, provider: Provider, settings: Settings, clock: Clock
    ) -> None:
        super().__init__(network, provider, settings, clock)
        self._cells: dict[Point, str] = {}

    def _samples(self, points: list[Point], now: int) -> dict[Point, ForecastRows]:
        (point,) = points
        # After a failure the cell is looked up again, as offices redraw their grids.
        if (cell := self._cells.pop(point, None)) is None:
            # The NWS redirects a place that is written with trailing zeros.
            place = ",".join(f"{degrees:.4f}".rstrip("0").rstrip(".") for degrees in point[:2])
            link = self._get(f"/points/{place}").json()["properties"]["forecastGridData"]
            # Only the path is taken, so that a reply cannot send us to another host.
            cell = "/gridpoints/" + urlsplit(link).path.split("/gridpoints/", 1)[1]
        samples = providers.read_nws(self._get(cell).json(), now)
        self._cells[point] = cell
        return {point: samples}


def _unreadable(error: Exception) -> Failed:
    detail = f"the reply is not a forecast ({type(error).__name__}: {error})"
    return Failed("malformed", detail[:300])


def fetchers(network: Network, settings: Settings, clock: Clock) -> list[Fetcher]:
    kinds = {"open_meteo": OpenMeteo, "met_norway": MetNorway, "nws": Nws}
    return [kinds[p.name](network, p, settings, clock) for p in network.grid.forecast.providers]
