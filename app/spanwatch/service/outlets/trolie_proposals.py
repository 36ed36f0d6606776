"""Proposing ratings to an operator's TROLIE server, and raising an alarm while that fails."""

import gzip
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from spanwatch.base.arrays import blocks
from spanwatch.base.errors import InputError
from spanwatch.base.times import HOUR, MINUTE, SECOND
from spanwatch.engine.alarms.kinds import SERVICE, AlarmEvent, Kind
from spanwatch.forecast.outlook import SPARE_HOURS
from spanwatch.grid.network import Network
from spanwatch.service.clock import Clock
from spanwatch.service.http_client import Failed, Reply, Web
from spanwatch.service.settings import Settings
from spanwatch.store import alarms, forecasts, overrides
from spanwatch.store.database import Database
from spanwatch.views.polls import Polls
from spanwatch.views.trolie.documents import Writer, media_type
from spanwatch.views.trolie.ratings import Rated, ceilings, of_cycle, of_forecast

_SCOPES = "write:realtime-proposals write:forecast-proposals"
_FIRST_PAUSE, _LONGEST_PAUSE, _FORECAST_SPACING = 2 * SECOND, 5 * MINUTE, 5 * MINUTE
_ATTEMPTS_BEFORE_ALARM, _FORECASTS_A_REQUEST = 3, 100
log = logging.getLogger(__name__)


@dataclass
class _Channel:
    name: str
    method: str
    alarm: Kind
    sent: object = None  # what the last proposal that the server answered was made of
    sent_at: int = 0
    retry_at: int = 0
    failures: int = 0


class Proposer:
    def __init__(self, settings: Settings, database: Database, polls: Polls, clock: Clock) -> None:
        if not (settings.trolie_token or settings.trolie_token_url):
            raise InputError(
                "SPANWATCH_TROLIE_URL needs SPANWATCH_TROLIE_TOKEN or SPANWATCH_TROLIE_TOKEN_URL"
            )
        self._settings, self._database, self._polls, self._clock = settings, database, polls, clock
        self._web = Web(settings.outbound_timeout_s, verify=settings.outbound_trust())
        self._realtime = _Channel("realtime", "POST", "trolie_realtime_failed")
        self._forecast = _Channel("forecast", "PATCH", "trolie_forecast_failed")
        self._token, self._token_expires = "", 0

    def propose_realtime(self, network: Network) -> None:
        """After each cycle; or the fallback, each minute while cycles have stopped."""
        now, channel = self._clock(), self._realtime
        rows, lines = self._polls.edition(network, now).rows, range(len(network.grid.lines))
        grounds = [
            (row.time if valid_until else -(now // MINUTE), row.continuous_a)
            for row, *_, valid_until in rows
        ]
        if (
            "no_cycle_yet" in rows[0].row.quality
            or now < channel.sent_at + self._settings.trolie_push_interval_s * SECOND
        ):
            return
        writer = Writer(network, "proposal", now)

        def bodies() -> Iterator[bytes]:
            yield b"".join(
                writer.document(
                    writer.header(lines),
                    "ratings",
                    lines,
                    lambda n: [of_cycle(network, rows[n])],
                )
            )

        self._send(network, channel, grounds, bodies)

    def propose_forecast(self, network: Network) -> None:
        """From the next hour, as this one's window has closed. An override goes at once."""
        now, channel = self._clock(), self._forecast
        begins, lines = now // HOUR * HOUR + HOUR, range(len(network.grid.lines))
        with self._database.reading() as connection:
            orders = overrides.from_then_on(connection, begins)
            times = forecasts.issue_times(connection, begins - SPARE_HOURS * HOUR, now)
            limits = ceilings(connection, network, now, begins)
        grounds = begins, orders, times, limits
        unhurried = isinstance(channel.sent, tuple) and channel.sent[:2] == grounds[:2]
        if not times or (unhurried and now < channel.sent_at + _FORECAST_SPACING):
            return
        writer = Writer(network, "proposal", now)

        def item(line: int) -> list[Rated]:
            return of_forecast(network, self._database, line, begins, now, limits.get(line), orders)

        def bodies() -> Iterator[bytes]:
            for block in blocks(len(lines), _FORECASTS_A_REQUEST):
                yield b"".join(
                    writer.document(
                        writer.header(lines[block], begins), "ratings", lines[block], item
                    )
                )

        self._send(network, channel, grounds, bodies)

    def close(self) -> None:
        self._web.close()

    def _send(
        self,
        network: Network,
        channel: _Channel,
        grounds: object,
        bodies: Callable[[], Iterator[bytes]],
    ) -> None:
        if grounds == channel.sent or self._clock() < channel.retry_at:
            return
        try:
            statuses = [self._exchange(channel, body) for body in bodies()]
        except Failed as failure:
            channel.failures += 1
            now, pause = self._clock(), _FIRST_PAUSE * 2 ** min(channel.failures - 1, 10)
            channel.retry_at = min(max(now + pause, failure.retry_at or 0), now + _LONGEST_PAUSE)
            log.warning("the %s proposal failed: %s", channel.name, failure)
            if failure.reason == "refused" or channel.failures >= _ATTEMPTS_BEFORE_ALARM:
                self._report(network, channel, f"The {channel.name} proposal failed: {failure}")
            return
        self._report(network, channel, _complaint(statuses))
        channel.sent, channel.sent_at, channel.failures = grounds, self._clock(), 0

    def _exchange(self, channel: _Channel, body: bytes) -> dict[str, Any]:
        url = f"{str(self._settings.trolie_url).rstrip('/')}/rating-proposals/{channel.name}"
        headers = {
            "Content-Type": media_type(f"rating-{channel.name}-proposal"),
            "Accept": media_type(f"rating-{channel.name}-proposal-status")
            + ", application/problem+json",
            "Content-Encoding": "gzip",
        }
        for _ in range(2):
            headers["Authorization"] = f"Bearer {self._bearer()}"
            reply = self._web.request(
                channel.method, url, headers=headers, content=gzip.compress(body, 1)
            )
            if reply.status != 401:
                break
            self._token_expires = 0
        self._require(
            reply, 202, reply.body[:300].decode(errors="replace").replace(self._token, "...")
        )
        if not isinstance(status := reply.json(), dict) or "invalid-proposal-count" not in status:
            raise Failed("malformed", "the 202 does not say which ratings were taken")
        return status

    def _bearer(self) -> str:
        settings, now = self._settings, self._clock()
        if not (settings.trolie_token_url and settings.trolie_client_secret):
            self._token = settings.trolie_token.get_secret_value() if settings.trolie_token else ""
        elif now >= self._token_expires:
            reply = self._web.request(
                "POST",
                settings.trolie_token_url,
                auth=(settings.trolie_client_id, settings.trolie_client_secret.get_secret_value()),
                data={"grant_type": "client_credentials", "scope": _SCOPES},
            )
            self._require(reply, 200, "from the token endpoint")
            try:
                grant = reply.json()
                self._token = str(grant["access_token"])
                self._token_expires = now + int(0.9 * float(grant.get("expires_in", 300)) * SECOND)
            except (Failed, KeyError, TypeError, ValueError, OverflowError):
                raise Failed("refused", "the token endpoint gave no token") from None
        return self._token

    def _require(self, reply: Reply, status: int, detail: str) -> None:
        if reply.status != status:
            reason = (
                "unavailable" if reply.status >= 500 or reply.status in (408, 429) else "refused"
            )
            raise Failed(
                reason,
                f"HTTP {reply.status} {detail}".strip(),
                reply.time_in("Retry-After", self._clock()),
            )

    def _report(self, network: Network, channel: _Channel, complaint: str | None) -> None:
        text = "".join(
            filter(str.isprintable, complaint or "The server takes the proposals again.")
        )
        least = MINUTE * network.grid.alarms.least_minutes
        with self._database.writing() as connection:
            since = alarms.raised_at(connection, SERVICE, channel.alarm)
            may_clear = since is not None and self._clock() - since >= least
            if since is None if complaint else may_clear:
                alarms.record(
                    connection,
                    network.regions[0],
                    [AlarmEvent(self._clock(), SERVICE, channel.alarm, bool(complaint), text)],
                )


def _complaint(statuses: list[dict[str, Any]]) -> str | None:
    """A 202 can hide refusals. Only the last batch can tell what is still owed."""
    errors = [
        error for status in statuses for error in status.get("proposal-validation-errors") or []
    ]
    if errors or any(status["invalid-proposal-count"] for status in statuses):
        return f"The server refused some ratings: {errors[:3]!r:.500}"
    if owed := statuses[-1].get("incomplete-obligation-count"):
        some = statuses[-1].get("incomplete-obligations")
        return f"The server still wants ratings for {owed} resources: {some!r:.300}"
    return None
