"""Settings of the whole process that keep a large grid's service, or a study, small and quick."""

import atexit
import ctypes
import gc
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def collect_seldom() -> None:
    """A file becomes millions of small objects, which the collector would visit again and again."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)  # or it would once more, just before all is let go


@contextmanager
def tuned_for_serving() -> Iterator[None]:
    """What is loaded within is taken to last, and the garbage collector leaves it alone."""
    if platform.libc_ver()[0] == "glibc":
        # Otherwise each thread keeps for itself the memory of its largest piece of work.
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_ARENA_MAX, 1)
        # Memory that is handed back after each block must be faulted in again for the next.
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)
    sys.setswitchinterval(0.001)
    gc.disable()
    try:
        yield
    finally:
        # A collection that visited every span would stop all threads for half a second.
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()
