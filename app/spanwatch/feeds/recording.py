"""Recorded readings in columns, kept in a temporary file so that memory need not hold them."""

from collections.abc import Iterable, Iterator
from hashlib import blake2b
from itertools import groupby
from statistics import median
from tempfile import SpooledTemporaryFile
from typing import NamedTuple, Self
from weakref import finalize

import numpy as np

from spanwatch.base.array_types import Times
from spanwatch.base.arrays import Array
from spanwatch.base.errors import InputError
from spanwatch.base.quantities import Quantity
from spanwatch.feeds.readings import Reading
from spanwatch.feeds.tables.reader import Track

_RECORD = np.dtype([("time", np.int64), ("value", float)])
_PAGE, _BYTES_IN_MEMORY = 1024, 2**24


class Run(NamedTuple):
    """One track's place in the file."""

    source: str
    quantity: Quantity
    first: int
    last: int
    size: int
    spacing: float  # the median
    offset: int
    page_starts: Times


class Recording:
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        finalize(self, self._file.close)
        self._digest = blake2b(digest_size=16)
        self.runs: list[Run] = []

    @classmethod
    def of(cls, readings: Iterable[Reading]) -> Self:
        recording = cls()
        for (source, quantity), own in groupby(sorted(readings, key=lambda r: r[:3]), _series):
            _, _, times, values = zip(*own, strict=True)
            recording.add(Track(source, quantity, np.array(times), np.array(values), np.empty(0)))
        return recording

    def add(self, track: Track) -> None:
        records, times = np.empty(track.times.size, _RECORD), track.times
        records["time"], records["value"] = times, track.values
        try:
            offset = self._file.seek(0, 2)
            self._file.write(records.data)
        except OSError as error:
            raise InputError(
                f"cannot keep the readings in a temporary file: {error.strerror}. Make room, or"
                " name another folder in TMPDIR"
            ) from None
        self._digest.update(repr(track[:2]).encode() + records.tobytes())
        extent = int(times[0]), int(times[-1]), times.size
        spacing = float(np.median(np.diff(times))) if times.size > 1 else 0
        self.runs.append(Run(*track[:2], *extent, spacing, offset, times[::_PAGE].copy()))

    def __len__(self) -> int:
        return sum(run.size for run in self.runs)

    def __iter__(self) -> Iterator[Reading]:
        for track in self.between(self.first - 1, self.last):
            yield from track.readings()

    @property
    def first(self) -> int:
        return min(run.first for run in self.runs)

    @property
    def last(self) -> int:
        return max(run.last for run in self.runs)

    @property
    def digest(self) -> str:
        return self._digest.hexdigest()

    def sources_of(self, quantity: Quantity) -> set[str]:
        return {run.source for run in self.runs if run.quantity is quantity}

    def wind_spacing(self) -> float:
        """The usual time between two readings of the wind, or 0 with none."""
        return median(
            [run.spacing for run in self.runs if run.quantity is Quantity.WIND_SPEED] or [0]
        )

    def between(self, after: int, until: int) -> Iterator[Track]:
        """In the order in which they were added."""
        for run in self.runs:
            if run.first <= until and run.last > after:
                first, stop = np.searchsorted(run.page_starts, [after, until], "right") * _PAGE
                first, stop = max(first - _PAGE, 0), min(stop, run.size)
                found = self._read(run, first, stop)
                found = found[slice(*np.searchsorted(found["time"], [after, until], "right"))]
                yield Track(*run[:2], found["time"], found["value"], found["time"][:0])

    def times_of(self, run: Run) -> Times:
        return self._read(run, 0, run.size)["time"]

    def _read(self, run: Run, first: int, stop: int) -> Array:
        self._file.seek(run.offset + first * _RECORD.itemsize)
        return np.frombuffer(self._file.read((stop - first) * _RECORD.itemsize), _RECORD)


def _series(reading: Reading) -> tuple[str, Quantity]:
    return reading[:2]
