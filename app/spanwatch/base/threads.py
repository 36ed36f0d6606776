"""Blocks of work on every core. Compiled code and numpy release the interpreter as they run."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from spanwatch.base.arrays import BLOCK, blocks

Work = TypeVar("Work")


def core_count() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def shares(size: int) -> Iterator[slice]:
    """Blocks of one length, so that no thread is left with a scrap."""
    return blocks(size, -(-size // (size // BLOCK + 1)) or 1)


def for_each(work: Sequence[Work], do: Callable[[Work], None]) -> None:
    """No two pieces of work may write to the same place."""
    if (threads := min(core_count(), len(work))) < 2:
        for each in work:
            do(each)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(do, work))
