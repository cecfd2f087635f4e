"""Compilation of the kernels, and the cache that keeps it to once for each release.

Kernels work on numpy records with named fields and allocate nothing, so they run without numba's
reference counting, and unchanged with NUMBA_DISABLE_JIT=1.
"""

import gc
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from ftcsim.execution import progress
from ftcsim.jit.cache import KernelCache
from ftcsim.jit.linking import LinkOnly

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # a numpy record; its dtype lists the fields
Array = np.ndarray[Any, Any]

IS_COMPILED = not numba.config.DISABLE_JIT
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER = OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": LinkOnly}


def kernel(function: Function) -> Function:
    """A function that only other kernels call. Left unsaid, `forceinline` would be its first caller's."""
    return cast(Function, numba.njit(forceinline=False, **INNER)(function))


def inline(function: Function) -> Function:
    """A kernel on the hot path."""
    return cast(Function, numba.njit(forceinline=True, **INNER)(function))


def rare(function: Function) -> Function:
    """A kernel that few samples call. Marked cold, it and the branches to it stay off the hot path."""
    if not IS_COMPILED:
        return function
    body = inline(function)

    def cold(*arguments: Any) -> Any:
        _mark_cold()
        return body(*arguments)

    cold.__module__, cold.__qualname__ = function.__module__, f"cold_{function.__qualname__}"
    made: Any = kernel(cold)
    made.__wrapped__ = function  # for the interpreter
    return cast(Function, made)


@intrinsic  # type: ignore[untyped-decorator]
def _mark_cold(_: Any) -> Any:
    def emit(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("cold")
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.types.void(), emit


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL, so threads share the work."""
    if not IS_COMPILED:
        return np.errstate(all="ignore")(function)
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def is_ready(entry: Any) -> bool:
    """Whether it can be called with no wait for the compiler."""
    return not IS_COMPILED or bool(entry.overloads) or entry._cache.has_code()


def switch(cases: Sequence[Any]) -> Callable[[int, tuple[Any, ...]], Any]:
    """A kernel that calls the case with a given number. Cases that repeat each other are compiled once."""
    case, count = cases[0], next((at for at, each in enumerate(cases) if each is not cases[0]), len(cases))
    if count == len(cases):
        return inline(lambda number, arguments: case(*arguments))
    rest = switch(cases[count:])
    return inline(
        lambda number, arguments: case(*arguments) if number < count else rest(number - count, arguments)
    )


@inline
def clamp(value: float, low: float, high: float) -> float:
    """NaN passes through, for the checks downstream to find."""
    return high if value > high else low if value < low else value


def record(**fields: Any) -> np.dtype[Any]:
    """A field is a type, or a (type, shape) pair."""
    assert not any(hasattr(np.void, name) for name in fields), "Python would find numpy's attribute first"
    listed = [(name, *kind) if isinstance(kind, tuple) else (name, kind) for name, kind in fields.items()]
    return np.dtype(listed, align=True)


def blank(kind: np.dtype[Any], count: int = 1) -> Array:
    """Zeroed records whose fields are attributes in Python too."""
    return np.zeros(count, (np.record, kind))


def constants(*values: int) -> list[int]:
    """Whole numbers for kernels to pass around. numba would compile a callee anew for each Python int."""
    return [cast(int, np.int64(value)) for value in values]


class _Compilations(event.Listener):  # type: ignore[misc]
    """Says when an engine is being compiled, and meanwhile holds off the collector, which only slows it."""

    depth = 0
    was_collecting = True

    def on_start(self, compilation: Any) -> None:
        if engine := _engine_of(compilation):
            if self.depth == 0:
                self.was_collecting = gc.isenabled()
                gc.disable()
            self.depth += 1
            progress.current().compiling(engine)

    def on_end(self, compilation: Any) -> None:
        if _engine_of(compilation):
            self.depth -= 1
            if self.depth == 0 and self.was_collecting:
                gc.enable()


def _engine_of(compilation: Any) -> str | None:
    module = compilation.data["dispatcher"].py_func.__module__ or ""
    return module.split(".")[1] if module.startswith(("ftcsim.loop.", "ftcsim.lifetime.")) else None


event.register("numba:compile", _Compilations())
