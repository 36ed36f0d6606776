"""Masters for the tests: c104, an independent stack, and one of bare bytes."""

import socket
import struct

import c104

from tests.resources import until

START, STARTED = b"\x68\4\7\0\0\0", b"\x68\4\x0b\0\0\0"


class Master:
    """A c104 client whose points are all of one type, as it ignores any other."""

    def __init__(self, port, addresses, kind=c104.Type.M_ME_NC_1, station=1):
        self.client = c104.Client(tick_rate_ms=50)
        self.link = self.client.add_connection("127.0.0.1", port, c104.Init.NONE)
        self.station, self.number = self.link.add_station(station), station
        self.points = {address: self.station.add_point(address, kind) for address in addresses}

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
        assert self.link.interrogation(self.number)
        until(lambda: all(p.processed_at != before[n] for n, p in self.points.items()))
        return self.seen()

    def seen(self):
        return {n: (round(p.value, 1), int(p.quality.value)) for n, p in self.points.items()}

    def write(self, address, amps, kind=c104.Type.C_SE_NC_1, **options):
        point = self.station.get_point(address) or self.station.add_point(address, kind, **options)
        point.value = float(amps)
        return point.transmit(c104.Cot.ACTIVATION)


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
