"""A study's work in progress on disk, from which it resumes after an interruption."""

import os
import pickle
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from tempfile import TemporaryDirectory
from time import time
from typing import Any

import spanwatch
from spanwatch.base.errors import InputError

_KEPT_FOR_S = 30 * 86400


class Folder:
    """What it holds is run as code when it is loaded, so it is the user's alone."""

    def __init__(self, path: Path, lasts: bool) -> None:
        """Note where the folder is, and whether it outlasts this run."""
        self.path = path
        self.lasts = lasts

    def save(self, name: str, content: object) -> None:
        """Write something under a name, so that a crash leaves either the old or the new."""
        try:
            with (self.path / "new").open("wb") as file:
                pickle.dump(content, file, pickle.HIGHEST_PROTOCOL)
                file.flush()
                os.fsync(file.fileno())
            (self.path / "new").replace(self.path / name)
        except OSError as error:
            raise InputError(
                f"cannot keep the study's work in {self.path}: {error.strerror}. Make room, or name"
                " another folder in XDG_CACHE_HOME"
            ) from None

    def has(self, name: str) -> bool:
        """Return whether a later run would find something under this name."""
        return self.lasts and (self.path / name).exists()

    def load(self, name: str) -> Any:
        """Return what was saved under a name, or None if nothing was."""
        with suppress(FileNotFoundError), (self.path / name).open("rb") as file:
            return pickle.load(file)
        return None


@contextmanager
def folder_for(identity: str) -> Iterator[Folder]:
    """Yield a study's folder, which outlives a block that fails after saving progress.

    Where the user has no cache, or the same study is running already, it is a temporary one.
    """
    with ExitStack() as stack:
        try:
            home = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser()
            studies = home / "spanwatch-studies"
            studies.mkdir(0o700, parents=True, exist_ok=True)
            _clear_abandoned(studies)
            path = studies / identity
            path.mkdir(0o700, exist_ok=True)
            stack.enter_context(_alone_in(path))
            folder = Folder(path, lasts=True)
        except (OSError, RuntimeError):  # the latter for a user with no home
            folder = Folder(Path(stack.enter_context(TemporaryDirectory())), lasts=False)
        ended_well = False
        try:
            yield folder
            ended_well = True
        finally:
            if ended_well or not folder.has("progress"):
                shutil.rmtree(folder.path, ignore_errors=True)


@cache
def software_digest() -> str:
    """Return a hash of the source. Work is shared with, or taken up from, only the same code."""
    digest = blake2b(digest_size=8)
    for path in sorted(Path(spanwatch.__file__).parent.glob("[!_]*/**/*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _clear_abandoned(studies: Path) -> None:
    """Delete the work of studies that nobody has taken up for a month."""
    for path in studies.iterdir():
        with suppress(OSError):
            if time() - path.stat().st_mtime > _KEPT_FOR_S:
                shutil.rmtree(path)


@contextmanager
def _alone_in(path: Path) -> Iterator[None]:
    """Yield once a folder is locked for a block. Raise OSError if another process has it."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    with (path / "lock").open("w") as file:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
