"""Just enough of an IEC 60870-5-104 master to interrogate a station."""

import socket
import struct
from typing import BinaryIO

from servers import LOOPBACK

_START = b"\x68\4\7\0\0\0"
_INTERROGATION = b"\x68\x0e\0\0\0\0" + bytes([100, 1, 6, 0, 1, 0, 0, 0, 0, 20])
_FLOATS, _TERMINATION, _ACKNOWLEDGE_EVERY = 13, 10, 8


def interrogate(port: int, timeout_s: float) -> dict[int, tuple[float, int]]:
    """Each point's value and quality, on a new connection. Raises OSError."""
    points, received = {}, 0
    with socket.create_connection((LOOPBACK, port), timeout_s) as link, link.makefile("rb") as file:
        link.sendall(_START)
        _frame(file)
        link.sendall(_INTERROGATION)
        while True:
            frame = _frame(file)
            if frame[0] & 1:  # it has no data
                continue
            received += 1
            if received % _ACKNOWLEDGE_EVERY == 0:
                link.sendall(b"\x68\4\1\0" + struct.pack("<H", received << 1 & 0xFFFF))
            kind, _, cause = frame[4:7]
            if kind == _FLOATS:
                for address, value, quality in struct.iter_unpack("<3sfB", frame[10:]):
                    points[int.from_bytes(address, "little")] = value, quality
            elif cause == _TERMINATION:
                return points


def _frame(file: BinaryIO) -> bytes:
    if len(head := file.read(2)) < 2 or len(frame := file.read(head[1])) < head[1]:
        raise ConnectionError("the station hung up")
    return frame
