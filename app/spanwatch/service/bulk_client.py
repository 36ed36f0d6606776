"""paho's client with a system call for many packets, in place of several for each.

Each call hands the interpreter to another thread, which halves ingest and slows a running cycle.
It also waits with poll, as paho's select fails once a process has over 1,024 files open. This
overrides three private methods of paho 2.
"""

import selectors
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from threading import get_ident
from time import monotonic
from typing import Any

from paho.mqtt.client import PUBACK, Client
from paho.mqtt.enums import MQTTErrorCode

_READ_BYTES = 2**16
_LONGEST_READ_S = 0.1
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class BulkClient(Client):
    _unread, _size = BytesIO(), 0
    _held: tuple[int, list[bytes]] | None = None  # a thread, and what it has sent

    def reconnect(self) -> MQTTErrorCode:
        self._unread, self._size = BytesIO(), 0
        return super().reconnect()

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        # A backlog has no pause, and the broker hangs up if nothing is written to it meanwhile.
        deadline = monotonic() + _LONGEST_READ_S
        while not (code := super().loop_read()) and self._has_unread() and monotonic() < deadline:
            pass
        return code

    def _has_unread(self) -> bool:
        return self._unread.tell() < self._size

    @contextmanager
    def together(self) -> Iterator[None]:
        """Send this thread's acknowledgements and QoS 0 messages at the end, as one."""
        packets: list[bytes] = []
        self._held = get_ident(), packets
        try:
            yield
        finally:
            self._held = None
            if packets:
                super()._packet_queue(PUBACK, b"".join(packets), 0, 0)

    def _loop(self, timeout: float = 1.0) -> MQTTErrorCode:
        connection, waker = self._sock, self._sockpairR
        try:
            is_readable, is_woken, is_writable = self._wait(connection, waker, timeout)
        except (ValueError, OSError):  # another thread has closed the connection
            return super()._loop(0)
        if is_readable and ((code := self.loop_read()) or self._sock is None):
            return code
        if is_woken and waker:
            with suppress(BlockingIOError):
                waker.recv(_READ_BYTES)
        if (is_writable or is_woken) and ((code := self.loop_write()) or self._sock is None):
            return code
        return self.loop_misc()

    def _wait(self, connection: Any, waker: Any, timeout: float) -> tuple[bool, bool, bool]:
        # TLS may hold bytes that the socket no longer shows.
        has_bytes = hasattr(connection, "pending") and connection.pending() > 0
        has_bytes |= self._has_unread()
        with _Selector() as selector:
            writing = selectors.EVENT_WRITE if self.want_write() else 0
            selector.register(connection, selectors.EVENT_READ | writing)
            if waker:
                selector.register(waker, selectors.EVENT_READ)
            ready = {
                key.fileobj: events for key, events in selector.select(timeout * (not has_bytes))
            }
        events = ready.get(connection, 0)
        is_readable = has_bytes or bool(events & selectors.EVENT_READ)
        return is_readable, waker in ready, bool(events & selectors.EVENT_WRITE)

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._unread.tell() == self._size:
            data = super()._sock_recv(_READ_BYTES)
            self._unread, self._size = BytesIO(data), len(data)
        return self._unread.read(bufsize)

    def _packet_queue(self, command: int, packet: Any, *more: Any, **named: Any) -> MQTTErrorCode:
        if (held := self._held) and held[0] == get_ident():
            held[1].append(packet)
            return MQTTErrorCode.MQTT_ERR_SUCCESS
        return super()._packet_queue(command, packet, *more, **named)
