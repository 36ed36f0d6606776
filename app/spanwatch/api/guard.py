"""What every request passes before its route: who sent it, their role, and their rate."""

import re
import time
from math import ceil
from urllib.parse import urlsplit

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from spanwatch.api.problems import refusal
from spanwatch.service.access import LOCAL, Access, Caller, Role
from spanwatch.service.http_client import is_loopback
from spanwatch.service.settings import Settings

# A route that is not listed takes READ to get, and ADMIN for anything else.
_ROLES = [
    ("GET", r"/(|healthz|readyz|docs|openapi\.json|(static|static-offline-docs)/.*)", Role.PUBLIC),
    ("GET", r"/api/v1/grid/versions/.*", Role.ADMIN),
    ("GET", r".*", Role.READ),
    ("POST", r"/api/v1/(calculate|lines/[^/]+/forecast/temperature)", Role.READ),
    ("POST", r"/api/v1/(readings|weather-forecasts/[^/]+)", Role.INGEST),
    ("POST", r"/api/v1/alarms/(([^/]+/)?acknowledge|shelves|shelves/[^/]+/end)", Role.OPERATE),
    ("POST", r"/api/v1/(lines/[^/]+/overrides(/preview)?|overrides/[^/]+/end)", Role.OPERATE),
]
_BURST_S, _MOST_BUCKETS = 10, 10_000


def role_for(method: str, path: str) -> Role:
    found = (
        role for verb, pattern, role in _ROLES if verb == method and re.fullmatch(pattern, path)
    )
    return next(found, Role.ADMIN)


class Guard:
    def __init__(self, app: ASGIApp, access: Access, settings: Settings) -> None:
        self._app, self._access, self._settings = app, access, settings
        self._buckets: dict[str, tuple[float, float]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = {"X-Content-Type-Options": "nosniff"}

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        answer = await self._refusal(Request(scope), headers) or self._app
        await answer(scope, receive, with_headers)

    async def _refusal(self, request: Request, headers: dict[str, str]) -> Response | None:
        access, needed = self._access, role_for(request.method, request.scope["path"])
        if needed is not Role.PUBLIC and access.is_stale:
            await run_in_threadpool(access.refresh)
        if access.is_open and (why := self._is_foreign(request, needed)):
            return refusal(
                request,
                403,
                f"{why} Until `spanwatch token create` has been run, only this machine may ask.",
            )
        if needed is Role.PUBLIC:
            return None
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
        caller: Caller | None = LOCAL if access.is_open else access.known(token)
        bucket = f"address {request.client.host if request.client else ''}"
        if caller:
            bucket = f"token {caller.name}"
        elif access.is_jwt(token) and (caller := await run_in_threadpool(access.identify, token)):
            bucket = f"user {caller.name}"
        wait = self._spend(bucket, headers)
        # A token that must be looked up in the store counts against its address.
        if caller is None and token and not wait and not access.is_jwt(token):
            caller = await run_in_threadpool(access.identify, token)
        if wait and caller is not LOCAL:
            return refusal(request, 429, "Too many requests.", {"Retry-After": str(min(wait, 60))})
        if caller is None:
            detail = "Send a valid token as `Authorization: Bearer TOKEN`."
            return refusal(request, 401, detail, {"WWW-Authenticate": "Bearer"})
        if caller.role < needed:
            return refusal(request, 403, f"This needs the role {needed.name.lower()}.")
        request.state.caller = caller
        return None

    def _is_foreign(self, request: Request, needed: Role) -> str | None:
        """A page from elsewhere can make a browser ask, by its own name or by ours."""
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        try:
            if not is_loopback(urlsplit(f"//{host}").hostname or ""):
                return "The Host is not a loopback address."
        except ValueError:
            return "The Host is malformed."
        if origin in self._settings.origins or needed is Role.PUBLIC:
            return None
        cross = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if cross or origin not in (None, f"{request.url.scheme}://{host}"):
            return "The request comes from another site."
        return None

    def _spend(self, name: str, headers: dict[str, str]) -> int:
        """Take a request from a bucket that refills steadily. Returns the seconds to wait, or 0."""
        rate, now = self._settings.rate_limit_per_s, time.monotonic()
        size = max(rate * _BURST_S, 1)
        left, then = self._buckets.pop(name, (size, now))
        left = min(left + (now - then) * rate, size)
        wait, left = (0, left - 1) if left >= 1 else (ceil((1 - left) / rate), left)
        self._buckets[name] = left, now
        if len(self._buckets) > _MOST_BUCKETS:
            del self._buckets[next(iter(self._buckets))]
        figures = {"Limit": size, "Remaining": left, "Reset": ceil((size - left) / rate)}
        for spelling in ("X-RateLimit-", "X-Rate-Limit-"):  # TROLIE 1.1 and its draft
            headers |= {
                spelling + key: str(min(int(value), 1000)) for key, value in figures.items()
            }
        return wait
