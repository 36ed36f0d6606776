"""Blocks of work on every core. Compiled code and numpy release the interpreter as they run."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from spanwatch.base.arrays import BLOCK, blocks
from spanwatch.base.cpu_quota import cpu_quota

Work = TypeVar("Work")
Result = TypeVar("Result")
_ALONE = ContextVar("alone", default=False)


@contextmanager
def on_one_core() -> Iterator[None]:
    """For work that is itself one of several on the cores."""
    token = _ALONE.set(True)
    try:
        yield
    finally:
        _ALONE.reset(token)


def core_count() -> int:
    """Return how many cores this process may use, and has the processor time to keep busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


def shares(size: int) -> Iterator[slice]:
    """Blocks of one length, so that no thread is left with a scrap."""
    return blocks(size, -(-size // (size // BLOCK + 1)) or 1)


def on_every_core(work: Sequence[Work], do: Callable[[Work], Result]) -> list[Result]:
    """Return the result of each piece of work. No two pieces may write to the same place."""
    threads = min(core_count(), len(work))
    if _ALONE.get() or threads < 2:
        return [do(each) for each in work]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(do, work))
