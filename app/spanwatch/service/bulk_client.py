"""paho's client with a system call for many packets, in place of several for each.

Each call hands the interpreter to another thread, which halves ingest and slows a running cycle.
This overrides two private methods of paho 2.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from threading import get_ident
from typing import Any

from paho.mqtt.client import PUBACK, Client
from paho.mqtt.enums import MQTTErrorCode

_READ_BYTES = 2**16


class BulkClient(Client):
    _unread, _size = BytesIO(), 0
    _held: tuple[int, list[bytes]] | None = None  # a thread, and what it has sent

    def reconnect(self) -> MQTTErrorCode:
        self._unread, self._size = BytesIO(), 0
        return super().reconnect()

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        while not (code := super().loop_read()) and self._unread.tell() < self._size:
            pass
        return code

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
