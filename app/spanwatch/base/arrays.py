"""Helpers for arrays, and for named tuples of them."""

from collections.abc import Iterator, Sequence
from types import EllipsisType
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Index: TypeAlias = Array | slice | int | tuple[Array | int | slice | EllipsisType, ...]
Record = TypeVar("Record", bound=tuple[Any, ...])

# The arrays of a block this long stay in the processor's cache, yet a call's own cost is small.
BLOCK = 16384
# Stands in for zero under a logarithm or in a divisor.
TINY = 1e-30


def blocks(size: int, length: int = BLOCK) -> Iterator[slice]:
    return (slice(start, min(start + length, size)) for start in range(0, size, length))


def take(record: Record, index: Index) -> Record:
    """Select elements of every array in a named tuple. A scalar stands for all, and stays."""
    if isinstance(index, np.ndarray) and index.dtype == np.intp and index.ndim:
        return _taken_at(record, index)
    fields = [
        take(field, index)
        if isinstance(field, tuple)
        else (field[index] if getattr(field, "ndim", 0) else field)
        for field in record
    ]
    return tuple.__new__(type(record), fields)


def _taken_at(record: Record, positions: Array) -> Record:
    """Return what `take` does for an array of positions, which numpy's own does twice as fast."""
    fields = [
        _taken_at(field, positions)
        if isinstance(field, tuple)
        else (field.take(positions, axis=0) if getattr(field, "ndim", 0) else field)
        for field in record
    ]
    return tuple.__new__(type(record), fields)


def put(record: Record, index: Index, values: Record) -> None:
    """Write values into every array of a named tuple. This is the inverse of `take`."""
    for field, own in zip(record, values, strict=True):
        if isinstance(field, tuple):
            put(field, index, own)
        else:
            field[index] = own


def copied(record: Record) -> Record:
    """Return a named tuple with a copy of each of its arrays."""
    fields = [copied(field) if isinstance(field, tuple) else np.copy(field) for field in record]
    return tuple.__new__(type(record), fields)


def either(is_first: Array, first: Record, second: Record) -> Record:
    """Return the first named tuple's values where the mask is true, and else the second's."""
    fields = [np.where(is_first, *pair) for pair in zip(first, second, strict=True)]
    return tuple.__new__(type(first), fields)


def full_of(kind: type[Record], shape: int | tuple[int, ...], value: float) -> Record:
    """Return a named tuple of arrays that all have this shape and hold this value."""
    return tuple.__new__(kind, [np.full(shape, value) for _ in kind.__annotations__])


def merged_axes(record: Record) -> Record:
    """With the first two axes of every array as one."""
    fields = [
        merged_axes(field) if isinstance(field, tuple) else field.reshape(-1, *field.shape[2:])
        for field in record
    ]
    return tuple.__new__(type(record), fields)


def split_axis(record: Record, rows: int) -> Record:
    """The inverse of `merged_axes`."""
    fields = [
        split_axis(f, rows) if isinstance(f, tuple) else f.reshape(rows, -1, *f.shape[1:])
        for f in record
    ]
    return tuple.__new__(type(record), fields)


def stack(records: Sequence[Record]) -> Record:
    """Named tuples as one, whose arrays have a new first axis."""
    fields = [
        stack(column) if isinstance(column[0], tuple) else np.array(column)
        for column in zip(*records, strict=True)
    ]
    return tuple.__new__(type(records[0]), fields)


def concatenated(records: Sequence[Record], axis: int = 0) -> Record:
    """Return named tuples as one, whose arrays are joined along an axis that they have."""
    fields = [
        concatenated(column, axis) if isinstance(column[0], tuple) else np.concatenate(column, axis)
        for column in zip(*records, strict=True)
    ]
    return tuple.__new__(type(records[0]), fields)


def ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Every index from each start up to its stop, after the number of the range that it is in."""
    counts = stops - starts
    shift = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    return np.repeat(np.arange(counts.size), counts), np.arange(counts.sum()) + shift


def lowest_of_runs(values: Array, bounds: Array) -> tuple[Array, Array]:
    """Along the last axis: the minimum from each bound to the next, and where it first is."""
    lowest, count = np.minimum.reduceat(values, bounds[:-1], axis=-1), values.shape[-1]
    has_it = ~(values > np.repeat(lowest, np.diff(bounds), axis=-1))
    return lowest, np.minimum.reduceat(np.where(has_it, np.arange(count), count), bounds[:-1], -1)
