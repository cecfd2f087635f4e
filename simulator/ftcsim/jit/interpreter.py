"""Kernels run as plain Python, for a job that is over sooner than they would compile.

An entry is copied as a plain function, and so is every kernel that it reaches. Its records are mirrored as
objects and lists, which Python reaches ten times as fast as numpy's fields. Nothing is written back until
the call has ended, so one that takes too long can be dropped and made again, compiled.
"""

import ctypes
import inspect
import time
from collections.abc import Callable
from functools import cache
from types import CellType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ftcsim.jit import machine
from ftcsim.jit.checked import IS_CHECKED, CheckedList
from ftcsim.jit.kernels import is_entry
from ftcsim.jit.layout import has_parts, whole_record

SECONDS = 3.0  # of CPU time in one process, after which compiling pays
LARGEST_ARRAY = 200_000  # that is worth mirroring

seconds_left = SECONDS
_deadline = 0.0


class Finished(NamedTuple):
    """A call that the interpreter saw through."""

    result: Any


def attempt(entry: Any, arguments: tuple[Any, ...]) -> Finished | None:
    """Interpret a call. Return None, with the arguments unchanged, if it has to be compiled after all.

    That is so when time runs out, and when Python raises where machine code would go on with NaN or infinity.
    """
    global seconds_left, _deadline
    began = time.process_time()
    _deadline = began + seconds_left
    originals = [whole_record(each) if has_parts(each) else each for each in arguments]
    if seconds_left <= 0 or any(np.size(each) > LARGEST_ARRAY for each in originals):
        return None

    mirrors = {_identity(each): _mirror(each) for each in originals}  # one, if an argument is given twice
    try:
        with np.errstate(all="ignore"):
            result = _as_python(entry)(*(mirrors[_identity(each)] for each in originals))
    except (ArithmeticError, ValueError, TimeoutError):
        seconds_left = 0.0
        return None

    for original in originals:
        if isinstance(original, np.ndarray | np.void):
            _write_back(original, mirrors[_identity(original)])
    seconds_left -= time.process_time() - began
    return Finished(result)


def _identity(argument: Any) -> object:
    """Return what two arguments have in common if they are the same memory."""
    if isinstance(argument, np.void):  # numpy makes a new object each time that it hands out a record
        return id(argument.base), argument.dtype
    return id(argument)


# Mirrors of the data.


class _RecordMirror:
    """A record as an object. The `__slots__` of a subclass are its fields."""

    __slots__: tuple[str, ...] = ()


@cache
def _mirror_class(field_names: tuple[str, ...]) -> type[_RecordMirror]:
    return type("Mirror", (_RecordMirror,), {"__slots__": field_names})


def _mirror(value: Any) -> Any:
    """Return a copy of a record, an array or a number, in Python's own types."""
    if isinstance(value, np.void):
        return _mirror_record(value)
    if isinstance(value, np.ndarray):
        return [_mirror_record(each) for each in value] if value.dtype.names else value.tolist()
    if isinstance(value, np.uint64):  # its arithmetic must wrap round, which Python's does not
        return value
    if isinstance(value, np.generic):
        return value.item()
    return value


def _mirror_record(record: Any) -> _RecordMirror:
    mirror = _mirror_class(record.dtype.names)()
    for name in record.dtype.names:
        field = _mirror(record[name])
        if IS_CHECKED and isinstance(field, list):
            field = CheckedList(name, field)
        setattr(mirror, name, field)
    return mirror


def _write_back(target: Any, mirror: Any) -> None:
    """Copy a mirror's values into the record or array that it was made from."""
    if isinstance(target, np.void):
        for name in mirror.__slots__:
            if isinstance(target[name], np.ndarray | np.void):
                _write_back(target[name], getattr(mirror, name))
            else:
                target[name] = getattr(mirror, name)
    elif target.dtype.names:
        for record, record_mirror in zip(target, mirror, strict=True):
            _write_back(record, record_mirror)
    else:
        target[:] = mirror


def _copy_mirror(target: Any, source: Any) -> None:
    """Do what `machine.copy_record` does. The target keeps its own lists and inner records."""
    if isinstance(source, _RecordMirror):
        for name in source.__slots__:
            value = getattr(source, name)
            if isinstance(value, list | _RecordMirror):
                _copy_mirror(getattr(target, name), value)
            else:
                setattr(target, name, value)
        return
    for index, value in enumerate(source):
        if isinstance(value, list | _RecordMirror):
            _copy_mirror(target[index], value)
        else:
            target[index] = value


def _call_native_on_mirror(address: int, numbers: list[float], at: int, first: float, second: float) -> float:
    """Do what `machine.call_native` does, through a copy of the list that machine code can read."""
    numbers[at]  # raises if it is out of range
    buffer = (ctypes.c_double * len(numbers))(*numbers)
    pointer = ctypes.addressof(buffer) + ctypes.sizeof(ctypes.c_double) * at
    result = machine.Native(address)(pointer, first, second)
    numbers[:] = buffer
    return float(result)


# Copies of the code.

_copies: dict[Any, Any] = {machine.copy_record: _copy_mirror, machine.call_native: _call_native_on_mirror}
_globals_by_module: dict[str, dict[str, Any]] = {}  # which the copies read in place of their module's


def _as_python(value: Any) -> Any:
    """Return what interpreted code uses in place of a kernel, or of anything else that a kernel refers to."""
    if isinstance(value, np.int64):
        return int(value)
    if isinstance(value, ModuleType) and value.__name__.startswith("ftcsim."):
        return _ModuleAsPython(value)
    function = inspect.unwrap(value) if callable(value) else None
    is_ours = isinstance(function, FunctionType) and function.__module__.startswith("ftcsim.")
    if not (is_ours or is_entry(value)):
        return value
    if function not in _copies:
        _copy_function(function, watches_deadline=is_entry(value))
    return _copies[function]


def _copy_function(function: Any, watches_deadline: bool) -> None:
    """Add to `_copies` a function with the same code, whose closure and globals are copies too."""
    module_name = function.__globals__["__name__"]
    own_globals = _globals_by_module.setdefault(module_name, {"__builtins__": __builtins__})
    closure = tuple(CellType(_as_python(cell.cell_contents)) for cell in function.__closure__ or ())
    copy = FunctionType(function.__code__, own_globals, argdefs=function.__defaults__, closure=closure)
    _copies[function] = _with_deadline(copy) if watches_deadline else copy
    # The globals come last, as they may lead back to this function.
    for name in function.__code__.co_names:
        if name in function.__globals__ and name not in own_globals:
            own_globals[name] = _as_python(function.__globals__[name])


def _with_deadline(entry: Callable[..., Any]) -> Callable[..., Any]:
    """Make an entry check the time. A long job calls one for each frame of samples."""

    def call(*arguments: Any) -> Any:
        if time.process_time() > _deadline:
            raise TimeoutError
        return entry(*arguments)

    return call


class _ModuleAsPython:
    """Stands for one of ftcsim's modules, and copies each of its members on first use."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        member = _as_python(getattr(self._module, name))
        setattr(self, name, member)
        return member
