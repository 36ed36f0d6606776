"""Marking plain functions to be compiled. Nothing here imports numba until one of them is called.

An equation is written once, for one case. `inlined` lets compiled code call it. `elementwise` also
lets Python call it on arrays, as it would a numpy function. `compiled` is for a whole loop.
Within `interpreted`, or with NUMBA_DISABLE_JIT=1, all run as plain Python, as a debugger needs.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from math import prod
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

from spanwatch.base.arrays import Array, take

Function = TypeVar("Function", bound=Callable[..., Any])
Record = TypeVar("Record", bound=tuple[Any, ...])
# What Python calls, and what compiled code runs in its place.
INLINED: list[tuple[Callable[..., Any], Callable[..., Any]]] = []
WITHOUT_NEW_ARRAYS: set[Callable[..., Any]] = set()
_FLOAT = np.dtype(float)
_INTERPRETED = ContextVar("interpreted", default=os.environ.get("NUMBA_DISABLE_JIT", "0") != "0")


@contextmanager
def interpreted() -> Iterator[None]:
    """For a few cases, which are done sooner than numba is imported."""
    token = _INTERPRETED.set(True)
    try:
        yield
    finally:
        _INTERPRETED.reset(token)


def inlined(function: Function) -> Function:
    """A function, or a named tuple's method. From Python it runs as it is written."""
    INLINED.append((function, function))
    return function


def compiled(function: Function) -> Function:
    @wraps(function)
    def call(*arguments: Any) -> Any:
        return _run(function, *arguments)

    return cast(Function, call)


def compiled_in_place(function: Function) -> Function:
    """Return a compiled loop that only writes into its arguments, and may make no array.

    numba then counts no references, which is most of the work where tuples hold many arrays.
    """
    WITHOUT_NEW_ARRAYS.add(function)
    return compiled(function)


def elementwise(function: Function) -> Function:
    """Its arguments and its result are numbers or tuples of them, and from Python may be arrays."""

    def loop(arguments: Any, results: Any, count: int) -> None:
        for n in range(count):
            store(results, n, call(*one_of(arguments, n)))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        shape = _shape_of(arguments)
        if not shape and _INTERPRETED.get():
            with np.errstate(all="ignore"):
                return function(*arguments)
        results, flat = _empty(_result_type(function), shape)
        _run(loop, filled(arguments, shape), flat, prod(shape))
        return results

    loop.__qualname__ = f"{function.__module__}.{function.__qualname__}"  # names its cached code
    INLINED.append((call, function))
    return cast(Function, call)


def one_of(record: Record, n: int) -> Record:
    """In compiled code: one case of a tuple of flat arrays, or of tuples of them."""
    return take(record, n)


def store(results: Any, n: int, values: Any) -> None:
    if isinstance(results, tuple):
        for column, value in zip(results, values, strict=True):
            store(column, n, value)
    else:
        results[n] = values


def scratch(size: int) -> Array:
    """In compiled code: an array of a constant size, which lasts until its function returns."""
    return np.empty(size)


def filled(record: Any, shape: tuple[int, ...] | None = None) -> Any:
    """The tuple with each of its numbers and arrays as a flat array of floats, all of one size."""
    shape = _shape_of(record) if shape is None else shape
    fields = []
    for field in record:
        if isinstance(field, tuple):
            fields.append(filled(field, shape))
        elif (
            getattr(field, "shape", None) == shape
            and field.dtype == _FLOAT
            and field.flags.carray
            and shape
        ):
            fields.append(field if len(shape) == 1 else field.reshape(-1))
        else:
            fields.append((whole := np.empty(shape)).reshape(-1))
            whole[...] = field
    return tuple.__new__(type(record), fields)


def _shape_of(record: tuple[Any, ...]) -> tuple[int, ...]:
    shapes = {
        _shape_of(field) if isinstance(field, tuple) else getattr(field, "shape", ())
        for field in record
    } - {()}
    return np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())


@cache
def _result_type(function: Callable[..., Any]) -> Any:
    return _layout(get_type_hints(function)["return"])


def _layout(annotation: Any) -> Any:
    """A tuple of the annotated class with None for each number; or None for one number."""
    if get_origin(annotation) is tuple:
        return tuple(map(_layout, get_args(annotation)))
    if isinstance(annotation, type) and issubclass(annotation, tuple):
        return tuple.__new__(annotation, map(_layout, get_type_hints(annotation).values()))
    return None


def _empty(layout: Any, shape: tuple[int, ...]) -> tuple[Any, Any]:
    """Arrays in this layout, and flat views of them."""
    if layout is None:
        return (array := np.empty(shape)), array.reshape(-1)
    arrays, flat = zip(*(_empty(field, shape) for field in layout), strict=True)
    return tuple.__new__(type(layout), arrays), flat


def _run(function: Callable[..., Any], *arguments: Any) -> Any:
    if not _INTERPRETED.get():
        return _machine_code(function)(*arguments)
    with np.errstate(all="ignore"):  # as compiled code has it
        return function(*arguments)


@cache
def _machine_code(function: Callable[..., Any]) -> Callable[..., Any]:
    from spanwatch.base.jit import dispatcher

    return dispatcher(function)
