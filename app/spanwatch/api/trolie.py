"""TROLIE's snapshots and monitoring sets."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json

from spanwatch.api.common import Backend, answer_with, conditional
from spanwatch.base.times import HOUR, to_ms
from spanwatch.feeds.readings import TIME_RANGE
from spanwatch.forecast.outlook import HORIZON, SPARE_HOURS
from spanwatch.grid.network import Network
from spanwatch.service.runtime import Service
from spanwatch.store import forecasts, overrides
from spanwatch.store.ratings import Published
from spanwatch.views.polls import etag
from spanwatch.views.trolie.documents import Form, Writer, media_type
from spanwatch.views.trolie.ratings import (
    Rated,
    ceilings,
    joined,
    months_from,
    of_cycle,
    of_forecast,
    of_static_forecast,
    of_statics,
)


async def _no_body(request: Request) -> None:
    if await request.body():
        raise HTTPException(422, "A GET takes no body.")


router = APIRouter(prefix="/trolie", tags=["TROLIE"], dependencies=[Depends(_no_body)])
_Forms = dict[str, Form]
_REALTIME: _Forms = {
    "realtime-limits-snapshot": "plain",
    "realtime-limits-detailed-snapshot": "detailed",
    "realtime-limits-snapshot-slim": "slim",
}
_FORECAST: _Forms = {
    "forecast-limits-snapshot": "plain",
    "forecast-limits-detailed-snapshot": "detailed",
    "forecast-limits-snapshot-slim": "slim",
    "forecast-limits-slim-snapshot": "slim",  # the 2024 draft's name
}
_SEASONAL: _Forms = {
    "seasonal-rating-snapshot": "plain",
    "seasonal-rating-snapshot-detailed": "detailed",
}
_SETS: _Forms = {"monitoring-set": "plain", "monitoring-set.v2": "plain"}
_UNITS = {"current": "amps", "apparent-power": "mva"}
_FILTERS = ["monitoring-set", "resource-id", "transmission-facility"]
_PERIODS = [*_FILTERS, "offset-period-start", "period-end", "static-only", "temporal-resolution"]


class _Asked(NamedTuple):
    media: str
    form: Form
    unit: str | None
    lines: tuple[int, ...]
    listed: tuple[int, ...] | None  # for the header
    with_inputs: bool


def _route(path: str, forms: _Forms, parameters: list[str]) -> Callable[..., Any]:
    content = {media_type(name): {"schema": {"type": "object"}} for name in forms}
    queries = [{"name": name, "in": "query", "schema": {"type": "string"}} for name in parameters]
    responses: dict[int | str, Any] = {200: {"content": content}, 304: {}}
    return router.get(
        path, response_class=Response, responses=responses, openapi_extra={"parameters": queries}
    )


@_route("/limits/realtime-snapshot", _REALTIME, _FILTERS)
def realtime_snapshot(service: Backend, request: Request) -> Response:
    network, now = service.network, service.clock()
    asked, edition = (
        _asked(network, request, _REALTIME, _FILTERS),
        service.polls.edition(network, now),
    )

    def write(standing: list[Published]) -> bytes:
        updated = max(standing[line].row.time for line in asked.lines)
        with service.database.reading() as connection:
            orders = overrides.from_then_on(connection, moment := service.clock())
        in_force = [order for order in orders if order.start <= moment]
        writer = Writer(network, asked.form, updated, asked.unit, in_force, asked.with_inputs)
        return b"".join(
            writer.document(
                writer.header(asked.listed),
                "limits",
                asked.lines,
                lambda n: [of_cycle(network, standing[n])],
            )
        )

    return answer_with(request, edition.form(asked.media, asked, write))


@_route("/limits/forecast-snapshot", _FORECAST, _PERIODS)
def forecast_snapshot(service: Backend, request: Request) -> Response:
    return _forecast(service, request, service.clock(), past=False)


@_route("/limits/forecast-snapshot/{period}", _FORECAST, _PERIODS)
def past_forecast_snapshot(service: Backend, request: Request, period: str) -> Response:
    """The forecast as it last stood in the hour that begins at `period`."""
    if (start := _time("period", period)) > service.clock():
        raise HTTPException(404)
    return _forecast(service, request, start // HOUR * HOUR, past=True)


@_route("/seasonal-ratings/snapshot", _SEASONAL, _FILTERS)
def seasonal_snapshot(service: Backend, request: Request) -> Response:
    """Static ratings for twelve months."""
    network = service.network
    asked, edges = (
        _asked(network, request, _SEASONAL, _FILTERS),
        months_from(network, service.clock()),
    )
    writer = Writer(network, asked.form, edges[0], asked.unit)
    body = writer.document(
        writer.header(asked.listed),
        "ratings",
        asked.lines,
        lambda line: joined(of_statics(network, line, edges)),
    )
    return _streamed(request, asked, body, network.version, edges)


@_route("/default-monitoring-set", _SETS, [])
def default_monitoring_set(service: Backend, request: Request) -> Response:
    response: Response = monitoring_set(service, request, "default")
    return response


@_route("/monitoring-sets/{id}", _SETS, [])
def monitoring_set(service: Backend, request: Request, id: str) -> Response:
    network = service.network
    media, writer = (
        _asked(network, request, _SETS, []).media,
        Writer(network, "plain", months_from(network, service.clock())[0]),
    )
    resources = writer.resources(_members(network, id))
    # Version 2 adds a name, which has fewer characters to choose from than an id.
    name = {"name": re.sub(r"[^a-zA-Z0-9 _-]", "_", id)} if ".v2" in media else {}
    body = to_json({"source": writer.source, "id": id, "power-system-resources": resources} | name)
    return conditional(request, etag(body), lambda: Response(body, media_type=media))


def _forecast(service: Service, request: Request, since: int, past: bool) -> Response:
    network, hour = service.network, since // HOUR * HOUR
    asked = _asked(network, request, _FORECAST, _PERIODS)
    begins, ends, static = _window(request, hour)
    known_at = min(hour + HOUR - 1, service.clock()) if past else service.clock()
    with service.database.reading() as connection:
        orders = overrides.from_then_on(connection, known_at if past else since, as_known_then=past)
        times = forecasts.issue_times(connection, hour - SPARE_HOURS * HOUR, known_at)
        limits = {} if past else ceilings(connection, network, since, begins)
    if past and not times:
        raise HTTPException(404)
    updated = max(times.values(), default=hour)
    writer = Writer(network, asked.form, updated, asked.unit, orders, asked.with_inputs)

    def periods(line: int) -> list[Rated]:
        ceiling = limits.get(line)
        if static:
            found = of_static_forecast(network, line, since, ceiling, orders)
        else:
            database = service.database
            found = of_forecast(network, database, line, since, known_at, ceiling, orders, past)
        found = [period for period in found if begins <= period.start < ends]
        return joined(found, 2 * HOUR) if static and asked.form != "slim" else found

    header = writer.header(asked.listed, begins, ends)
    body = writer.document(header, "limits", asked.lines, periods)
    started = [(order, order.start <= since) for order in orders]
    return _streamed(
        request,
        asked,
        body,
        network.version,
        hour,
        begins,
        ends,
        static,
        sorted(times.items()),
        started,
        [limits.get(line) for line in asked.lines],
    )


def _streamed(request: Request, asked: _Asked, body: Iterator[bytes], *grounds: object) -> Response:
    """The ETag is made of all that the body depends on, so a 304 costs nothing."""
    tag = etag(repr((asked, grounds)).encode())
    return conditional(request, tag, lambda: StreamingResponse(body, media_type=asked.media))


def _window(request: Request, hour: int) -> tuple[int, int, bool]:
    """The first and last edges of the periods that are asked for, and whether static ones are."""
    query, last = request.query_params, hour + HORIZON * HOUR
    start, end = (
        _time(key, query[key]) if key in query else None
        for key in ("offset-period-start", "period-end")
    )
    if "temporal-resolution" in query and (
        query["temporal-resolution"] not in ("PT1H", "PT60M") or None in (start, end)
    ):
        raise HTTPException(
            422, "temporal-resolution can be PT1H, with offset-period-start and period-end."
        )
    if (static := query.get("static-only", "false").lower()) not in ("true", "false"):
        raise HTTPException(400, "static-only is true or false.")
    begins = max(_next_whole_hour(start or 0), hour)
    ends = min(_next_whole_hour(last if end is None else end), last)
    if ends <= begins:
        raise HTTPException(422, f"No period lies there: the forecast has {HORIZON} hours.")
    return begins, ends, static == "true"


def _next_whole_hour(time: int) -> int:
    return -(-time // HOUR) * HOUR


def _time(name: str, text: str) -> int:
    try:
        # A plus that was not escaped arrives as a space.
        time = to_ms(datetime.fromisoformat(re.sub(r" (\d\d:\d\d)$", r"+\1", text)))
    except (ValueError, TypeError):
        time = -1
    if time not in TIME_RANGE:
        raise HTTPException(400, f"{name} must be an RFC 3339 time with its offset.")
    return time


def _asked(network: Network, request: Request, forms: _Forms, parameters: list[str]) -> _Asked:
    query = request.query_params
    if unknown := sorted(query.keys() - set(parameters)):
        raise HTTPException(400, f"{unknown[0][:50]!r} is not a parameter here.")
    name, options = _negotiate(request.headers.get("Accept") or "*/*", forms)
    limit_type, slim = options.get("limit-type"), forms[name] == "slim"
    if (slim or limit_type) and limit_type not in _UNITS:
        raise HTTPException(415, f"limit-type must be {' or '.join(_UNITS)}.")
    with_inputs = options.get("inputs-used") == "true"
    if with_inputs and (forms[name] == "plain" or forms is _SEASONAL):
        raise HTTPException(415, "inputs-used goes with slim and detailed limits snapshots.")
    lines = _members(network, query.get("monitoring-set", "default"))
    if wanted := {*query.getlist("resource-id"), *query.getlist("transmission-facility")}:
        lines = tuple(
            n
            for n in lines
            if (network.grid.lines[n].resource_id or network.grid.lines[n].id) in wanted
        )
    if not lines:
        raise HTTPException(404)
    # A slim body is positional, and says nothing without the list.
    unlisted = options.get("include-psr-header") == "false" and not slim
    media = (
        media_type(name)
        + f"; limit-type={limit_type}" * bool(limit_type)
        + "; include-psr-header=false" * unlisted
        + "; inputs-used=true" * with_inputs
    )
    unit = _UNITS.get(limit_type or "")
    return _Asked(media, forms[name], unit, lines, None if unlisted else lines, with_inputs)


def _negotiate(accept: str, forms: _Forms) -> tuple[str, dict[str, str]]:
    names = dict.fromkeys(["*/*", "application/*"], next(iter(forms))) | {
        media_type(name): name for name in forms
    }
    offers = []
    for choice in accept.lower().split(","):
        media, *pairs = (part.strip() for part in choice.split(";"))
        options = {
            key: value.strip('" ') for key, _, value in (pair.partition("=") for pair in pairs)
        }
        weight = float(q) if re.fullmatch(r"[01](\.\d{0,3})?", q := options.get("q", "1")) else 0
        if media in names and weight:
            offers.append(((weight, "*" not in media), names[media], options))
    if not offers:
        raise HTTPException(406, "Accept one of " + ", ".join(map(media_type, forms)))
    return max(offers, key=lambda offer: offer[0])[1:]


def _members(network: Network, name: str) -> tuple[int, ...]:
    sets = {"default": list(network.line_index)} | network.grid.trolie.monitoring_sets
    if name not in sets:
        raise HTTPException(404)
    return tuple(network.line_index[line] for line in dict.fromkeys(sets[name]))
