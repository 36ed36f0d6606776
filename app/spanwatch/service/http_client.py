"""Requests to other servers, bounded in time and size. No error here repeats a URL or a secret."""

import json
import re
import time
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from ipaddress import ip_address
from typing import Any, NamedTuple
from urllib.parse import urljoin, urlsplit

import httpx

from spanwatch.base.times import SECOND, to_ms

_MOST_BYTES, _MOST_REDIRECTS = 32 * 2**20, 5
_REDIRECTS = (301, 302, 303, 307, 308)


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def is_private(url: str) -> bool:
    """Whether nobody on the way can read what is sent there."""
    parts = urlsplit(url)
    return parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname or ""))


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

    def get_following(self, url: str, params: Any = None, **options: Any) -> Reply:
        """Follows redirects. The query is not sent again, as it may hold a key."""
        for _ in range(_MOST_REDIRECTS + 1):
            reply = self.request("GET", url, params=params, **options)
            if reply.status not in _REDIRECTS or "Location" not in reply.headers:
                return reply
            target, params = urljoin(url, reply.headers["Location"]), None
            if not _may_follow(url, target):
                raise Failed("unavailable", "it redirects to a private address, or away from https")
            url = target
        raise Failed("unavailable", f"it redirects more than {_MOST_REDIRECTS} times")

    def close(self) -> None:
        self._client.close()


def _may_follow(url: str, target: str) -> bool:
    """A server may send us elsewhere on itself, or to a named host over https."""
    old, new = urlsplit(url), urlsplit(target)
    if new.hostname == old.hostname:
        return new.scheme in ("https", old.scheme)
    is_named = re.fullmatch(r"([\w-]+\.)+[a-z][\w-]*", new.hostname or "")
    return new.scheme == "https" and is_named is not None
