"""What the stages save and restore themselves with.

The grid may be edited between a save and a restore. So a span, a line or a series is known again by
a hash of its id, and never by its position.
"""

from collections.abc import Iterable
from functools import cached_property
from hashlib import blake2b
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from spanwatch.base.array_types import Indices, Mask
from spanwatch.base.arrays import Array, Record
from spanwatch.engine.series import PER_SENSOR, SeriesTable
from spanwatch.grid.network import Network

NamedArrays: TypeAlias = dict[str, Any]


class Matches(NamedTuple):
    """The things that both this grid and a snapshot have, by their numbers in each."""

    now: Indices
    then: Indices


def hashes(names: Iterable[str]) -> Array:
    """Return a whole number for each name, which is the same in every release."""
    digests = b"".join(blake2b(name.encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(digests, "<u8")


def matches(present: Array, saved: Array) -> Matches:
    """Return where the hashes that are in both arrays lie in each."""
    _, now, then = np.intersect1d(present, saved, return_indices=True)
    return Matches(now, then)


def present_numbers(present: Array, saved: Array) -> Indices:
    """Return where each saved hash lies among the present ones, or -1 if it has gone."""
    both = matches(present, saved)
    numbers = np.full(saved.size, -1)
    numbers[both.then] = both.now
    return numbers


def by_name(prefix: str, record: Any) -> NamedArrays:
    """Return a named tuple's arrays, each under the prefix and its field's name."""
    return {f"{prefix}_{name}": values for name, values in record._asdict().items()}


def copy_fields(records: Array, numbers: Indices, stored: Array) -> None:
    """Write stored records into those with these numbers, in the fields that both have."""
    for name in set(records.dtype.names or ()) & set(stored.dtype.names or ()):
        records[name][numbers] = stored[name]


class Identities:
    """The hashes of a grid's spans, lines, series and sensors."""

    def __init__(self, network: Network, series: SeriesTable) -> None:
        """Hash every id. A span's is unique only within its line."""
        self.network = network
        self.series_table = series
        self._line_ids = [line.id for line in network.grid.lines]
        line_ids = (self._line_ids[line] for line in network.spans.line.tolist())
        self.spans = hashes(map("/".join, zip(line_ids, network.span_ids, strict=True)))
        self.lines = hashes(self._line_ids)
        self.series = hashes(f"{source}/{quantity.field}" for source, quantity in series.names)
        # A sensor that is moved to another span is a new one.
        self.sensors = hashes(f"{s.id}/{s.line}/{s.span}" for s in network.sensors.definitions)
        self.sensor_spans = self.spans[network.sensors.span]

    def of_elements(self, elements: Indices, with_kind: bool = False) -> Array:
        """Return the hashes of these series elements. Those of several kinds need `with_kind`."""
        in_series = self.network.series_elements
        names = []
        for element in elements.tolist():
            line_id = self._line_ids[in_series.line[element]]
            kind, element_id = in_series.names[element]
            names.append(
                f"{line_id}/{kind}/{element_id}" if with_kind else f"{line_id}/{element_id}"
            )
        return hashes(names)

    def arrays(self) -> NamedArrays:
        """Return what a snapshot keeps of them, with the signatures that tell of an edit."""
        return {
            "grid_version": self.network.version,
            "spans": self.spans,
            "span_signature": self.network.signatures.of_spans,
            "lines": self.lines,
            "series": self.series,
            "sensors": self.sensors,
            "sensor_spans": self.sensor_spans,
        }


class SavedState:
    """One snapshot's arrays, and how its grid stands to the present one."""

    def __init__(self, arrays: NamedArrays, identities: Identities, is_own: bool) -> None:
        """Match the grids. A snapshot that is not `is_own` is of another region."""
        self._arrays = arrays
        self._identities = identities
        self.is_own = is_own
        self.time = int(arrays["time"])
        self.is_of_this_grid = bool(arrays["grid_version"] == identities.network.version)
        self.spans = matches(identities.spans, arrays["spans"])
        self.lines = matches(identities.lines, arrays["lines"])

    def __getitem__(self, name: str) -> Array:
        """Return the array of this name."""
        return np.asarray(self._arrays[name])

    def __contains__(self, name: str) -> bool:
        """Return whether there is such an array. There is none of a stage that is newer."""
        return name in self._arrays

    def record(self, prefix: str, kind: type[Record]) -> Record:
        """Return the named tuple that `by_name` saved under this prefix."""
        return kind(*(self[f"{prefix}_{name}"] for name in kind.__annotations__))

    @cached_property
    def span_is_unchanged(self) -> Mask:
        """Return whether each of the matched `spans` is still rated as it was."""
        stored = self["span_signature"][..., self.spans.then]
        return self._identities.network.signatures.spans_match(self.spans.now, stored)

    @cached_property
    def line_is_unchanged(self) -> Mask:
        """Return whether all the spans of each present line are still rated as they were."""
        network = self._identities.network
        is_unchanged = np.zeros(len(network.span_ids), bool)
        is_unchanged[self.spans.now] = self.span_is_unchanged
        return network.lowest_per_line(is_unchanged)

    @cached_property
    def sensor_numbers(self) -> Indices:
        """Return each saved sensor's present number, or -1.

        A new sensor on the span of one that has gone is taken for the same, under another name.
        """
        numbers = present_numbers(self._identities.sensors, self["sensors"])
        present_spans = self._identities.sensor_spans
        for gone in np.flatnonzero(numbers < 0):
            is_new = ~np.isin(np.arange(present_spans.size), numbers)
            in_its_place = np.flatnonzero(is_new & (present_spans == self["sensor_spans"][gone]))
            if in_its_place.size:
                numbers[gone] = in_its_place[0]
        return numbers

    @cached_property
    def series_numbers(self) -> Indices:
        """Return each saved series' present number, or -1. A renamed sensor keeps its series."""
        numbers = present_numbers(self._identities.series, self["series"])
        sensors = self.sensor_numbers
        first_of_sensors = numbers.size - sensors.size * PER_SENSOR
        by_id = numbers[first_of_sensors:].reshape(-1, PER_SENSOR)
        by_place = self._identities.series_table.all_of_sensors(sensors)
        is_renamed = (sensors >= 0) & (by_id[:, 0] < 0)
        of_sensors = np.where(is_renamed[:, None], by_place, by_id)
        return np.append(numbers[:first_of_sensors], of_sensors)
