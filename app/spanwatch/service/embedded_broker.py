"""The broker that runs when no other is named.

It speaks only MQTT 3.1.1, and drops any other client without a word. So clients reach it through a
front that lets 3.1 pass as 3.1.1, and tells a client of MQTT 5 why it is refused.
"""

import asyncio
import logging
import socket
from contextlib import ExitStack, closing, suppress
from typing import Self

import iotcore

from spanwatch.base.errors import InputError
from spanwatch.feeds.messages.payloads import MAX_MESSAGE_BYTES
from spanwatch.service.event_loop import EventLoop
from spanwatch.service.mqtt import LOOPBACK

_VERSION_3_1, _VERSION_3_1_1, _VERSION_5 = b"\0\6MQIsdp\3", b"\0\4MQTT\4", b"\0\4MQTT\5"
_UNSUPPORTED_VERSION = b"\x20\3\0\x84\0"
_GREETING_S, _LONGEST_GREETING, _READ_BYTES = 30, 2**18, 2**16
log = logging.getLogger(__name__)


class EmbeddedBroker:
    def __init__(self, port: int) -> None:
        self._port, self._parts, self._has_told = port, ExitStack(), False

    def __enter__(self) -> Self:
        with ExitStack() as parts:
            try:
                front = parts.enter_context(socket.create_server((LOOPBACK, self._port)))
                with socket.create_server((LOOPBACK, 0)) as spare:
                    inner = spare.getsockname()[1]
                # It drops a client whose message is too large. Leave room to say so instead.
                self._broker = iotcore.Broker(
                    inner, LOOPBACK, max_payload_size=4 * MAX_MESSAGE_BYTES
                )
                parts.callback(self._broker.start().stop)
            except (OSError, RuntimeError) as error:
                raise InputError(
                    f"the embedded broker cannot listen on port {self._port}: {error}. Choose"
                    " another with --mqtt-port, or use the broker that is there with --mqtt-url"
                    f" mqtt://{LOOPBACK}:{self._port}"
                ) from None
            loop = parts.enter_context(closing(EventLoop("the embedded broker")))
            loop.run(asyncio.start_server(self._serve, sock=front))
            self._parts = parts.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def revive(self) -> None:
        if not self._broker.is_running:
            log.warning("the embedded broker has stopped; starting it again")
            self._broker.start()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError, EOFError, ValueError, asyncio.CancelledError):
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            kind, greeting = await asyncio.wait_for(_first_packet(reader), _GREETING_S)
            if greeting.startswith(_VERSION_5):
                writer.write(_UNSUPPORTED_VERSION)
                if not self._has_told:
                    log.warning("a client of MQTT 5 is refused; use 3.1.1, or give --mqtt-url")
                self._has_told = True
                return
            if greeting.startswith(_VERSION_3_1):
                greeting = _VERSION_3_1_1 + greeting.removeprefix(_VERSION_3_1)
            answers, onward = await asyncio.open_connection(LOOPBACK, self._broker.port)
            onward.write(kind + _encoded_length(len(greeting)) + greeting)
            await asyncio.gather(_copy(reader, onward), _copy(answers, writer))


async def _first_packet(reader: asyncio.StreamReader) -> tuple[bytes, bytes]:
    kind, length = await reader.readexactly(1), 0
    for shift in range(0, 28, 7):
        (digit,) = await reader.readexactly(1)
        length |= (digit & 0x7F) << shift
        if digit < 0x80:
            break
    if length > _LONGEST_GREETING:
        raise ValueError
    return kind, await reader.readexactly(length)


def _encoded_length(length: int) -> bytes:
    rest, digit = divmod(length, 0x80)
    return bytes([digit | 0x80]) + _encoded_length(rest) if rest else bytes([digit])


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with closing(writer), suppress(OSError):
        while data := await reader.read(_READ_BYTES):
            writer.write(data)
            await writer.drain()
