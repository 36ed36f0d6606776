"""All that knows of numba: how marked functions are compiled, and where the code is kept."""

import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from hashlib import blake2b
from inspect import signature
from pathlib import Path
from threading import RLock
from typing import Any

import numba
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic, overload, overload_method

from spanwatch.base import compiled

# NaN must keep its meaning, so this is not all of fastmath. With numpy's rules a division by zero
# raises nothing, which lets a loop be vectorised.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_INLINE = {"jit_options": _OPTIONS | {"forceinline": True}, "strict": False}
_PACKAGE = Path(__file__).parent.parent
_LONGEST_WAIT_S = 60
_lock = RLock()
_methods: dict[str, dict[str, Callable[..., Any]]] = {}
log = logging.getLogger(__name__)


def dispatcher(function: Callable[..., Any]) -> Callable[..., Any]:
    """Each kind of arguments is compiled when it first comes, or loaded if it has been before."""
    with _lock:
        folder, users_folder = _cache_folder(), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            options = _OPTIONS | {"_nrt": function not in compiled.WITHOUT_NEW_ARRAYS}
            made: Any = numba.njit(cache=folder is not None, nogil=True, **options)(function)
        finally:
            numba.config.CACHE_DIR = users_folder
    compile_or_load = made.compile

    def in_turn(argument_types: Any) -> Any:
        with _lock, _alone_in(folder), event.install_listener("numba:compile", _Announcer()):
            _register_inlined()
            return compile_or_load(argument_types)

    made.compile = in_turn
    callable_: Callable[..., Any] = made
    return callable_


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        _announce()

    def on_end(self, _: Any) -> None:
        pass


@cache
def _announce() -> None:
    kept = f"The result is kept in {folder}" if (folder := _cache_folder()) else _NOT_KEPT
    log.warning("Compiling for this machine, which takes up to a minute. %s.", kept)


_NOT_KEPT = "No folder can keep the result, so set NUMBA_CACHE_DIR to a writable one"


@cache
def _cache_folder() -> Path | None:
    """numba looks only at a function's own file, so the folder is named after all that compile."""
    digest = blake2b(digest_size=8)
    for path in sorted(_PACKAGE.rglob("*.py")):
        if b"base.compiled" in (source := path.read_bytes()) or path.parent.name == "base":
            digest.update(source)
    users = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    for base in (os.environ.get("NUMBA_CACHE_DIR"), _PACKAGE / "__pycache__", users):
        with suppress(OSError, RuntimeError):  # the latter for a user with no home
            if base:
                folder = Path(base, f"spanwatch-{digest.hexdigest()}").expanduser()
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


@contextmanager
def _alone_in(folder: Path | None) -> Iterator[None]:
    """Two processes that both added to numba's cache could give each other's code a wrong name."""
    if folder is None or sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor, deadline = os.open(folder, os.O_RDONLY), time.monotonic() + _LONGEST_WAIT_S
    try:
        while time.monotonic() < deadline:  # the holder may be frozen
            with suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.01)
        yield
    finally:
        os.close(descriptor)


def _register_inlined() -> None:
    while compiled.INLINED:
        called, function = compiled.INLINED.pop()
        owner, _, name = function.__qualname__.rpartition(".")
        overload(called, **_INLINE)(_always(function))
        if owner:
            if name not in _methods:
                overload_method(types.BaseNamedTuple, name, **_INLINE)(_by_class(function))
            _methods.setdefault(name, {})[f"{function.__module__}.{owner}"] = function


def _always(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *_: function


def _by_class(method: Callable[..., Any]) -> Callable[..., Any]:
    """Chooses among the methods of this name, which must all take the same parameters."""

    def choose(*arguments: Any) -> Any:
        owner = arguments[0].instance_class
        return _methods[method.__name__].get(f"{owner.__module__}.{owner.__name__}")

    choose.__signature__ = signature(method)  # type: ignore[attr-defined]
    return choose


def _scopes(builder: Any, own: str, other: str) -> Iterator[tuple[str, Any]]:
    """Tells LLVM that no result is written over an argument, so that it may vectorise."""
    module = builder.module
    for kind, name in (("alias.scope", own), ("noalias", other)):
        scope = module.add_metadata([name, module.add_metadata(["spanwatch"])])
        yield kind, module.add_metadata([scope])


def _one_type(record: Any) -> Any:
    if isinstance(record, types.Array):
        return record.dtype
    fields = [_one_type(field) for field in record]
    return types.BaseTuple.from_types(fields, getattr(record, "instance_class", None))


@intrinsic  # type: ignore[untyped-decorator]
def _one_of(_: Any, record: Any, n: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        def load(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                data = context.make_array(kind)(context, builder, value).data
                loaded = builder.load(builder.gep(data, [given[1]], inbounds=True))
                for metadata in _scopes(builder, "arguments", "results"):
                    loaded.set_metadata(*metadata)
                # A truth value is a byte in an array, and a bit outside one.
                return context.data_model_manager[kind.dtype].from_data(builder, loaded)
            fields = map(load, kind, cgutils.unpack_tuple(builder, value))
            return context.make_tuple(builder, _one_type(kind), list(fields))

        return load(record, given[0])

    return _one_type(record)(record, types.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def _store(_: Any, results: Any, n: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        def store(kind: Any, array: Any, value_kind: Any, value: Any) -> None:
            if isinstance(kind, types.Array):
                data = context.make_array(kind)(context, builder, array).data
                number = context.cast(builder, value, value_kind, kind.dtype)
                number = context.data_model_manager[kind.dtype].as_data(builder, number)
                stored = builder.store(number, builder.gep(data, [given[1]], inbounds=True))
                for metadata in _scopes(builder, "results", "arguments"):
                    stored.set_metadata(*metadata)
                return
            arrays, fields = (cgutils.unpack_tuple(builder, each) for each in (array, value))
            for field in zip(kind, arrays, value_kind, fields, strict=True):
                store(*field)

        store(results, given[0], values, given[2])
        return context.get_dummy_value()

    return types.none(results, types.intp, values), generate


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _on_the_stack(_: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        number = context.get_value_type(types.float64)
        return cgutils.alloca_once(builder, number, size=size.literal_value)

    return types.CPointer(types.float64)(size), generate


overload(compiled.one_of, **_INLINE)(_always(lambda record, n: _one_of(record, n)))
overload(compiled.store, **_INLINE)(_always(lambda results, n, values: _store(results, n, values)))
# Written into its caller, on whose stack the array then lies.
overload(compiled.scratch, inline="always", prefer_literal=True)(
    lambda size: lambda size: numba.carray(_on_the_stack(size), size)
)
