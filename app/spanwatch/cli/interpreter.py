"""Settings of the whole process that keep a large grid's service, or a study, small and quick."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from spanwatch.base.memory import keep_freed_memory


def collect_seldom() -> None:
    """A file becomes millions of small objects, which the collector would visit again and again."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)  # or it would once more, just before all is let go


@contextmanager
def tuned_for_serving() -> Iterator[None]:
    """What is loaded within is taken to last, and the garbage collector leaves it alone."""
    keep_freed_memory()
    sys.setswitchinterval(0.001)
    gc.disable()
    try:
        yield
    finally:
        # A collection that visited every span would stop all threads for half a second.
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()
