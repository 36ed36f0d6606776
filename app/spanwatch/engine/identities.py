"""Knowing things again in a snapshot, by a hash of their ids and not by their position."""

from collections.abc import Iterable, Mapping
from hashlib import blake2b
from typing import TypeAlias

import numpy as np

from spanwatch.base.array_types import Indices
from spanwatch.base.arrays import Array

Saved: TypeAlias = Mapping[str, Array]


def hashes(names: Iterable[str]) -> Array:
    digests = b"".join(blake2b(name.encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(digests, "<u8")


def matches(present: Array, saved: Array) -> tuple[Indices, Indices]:
    """Return the places, among the present hashes and among the saved, of those in both."""
    _, now, then = np.intersect1d(present, saved, return_indices=True)
    return now, then


def renumbering(present: Array, saved: Array) -> Indices:
    """Return each saved one's present number, or -1."""
    now, then = matches(present, saved)
    number = np.full(saved.size, -1)
    number[then] = now
    return number
