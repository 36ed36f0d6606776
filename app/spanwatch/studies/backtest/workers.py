"""Where the parts are worked on: in this process, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from threading import Thread
from typing import Any, NamedTuple

from spanwatch.base.errors import InputError
from spanwatch.base.memory import keep_freed_memory

_CONNECT_S = 10
_FIRST_WORKER_S = 60


class Workers(NamedTuple):
    executor: Executor
    size: int


class _Here(Executor):
    def submit(self, work: Callable[..., Any], /, *given: Any, **named: Any) -> Future[Any]:
        """Return a finished task, after doing its work at once in this process."""
        done: Future[Any] = Future()
        done.set_result(work(*given, **named))
        return done


@contextmanager
def on_this_machine(count: int) -> Iterator[Workers]:
    """Yield so many processes as workers. One worker is this process itself."""
    keep_freed_memory()
    if count == 1:
        yield Workers(_Here(), 1)
        return
    # A fork need not import anything again, which would take as long as a small study.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(count, context, _serve_parent)
    try:
        pool.submit(int).result()  # so that they are forked before any thread is started
        yield Workers(pool, count)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _serve_parent() -> None:
    """Make a worker leave Ctrl-C to its parent, and end when that does, however it happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    keep_freed_memory()

    def watch() -> None:
        """Wait for the parent to end, and then end this process."""
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    Thread(target=watch, daemon=True).start()


@contextmanager
def on_a_cluster(address: str) -> Iterator[Workers]:
    """Yield a Dask cluster's workers. A task carries all it needs, so any worker can redo it."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs the `dask` extra: pip install '.[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            client.wait_for_workers(1, _FIRST_WORKER_S)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        yield Workers(client.get_executor(pure=False), sum(client.nthreads().values()) or 1)
