"""Kernels run as plain Python, for a job that is over sooner than they would compile.

Their records are mirrored as objects and lists, which Python reaches ten times as fast. Nothing is written
back until a call has ended, so one that takes too long can be dropped and made again, compiled.
"""

import ctypes
import inspect
import time
from collections.abc import Callable
from functools import cache
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ftcsim.jit import machine

SECONDS = 3.0  # in one process, after which compiling pays
LARGEST_ARRAY = 200_000

seconds_left = SECONDS
_deadline = 0.0


def attempt(entry: Any, arguments: tuple[Any, ...]) -> tuple[Any] | None:
    """The entry's result, or None. Python also raises where the machine would go on with NaN or infinity."""
    global seconds_left, _deadline
    began = time.process_time()
    _deadline, wholes = began + seconds_left, [_whole(each) for each in arguments]
    if seconds_left <= 0 or any(np.size(each) > LARGEST_ARRAY for each in wholes):
        return None
    try:
        mirrors = {_address(each): _mirror(each) for each in wholes}
        with np.errstate(all="ignore"):
            result = _plain(entry)(*(mirrors[_address(each)] for each in wholes))
    except (ArithmeticError, ValueError, TimeoutError):
        seconds_left = 0.0
        return None
    for each in wholes:
        if isinstance(each, np.ndarray | np.void):
            _write_back(each, mirrors[_address(each)])
    seconds_left -= time.process_time() - began
    return (result,)


def _whole(argument: Any) -> Any:
    """A kernel is given only the header of a record with parts."""
    is_header = isinstance(argument, np.void) and "bytes_in_all" in (argument.dtype.names or ())
    return argument.base.base[0] if is_header else argument


def _address(argument: Any) -> object:
    return (id(argument.base), argument.dtype) if isinstance(argument, np.void) else id(argument)


def _mirror(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return [_mirror(each) for each in value] if value.dtype.names else value.tolist()
    if isinstance(value, np.void):
        made = _class_for(value.dtype.names)()
        for name in made.__slots__:
            setattr(made, name, _mirror(value[name]))
        return made
    is_plain = isinstance(value, np.generic) and not isinstance(value, np.uint64)  # which must wrap round
    return value.item() if is_plain else value


@cache
def _class_for(names: tuple[str, ...]) -> type:
    return type("Mirror", (), {"__slots__": names})


def _write_back(target: Any, mirror: Any) -> None:
    if isinstance(target, np.void):
        for name in mirror.__slots__:
            if isinstance(target[name], np.ndarray | np.void):
                _write_back(target[name], getattr(mirror, name))
            else:
                target[name] = getattr(mirror, name)
    elif target.dtype.names:
        for each, own in zip(target, mirror, strict=True):
            _write_back(each, own)
    else:
        target[:] = mirror


def _copy_record(target: Any, source: Any) -> None:
    """Of a record with no lists in it, which is all that a run copies."""
    for name in source.__slots__:
        setattr(target, name, getattr(source, name))


def _call_native(address: int, numbers: list[float], at: int, first: float, second: float) -> float:
    buffer = (ctypes.c_double * len(numbers))(*numbers)
    result = machine.Native(address)(ctypes.addressof(buffer) + 8 * at, first, second)
    numbers[:] = buffer
    return float(result)


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, found := _plain(getattr(self._module, name)))
        return found


_spaces: dict[int, dict[str, Any]] = {}
_copies: dict[Any, Any] = {machine.copy_record: _copy_record, machine.call_native: _call_native}


def _plain(thing: Any) -> Any:
    """A kernel as a function that calls only such functions, or anything else that a kernel refers to."""
    if isinstance(thing, np.int64):
        return int(thing)
    if isinstance(thing, ModuleType) and thing.__name__.startswith("ftcsim."):
        return _Module(thing)
    function = inspect.unwrap(thing) if callable(thing) else None
    if not isinstance(function, FunctionType) or not function.__module__.startswith("ftcsim."):
        return thing
    if function not in _copies:
        space = _spaces.setdefault(id(function.__globals__), {"__builtins__": __builtins__})
        cells = tuple(CellType(_plain(each.cell_contents)) for each in function.__closure__ or ())
        made = FunctionType(function.__code__, space, closure=cells)
        _copies[function] = _watched(made) if getattr(thing, "targetoptions", {}).get("nogil") else made
        for name in function.__code__.co_names:
            if name in function.__globals__ and name not in space:
                space[name] = _plain(function.__globals__[name])
    return _copies[function]


def _watched(entry: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        if time.process_time() > _deadline:
            raise TimeoutError
        return entry(*arguments)

    return call
