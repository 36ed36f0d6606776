"""What the routes share: the service behind them, paging, and finding a line."""

from collections.abc import Callable, Sequence
from copy import copy
from math import isfinite
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, HTTPException, Path, Query, Request, Response
from pydantic import BaseModel, Field

from spanwatch.base.errors import suggest
from spanwatch.service.access import Caller
from spanwatch.service.runtime import Service
from spanwatch.store import line_states
from spanwatch.store.line_states import Live
from spanwatch.views.polls import Form
from spanwatch.views.served import is_current

Item = TypeVar("Item")
PRINTABLE = r"^[^\x00-\x1f]*$"
LARGEST_NUMBER = 2**53


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page.")


Limit = Annotated[int, Query(ge=1, le=10_000, description="The most items in a page.")]
Cursor = Annotated[
    str | None, Query(pattern="^[0-9]{1,15}$", description="The last page's `next_cursor`.")
]


def page_of(
    items: Sequence[Item], cursor: str | None, limit: int
) -> tuple[Sequence[Item], str | None]:
    start = int(cursor or 0)
    return items[start : start + limit], str(start + limit) if start + limit < len(items) else None


def newest_first(rows: Sequence[Any], limit: int, item_of: Callable[[Any], Item]) -> Page[Item]:
    """From rows in falling order of `id`, of which one more than the limit was asked for."""
    following = str(rows[limit - 1].id) if len(rows) > limit else None
    return Page(items=[*map(item_of, rows[:limit])], next_cursor=following)


async def _service(request: Request) -> Service:
    # A copy, so that a request sees one grid even if another is put in force meanwhile.
    service: Service = copy(request.app.state.service)
    return service


Backend = Annotated[Service, Depends(_service)]


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


Who = Annotated[Caller, Depends(_caller)]


async def _known_line(
    service: Backend, id: Annotated[str, Path(description="A line's id.")]
) -> str:
    if id not in service.network.line_index:
        raise HTTPException(
            404, f"There is no line {id!r}" + suggest(id[:100], service.network.line_index)
        )
    return id


LineId = Annotated[str, Depends(_known_line)]


def live_cycle(service: Service, line: str) -> Live | None:
    """The line's latest cycle, if that is current."""
    with service.database.reading() as connection:
        found = line_states.latest_in_full(connection, service.network, line)
    return (
        found if found and is_current(service.network, found.published, service.clock()) else None
    )


def finite(value: Any, digits: int = 2) -> float | None:
    return round(float(value), digits) if isfinite(value) else None


def accepts_gzip(request: Request) -> bool:
    return "gzip" in request.headers.get("Accept-Encoding", "")


def conditional(request: Request, tag: str, make: Callable[[], Response]) -> Response:
    """A strong ETag differs between encodings, and the answer will be compressed if it may be."""
    if accepts_gzip(request):
        tag = tag[:-1] + '-gzip"'
    held = {
        each.strip().removeprefix("W/")
        for each in request.headers.get("If-None-Match", "").split(",")
    }
    response = Response(status_code=304) if held & {tag, "*"} else make()
    response.headers.update({"ETag": tag, "Cache-Control": "no-cache", "Vary": "Accept"})
    return response


def answer_with(request: Request, form: Form) -> Response:
    """Compressed once, however many ask."""

    def response() -> Response:
        if accepts_gzip(request):
            return Response(form.gzipped, 200, {"Content-Encoding": "gzip"}, form.media_type)
        return Response(form.body, media_type=form.media_type)

    answer = conditional(request, form.tag, response)
    if "Content-Encoding" in answer.headers:
        answer.headers.add_vary_header("Accept-Encoding")
    return answer
