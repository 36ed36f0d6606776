"""Noticing that the grid's files have changed, and loading them without harm."""

import logging
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from spanwatch.base.errors import InputError
from spanwatch.grid.load import load_network
from spanwatch.grid.network import Network
from spanwatch.grid.oversights import doubts_of_input

log = logging.getLogger(__name__)
_MOST_DOUBTS_LOGGED = 20
_MOUNTS = Path("/proc/self/mountinfo")


class Reloader:
    def __init__(self, network: Network, adopt: Callable[[Network], None]) -> None:
        self._files, self._adopt = network.files, adopt
        self._loaded = self._seen = self._look()
        _log_doubts(network)
        self.error: str | None = None  # why the files are not the grid in force
        for path in _mounted_alone(self._files):
            log.warning(
                "%s is mounted as a single file, so an edit that replaces it will never be seen."
                " Mount its folder instead",
                path,
            )

    def poll(self) -> None:
        """Reload once a change has stood from one poll to the next, so not during a save."""
        before, self._seen = self._seen, self._look()
        if before == self._seen != self._loaded:
            self.reload()

    def reload(self) -> None:
        looked = self._look()
        try:
            network = load_network(self._files[0])
            self._adopt(network)
        except InputError as error:
            self.error, self._loaded = str(error), looked
            log.error("the grid is not reloaded, and the old one runs on: %s", error)
        else:
            self.error, self._files = None, network.files
            _log_doubts(network)
            self._loaded = {path: looked.get(path, now) for path, now in self._look().items()}

    def _look(self) -> dict[Path, object]:
        return {path: _identity(path) for path in self._files}


def _log_doubts(network: Network) -> None:
    for doubt in islice(doubts_of_input(network), _MOST_DOUBTS_LOGGED):
        log.warning("%s", doubt)


def _mounted_alone(paths: list[Path]) -> list[Path]:
    """As a container's may be. Only Linux tells."""
    try:
        mounts = {line.split()[4] for line in _MOUNTS.read_text(errors="replace").splitlines()}
    except OSError:
        return []
    return [path for path in paths if str(path.resolve()).replace(" ", "\\040") in mounts]


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
