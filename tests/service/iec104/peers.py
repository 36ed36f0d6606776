"""Masters for the tests: c104, an independent stack, and one of bare bytes."""

import socket
import struct
import time

import c104

from tests.resources import until

START, STARTED = b"\x68\4\7\0\0\0", b"\x68\4\x0b\0\0\0"
INTERROGATION, TERMINATION = 100, 10
PATIENCE_S = 5


class Master:
    """A c104 client whose points are all of one type, as it ignores any other.

    c104 overlooks an answer that comes before it has begun to wait, as one can on a busy machine.
    So the end of an interrogation is taken from the frames that it receives.
    """

    def __init__(self, port, addresses, kind=c104.Type.M_ME_NC_1, station=1):
        self.client = c104.Client(tick_rate_ms=50, command_timeout_ms=1000 * PATIENCE_S)
        self.link = self.client.add_connection("127.0.0.1", port, c104.Init.NONE)
        self.station, self.number = self.link.add_station(station), station
        self.points = {address: self.station.add_point(address, kind) for address in addresses}
        self.received = received = []  # each data unit's type and cause

        def note(connection: c104.Connection, data: bytes) -> None:
            if len(data) > 8:
                received.append((data[6], data[8]))

        self.link.on_receive_raw(note)

    def __enter__(self):
        self.client.start()
        until(lambda: self.link.is_connected)
        if self.link.is_muted:
            self.link.unmute()
        until(lambda: self.link.state == c104.ConnectionState.OPEN)
        return self

    def __exit__(self, *_):
        self.client.stop()

    def interrogated(self):
        """Each point's value and the bits of its quality."""
        before = {address: point.processed_at for address, point in self.points.items()}
        self.received.clear()
        assert self.link.interrogation(self.number, wait_for_response=False)
        until(lambda: (INTERROGATION, TERMINATION) in self.received)
        until(lambda: all(p.processed_at != before[n] for n, p in self.points.items()))
        return self.seen()

    def seen(self):
        return {n: (round(p.value, 1), int(p.quality.value)) for n, p in self.points.items()}

    def write(self, address, amps, kind=c104.Type.C_SE_NC_1, **options):
        """Whether the setpoint is confirmed. It is sent again if c104 overlooked the answer."""
        point = self.station.get_point(address) or self.station.add_point(address, kind, **options)
        point.value = float(amps)
        for _ in range(4):
            began = time.monotonic()
            is_confirmed = point.transmit(c104.Cot.ACTIVATION)
            if is_confirmed or time.monotonic() < began + PATIENCE_S:
                return is_confirmed
        raise AssertionError("the outstation neither ended the command nor refused it")


class BareMaster:
    def __init__(self, port, source="127.0.0.1", tls=None):
        self.socket = socket.create_connection(("127.0.0.1", port), 10, (source, 0))
        self.socket = (
            tls.wrap_socket(self.socket, server_hostname="127.0.0.1") if tls else self.socket
        )
        self.sent = self.received = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def start(self):
        self.socket.sendall(START)
        return self.frame() == STARTED

    def frame(self):
        """Empty once the other end has closed."""
        data = b""
        try:
            while len(data) < (2 + data[1] if len(data) > 1 else 2):
                if not (more := self.socket.recv(1)):
                    return b""
                data += more
        except ConnectionError:
            return b""
        return data

    def ask(self, unit):
        """The first data unit that comes back."""
        control = struct.pack("<HH", self.sent << 1, self.received << 1)
        self.socket.sendall(bytes([0x68, 4 + len(unit)]) + control + unit)
        self.sent, self.received = self.sent + 1, self.received + 1
        return self.frame()[6:]
