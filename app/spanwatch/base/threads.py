"""Blocks of a large grid's spans on two cores. numpy releases the interpreter as it works."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from spanwatch.base.arrays import BLOCK, blocks

Work = TypeVar("Work")
# With shorter blocks, or more threads, they mostly wait for each other.
_SHARED_BLOCK, _THREADS = 2 * BLOCK, min(os.cpu_count() or 1, 2)


def shares(size: int) -> Iterator[slice]:
    """Blocks of one length, and as many for each thread."""
    if _THREADS == 1 or size < _THREADS * _SHARED_BLOCK:
        return blocks(size)
    count = size // (_THREADS * _SHARED_BLOCK) * _THREADS
    return blocks(size, -(-size // count))


def for_each(work: Sequence[Work], size: int, do: Callable[[Work], None]) -> None:
    """`size` is the elements in all. No two pieces of work may write to the same place."""
    if _THREADS == 1 or size < _THREADS * _SHARED_BLOCK:
        for each in work:
            do(each)
    else:
        with ThreadPoolExecutor(_THREADS) as pool:
            list(pool.map(do, work))
