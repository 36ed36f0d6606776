"""Every error as an RFC 9457 problem."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from spanwatch.base.errors import InputError
from spanwatch.base.sections import explain
from spanwatch.store.database import cause

MEDIA_TYPE = "application/problem+json"
log = logging.getLogger(__name__)


class Problem(BaseModel):
    model_config = ConfigDict(extra="allow")

    type: str = "about:blank"
    title: str
    status: int
    detail: str


_DOCUMENTED = {
    "description": "A problem",
    "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}},
}
RESPONSES: dict[int | str, dict[str, Any]] = {"4XX": _DOCUMENTED, "5XX": _DOCUMENTED}


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, **more: Any
) -> JSONResponse:
    printable = detail.encode(errors="backslashreplace").decode()
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=printable, **more)
    return JSONResponse(body.model_dump(mode="json"), status, headers, MEDIA_TYPE)


def refusal(
    request: Request, status: int, detail: str, headers: Mapping[str, str] | None = None
) -> Response:
    """TROLIE wants some refusals empty, and the others short."""
    if not request.scope["path"].startswith("/trolie"):
        return problem(status, detail, headers)
    if status in (401, 403, 404, 413, 429, 500):
        return Response(status_code=status, headers=headers)
    # Its 422 must list the values of temporal-resolution, whatever was wrong.
    more: dict[str, Any] = {"supported-values": ["PT1H"]} if status == 422 else {}
    return problem(status, detail[:500], headers, **more)


def answer_errors_with_problems(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    def _refused(request: Request, error: HTTPException) -> Response:
        return refusal(request, error.status_code, error.detail, error.headers)

    @app.exception_handler(RequestValidationError)
    def _invalid(request: Request, error: RequestValidationError) -> Response:
        found = (f"{'.'.join(map(str, p['loc']))}: {explain(p)}" for p in error.errors()[:10])
        return refusal(request, 422, "; ".join(found))

    @app.exception_handler(InputError)
    def _unusable(request: Request, error: InputError) -> Response:
        return refusal(request, 422, str(error))

    @app.exception_handler(SQLAlchemyError)
    def _no_store(request: Request, error: SQLAlchemyError) -> Response:
        log.error("the store failed: %s", cause(error))
        return refusal(request, 503, "The store is unavailable.", {"Retry-After": "5"})

    @app.exception_handler(Exception)
    def _fault(request: Request, __: Exception) -> Response:
        return refusal(request, 500, "The service failed; its log has the cause.")
