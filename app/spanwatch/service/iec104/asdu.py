"""The few kinds of data unit that Spanwatch speaks, by IEC 60870-5-101.

hat-drivers keeps the link. Its own codec is not used, as it sends one object a frame, writes local
time, and misreads a sequence of time-tagged objects.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from enum import IntEnum
from struct import Struct
from typing import NamedTuple

from spanwatch.base.arrays import blocks
from spanwatch.base.times import to_datetime, to_ms
from spanwatch.views.points import Measurement, Quality

EVERY_STATION, WHOLE_STATION = 0xFFFF, 20
_HEADER, _TIME, _FLOAT = Struct("<BBBBH"), Struct("<HBBBBB"), Struct("<fB")
_LONGEST, _ADDRESS_BYTES = 249, 3
_SEQUENCE, _TEST, _NEGATIVE = 0x80, 0x80, 0x40


class Type(IntEnum):
    FLOAT = 13
    TIMED_FLOAT = 36
    SETPOINT = 50
    TIMED_SETPOINT = 63
    INTERROGATION = 100
    COUNTER_INTERROGATION = 101
    READ = 102
    CLOCK = 103
    TEST = 107


class Cause(IntEnum):
    SPONTANEOUS = 3
    REQUESTED = 5
    ACTIVATION = 6
    CONFIRMATION = 7
    DEACTIVATION = 8
    DEACTIVATED = 9
    TERMINATION = 10
    INTERROGATED = 20
    UNKNOWN_TYPE = 44
    UNKNOWN_CAUSE = 45
    UNKNOWN_STATION = 46
    UNKNOWN_OBJECT = 47


class _Form(NamedTuple):
    value: Struct  # with its quality, if it has one
    scale: float = 1
    is_timed: bool = False


_WHOLE, _NORMALISED = Struct("<hB"), 2**-15
_MEASURED = {
    9: _Form(_WHOLE, _NORMALISED),
    11: _Form(_WHOLE),
    13: _Form(_FLOAT),
    21: _Form(Struct("<h"), _NORMALISED),
    34: _Form(_WHOLE, _NORMALISED, True),
    35: _Form(_WHOLE, 1, True),
    36: _Form(_FLOAT, 1, True),
}
# What follows the address in each command.
COMMAND_BYTES = {50: 5, 63: 12, 100: 1, 101: 1, 102: 0, 103: 7, 107: 9}


class Unit(NamedTuple):
    type: int
    structure: int  # the number of objects, and whether they are a sequence
    flagged_cause: int
    originator: int
    station: int
    body: bytes

    @property
    def cause(self) -> int:
        return self.flagged_cause & 0x3F

    @property
    def is_test(self) -> bool:
        return bool(self.flagged_cause & _TEST)

    @property
    def is_negative(self) -> bool:
        return bool(self.flagged_cause & _NEGATIVE)

    @property
    def address(self) -> int:
        return int.from_bytes(self.body[:_ADDRESS_BYTES], "little")

    @property
    def content(self) -> bytes:
        """What follows the first address."""
        return self.body[_ADDRESS_BYTES:]

    def encoded(self) -> bytes:
        return _HEADER.pack(*self[:5]) + self.body

    def answer(self, cause: Cause, is_negative: bool = False) -> bytes:
        """A command is answered with itself."""
        is_negative |= cause >= Cause.UNKNOWN_TYPE
        flagged = cause | self.flagged_cause & _TEST | _NEGATIVE * is_negative
        return self._replace(flagged_cause=flagged).encoded()


def decoded(data: bytes) -> Unit:
    """Raises ValueError."""
    if len(data) < _HEADER.size:
        raise ValueError(f"a data unit of {len(data)} bytes")
    return Unit._make([*_HEADER.unpack_from(data), bytes(data[_HEADER.size :])])


def interrogation(station: int) -> bytes:
    body = bytes([0, 0, 0, WHOLE_STATION])
    return Unit(Type.INTERROGATION, 1, Cause.ACTIVATION, 0, station, body).encoded()


def floats(
    values: Sequence[Measurement], cause: Cause, station: int, originator: int = 0
) -> Iterator[bytes]:
    """As many to a frame as fit. Only changes have their time."""
    is_timed = cause is Cause.SPONTANEOUS
    size = _ADDRESS_BYTES + _FLOAT.size + _TIME.size * is_timed
    for block in blocks(len(values), (_LONGEST - _HEADER.size) // size):
        objects = [
            each.address.to_bytes(_ADDRESS_BYTES, "little")
            + _FLOAT.pack(each.value, each.quality)
            + (time_tag(each.time or 0) if is_timed else b"")
            for each in values[block]
        ]
        kind = Type.TIMED_FLOAT if is_timed else Type.FLOAT
        yield Unit(kind, len(objects), cause, originator, station, b"".join(objects)).encoded()


def measurements_in(unit: Unit, zone: tzinfo) -> list[Measurement]:
    """None from a unit of another type. Raises ValueError unless every byte is accounted for."""
    if (form := _MEASURED.get(unit.type)) is None:
        return []
    count, is_sequence = unit.structure & ~_SEQUENCE, bool(unit.structure & _SEQUENCE)
    size = form.value.size + _TIME.size * form.is_timed
    step = size + _ADDRESS_BYTES * (not is_sequence)
    if len(unit.body) != count * step + _ADDRESS_BYTES * is_sequence:
        raise ValueError(f"{count} objects of type {unit.type} in {len(unit.body)} bytes")
    found = []
    for number in range(count):
        start = number * step + _ADDRESS_BYTES
        own = int.from_bytes(unit.body[start - _ADDRESS_BYTES : start], "little")
        value, *flags = form.value.unpack_from(unit.body, start)
        time = (
            time_in(unit.body[start + form.value.size : start + size], zone)
            if form.is_timed
            else None
        )
        quality = Quality(sum(flags) & 0xF1)
        address = unit.address + number if is_sequence else own
        found.append(Measurement(address, value * form.scale, quality, time))
    return found


def setpoint_in(unit: Unit) -> tuple[float, bool]:
    """Its value, and whether it only selects."""
    value, qualifier = _FLOAT.unpack_from(unit.content)
    return value, bool(qualifier & 0x80)


def time_tag(time: int) -> bytes:
    """CP56Time2a, in UTC."""
    moment = to_datetime(time)
    day = moment.isoweekday() << 5 | moment.day
    return _TIME.pack(
        time % 60_000, moment.minute, moment.hour, day, moment.month, moment.year % 100
    )


def time_in(tag: bytes, zone: tzinfo) -> int | None:
    """None if it is marked invalid, or is no time."""
    milliseconds, minute, hour, day, month, year = _TIME.unpack(tag)
    if minute & 0x80 or milliseconds >= 60_000:
        return None
    fields = 2000 + (year & 0x7F) % 100, month & 0x0F, day & 0x1F, hour & 0x1F, minute & 0x3F
    try:
        # The summer-time bit tells the two readings of autumn's repeated hour apart.
        return to_ms(datetime(*fields, tzinfo=zone, fold=not hour & 0x80)) + int(milliseconds)
    except ValueError:
        return None
