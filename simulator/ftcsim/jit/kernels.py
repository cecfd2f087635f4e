"""The decorators that make a function a kernel, and the records that kernels work on.

Kernels work on numpy records with named fields and allocate nothing, so they run without numba's reference
counting, and unchanged with NUMBA_DISABLE_JIT=1. README.md in this folder gives the design.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from ftcsim.execution import progress
from ftcsim.jit.cache import KernelCache
from ftcsim.jit.linking import LinkOnlyCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # a numpy record; its dtype lists the fields
Array = np.ndarray[Any, Any]

IS_COMPILED = not numba.config.DISABLE_JIT
OPTIONS = {
    "_nrt": False,  # no reference counting
    "error_model": "numpy",  # a division by zero gives infinity or NaN, and raises nothing
    "no_cfunc_wrapper": True,
}
INNER_OPTIONS = OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}


def entry(function: Function) -> Function:
    """Make a kernel that Python calls. It is kept in the cache, and releases the GIL for other threads."""
    if not IS_COMPILED:
        return np.errstate(all="ignore")(function)
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Make a kernel that only other kernels call."""
    # Left unsaid, `forceinline` would be taken from its first caller.
    return cast(Function, numba.njit(forceinline=False, **INNER_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Make a kernel whose code is copied into each caller. It is for those that nearly every sample calls."""
    return cast(Function, numba.njit(forceinline=True, **INNER_OPTIONS)(function))


def rare(function: Function) -> Function:
    """Make a kernel that few samples call. LLVM keeps it, and the branches to it, off the usual path."""
    if not IS_COMPILED:
        return function
    body = inline(function)

    def cold(*arguments: Any) -> Any:
        _mark_caller_cold()
        return body(*arguments)

    # numba names the machine code after the function, and each needs a name of its own.
    cold.__module__ = function.__module__
    cold.__qualname__ = f"cold_{function.__qualname__}"
    dispatcher: Any = kernel(cold)
    dispatcher.__wrapped__ = function  # for the interpreter
    return cast(Function, dispatcher)


@intrinsic  # type: ignore[untyped-decorator]
def _mark_caller_cold(typing_context: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("cold")
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.types.void(), emit


def is_entry(value: object) -> bool:
    """Return whether a value is a function that `entry` has handed to the compiler."""
    return isinstance(getattr(value, "_cache", None), KernelCache)


def is_ready(entry: Any) -> bool:
    """Return whether an entry can be called with no wait for the compiler."""
    return not IS_COMPILED or bool(entry.overloads) or entry._cache.has_code()


def switch(cases: Sequence[Any]) -> Callable[[int, tuple[Any, ...]], Any]:
    """Return a kernel `call(number, arguments)` that does `cases[number](*arguments)`, as numba cannot.

    It is a chain of comparisons, in which neighbouring cases that are the same kernel share one link.
    """
    first_case = cases[0]
    repeats = 1
    while repeats < len(cases) and cases[repeats] is first_case:
        repeats += 1

    def call_only_case(number: int, arguments: tuple[Any, ...]) -> Any:
        return first_case(*arguments)

    if repeats == len(cases):
        return inline(call_only_case)
    call_later_case = switch(cases[repeats:])

    def call_case(number: int, arguments: tuple[Any, ...]) -> Any:
        if number < repeats:
            return first_case(*arguments)
        return call_later_case(number - repeats, arguments)

    return inline(call_case)


@inline
def clamp(value: float, low: float, high: float) -> float:
    """Hold a value between two limits. NaN passes through, for the checks downstream to find."""
    if value > high:
        return high
    if value < low:
        return low
    return value


def record(**fields: Any) -> np.dtype[Any]:
    """Return the type of a record. Each field is a type, or a (type, shape) pair for an array."""
    assert not any(hasattr(np.void, name) for name in fields), "Python would find numpy's attribute first"
    listed = [(name, *kind) if isinstance(kind, tuple) else (name, kind) for name, kind in fields.items()]
    return np.dtype(listed, align=True)


def blank(kind: np.dtype[Any], count: int = 1) -> Array:
    """Return an array of zeroed records, whose fields are attributes in Python too."""
    return np.zeros(count, (np.record, kind))


class _CompilingNotice(event.Listener):  # type: ignore[misc]
    """Tells the user when one of the two large engines is being compiled."""

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        for engine in ("loop", "lifetime"):
            if module.startswith(f"ftcsim.{engine}."):
                progress.current().compiling(engine)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompilingNotice())
