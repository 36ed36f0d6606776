"""Work that runs beside the cycles, each kind on a thread of its own."""

import logging
from collections.abc import Callable
from threading import Event, Lock, Thread

from sqlalchemy.exc import SQLAlchemyError

from spanwatch.store.database import cause
from spanwatch.store.leadership import Deposed
from spanwatch.store.snapshots import Overtaken

log = logging.getLogger(__name__)


class Stopping(Exception):
    """Ends a task at a point of its choosing."""


def attempt(name: str, work: Callable[[], None]) -> bool:
    """Whether it went well. A failure is logged, and the next attempt must make up for it."""
    try:
        work()
    except Stopping:
        pass
    except Deposed:
        log.warning("%s was not stored, as this process no longer leads", name)
    except Overtaken:
        log.warning("%s was stored by another process first; is a second service running?", name)
    except SQLAlchemyError as error:
        log.error("%s failed in the store: %s", name, cause(error))
    except Exception:
        log.exception("%s failed", name)
    else:
        return True
    return False


class BackgroundTask:
    """Runs when it is woken, and at the latest after a pause."""

    def __init__(self, name: str, work: Callable[[], None], pause_s: float | None = None) -> None:
        self._name, self._work, self._pause_s = name, work, pause_s
        self._woken, self._stopping, self._running = Event(), Event(), Lock()
        self._thread = Thread(target=self._loop, name=name, daemon=True)

    def run(self) -> None:
        with self._running:
            attempt(self._name, self._work)

    def wake(self) -> None:
        self._woken.set()

    def __enter__(self) -> None:
        self.wake()
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self.wake()
        self._thread.join(0.5)

    def _loop(self) -> None:
        while True:
            self._woken.wait(self._pause_s)
            self._woken.clear()
            if self._stopping.is_set():
                return
            self.run()
