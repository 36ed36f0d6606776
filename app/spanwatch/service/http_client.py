"""Requests to other servers, bounded in time and size. No error here repeats a URL or a secret."""

import json
import time
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any, NamedTuple

import httpx

from spanwatch.base.times import SECOND, to_ms

_MOST_BYTES = 32 * 2**20


class Failed(Exception):
    def __init__(self, reason: str, detail: str, retry_at: int | None = None) -> None:
        super().__init__(detail)
        self.reason, self.retry_at = reason, retry_at


class Reply(NamedTuple):
    status: int
    headers: httpx.Headers
    body: bytes

    def json(self) -> Any:
        try:
            return json.loads(self.body)
        except (ValueError, RecursionError):
            raise Failed("malformed", f"the reply is not JSON: {self.body[:60]!r}") from None

    def time_in(self, header: str, now: int) -> int | None:
        """A header that gives seconds from now, or a date."""
        text = self.headers.get(header, "")
        try:
            return (
                now + int(text) * SECOND if text.isdigit() else to_ms(parsedate_to_datetime(text))
            )
        except (TypeError, ValueError):
            return None


class Web:
    def __init__(self, timeout_s: float, contact: str | None = None, **options: Any) -> None:
        agent = f"Spanwatch/{version('spanwatch')}" + (f" ({contact})" if contact else "")
        self._client = httpx.Client(timeout=timeout_s, headers={"User-Agent": agent}, **options)
        self._timeout_s = timeout_s

    def request(self, method: str, url: str, **options: Any) -> Reply:
        deadline, body = time.monotonic() + 2 * self._timeout_s, bytearray()
        try:
            with self._client.stream(method, url, **options) as response:
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > _MOST_BYTES:
                        raise Failed("too_large", f"the reply is over {_MOST_BYTES >> 20} MiB")
                    if time.monotonic() > deadline:
                        raise httpx.ReadTimeout("")
        except httpx.TimeoutException:
            raise Failed("unavailable", f"no reply within {self._timeout_s:g} s") from None
        except httpx.ConnectError as error:
            raise Failed("unavailable", f"cannot connect: {error}") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise Failed(
                "unavailable", f"the exchange broke off ({type(error).__name__})"
            ) from None
        return Reply(response.status_code, response.headers, bytes(body))

    def close(self) -> None:
        self._client.close()
