"""The dashboard's files. They hold no data: the page reads the public API like any client."""

import gzip
from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

from spanwatch.api.common import accepts_gzip, conditional
from spanwatch.base.bundled import DASHBOARD, plotly_script
from spanwatch.views.polls import etag

router = APIRouter(include_in_schema=False)
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# Plotly writes its own style sheet into the page.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self';"
    " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


@router.get("/")
def page(request: Request) -> Response:
    return file(request, "index.html")


@router.get("/static/{name}")
def file(request: Request, name: str) -> Response:
    if (path := _files().get(name)) is None:
        raise HTTPException(404, "There is no such file.")
    packed, tag = _packed(path)
    headers = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"}

    def whole() -> Response:
        if accepts_gzip(request):
            return Response(
                packed, 200, headers | {"Content-Encoding": "gzip"}, _TYPES[path.suffix]
            )
        return Response(gzip.decompress(packed), 200, headers, _TYPES[path.suffix])

    return conditional(request, tag, whole)


@cache
def _files() -> dict[str, Path]:
    own = {path.name: path for path in DASHBOARD.iterdir() if path.suffix in _TYPES}
    return own | {"plotly.js": plotly_script()}


@cache
def _packed(path: Path) -> tuple[bytes, str]:
    content = path.read_bytes()
    return gzip.compress(content, 4), etag(content)
