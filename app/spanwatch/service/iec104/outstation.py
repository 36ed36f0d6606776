"""Listening for masters. The protocol has no login, so it matters who may connect."""

import asyncio
import logging
import ssl
import time
from ipaddress import ip_address
from typing import Any

from hat.drivers import net
from hat.drivers.iec60870 import apci

from spanwatch.base.errors import InputError
from spanwatch.service.iec104.session import Session
from spanwatch.service.iec104.table import PointTable
from spanwatch.service.ingest.intake import Intake
from spanwatch.service.process import Process
from spanwatch.service.settings import Settings

_MOST_LINKS, _QUEUED_FRAMES, _HANDSHAKE_S, _QUIET_LOG_S = 16, 16, 10, 10
log = logging.getLogger(__name__)


class Outstation:
    def __init__(self, process: Process, table: PointTable, intake: Intake) -> None:
        self._settings, self._table, self._intake = process.settings, table, intake
        self._links: list[Any] = []
        self._quiet_until = 0.0
        process.metrics.iec104_masters.set_function(lambda: len(self._links))

    async def listen(self) -> None:
        host, port, tls = (
            self._settings.iec104_host,
            self._settings.iec104_port,
            _tls(self._settings),
        )
        options = {"ssl": tls, "ssl_handshake_timeout": _HANDSHAKE_S} if tls else {}
        try:
            self._server = await apci.listen(
                self._serve,
                net.TcpAddress(host, port),
                send_queue_size=_QUEUED_FRAMES,
                receive_queue_size=_QUEUED_FRAMES,
                **options,
            )
        except OSError as error:
            raise InputError(
                f"cannot listen for IEC 104 on {host} port {port}: {error}. Choose another with"
                " SPANWATCH_IEC104_PORT"
            ) from None
        log.info("IEC 104 outstation on %s port %d%s", host, port, ", with TLS" * bool(tls))

    async def _serve(self, link: Any) -> None:
        host = link.info.remote_addr.host
        if why := self._refusal(host):
            self._warn(f"the IEC 104 master {host} is refused: {why}")
            await link.async_close()
            return
        self._links.append(link)
        session = Session(link, self._settings.iec104_common_address, self._table, self._intake)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(session.answer_commands())
                tasks.create_task(session.send_changes())
        except* ConnectionError:
            log.debug("the IEC 104 master %s has gone", host)
        except* ValueError as errors:
            self._warn(f"the IEC 104 master {host} is cut off, after {errors.exceptions[0]}")
        finally:
            self._links.remove(link)
            link.close()

    def _refusal(self, host: str) -> str | None:
        address, allowed = ip_address(host), self._settings.masters
        address = getattr(address, "ipv4_mapped", None) or address
        if allowed and not any(address in network for network in allowed):
            return "it is not in SPANWATCH_IEC104_MASTERS"
        if len(open_links := [link for link in self._links if link.is_open]) >= _MOST_LINKS:
            # Peers that connect and say nothing must not keep a master out.
            if (idle := next((link for link in open_links if not link.is_enabled), None)) is None:
                return f"{_MOST_LINKS} are connected already"
            idle.close()
        return None

    def _warn(self, text: str) -> None:
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _QUIET_LOG_S
            log.warning("%s", text)


def _tls(settings: Settings) -> ssl.SSLContext | None:
    """With an authority, a master must show a certificate from it."""
    if settings.iec104_cert_file is None:
        if settings.iec104_ca_file:
            log.warning("the outstation has no TLS, as SPANWATCH_IEC104_CERT_FILE is not set")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(settings.iec104_cert_file, settings.iec104_key_file)
        if settings.iec104_ca_file:
            context.load_verify_locations(settings.iec104_ca_file)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        raise InputError(f"cannot load the IEC 104 certificates: {error}") from None
    return context
