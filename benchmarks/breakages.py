"""The faults. Each is a context: it begins on entry, and its cause is removed on exit."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from servers import Process
from sqlalchemy import text
from sqlalchemy.exc import SQLAlchemyError

from spanwatch.store.database import Database


@contextmanager
def kill(victim: Process) -> Iterator[None]:
    victim.stop(signal.SIGKILL)
    yield
    victim.launch()


@contextmanager
def stop(victim: Process) -> Iterator[None]:
    victim.stop()
    yield
    victim.launch()


@contextmanager
def freeze(victim: Process) -> Iterator[None]:
    os.kill(victim.pid, signal.SIGSTOP)
    yield
    os.kill(victim.pid, signal.SIGCONT)


@contextmanager
def fill_disk(writer: Process, crashes: bool) -> Iterator[None]:
    """PostgreSQL stops itself when it cannot write its log, so it `crashes`."""
    writer.limit_files("1")
    yield
    if crashes:
        writer.stop(signal.SIGQUIT)
        writer.launch()
    else:
        writer.limit_files("unlimited")


@contextmanager
def block_cycles(store: Database) -> Iterator[None]:
    """Everything runs and answers, but no cycle can commit. SQLite locks out every writer."""
    with suppress(SQLAlchemyError), store.writing() as connection:
        if store.is_shared:
            connection.execute(text("LOCK TABLE latest_cycles IN SHARE MODE"))
        yield


@contextmanager
def step_clock(folder: Path, offset_s: int) -> Iterator[None]:
    _shift(folder, offset_s)
    yield
    _shift(folder, 0)


def _shift(folder: Path, offset_s: int) -> None:
    (folder / "next-offset").symlink_to(str(offset_s))
    (folder / "next-offset").replace(folder / "clock-offset")
