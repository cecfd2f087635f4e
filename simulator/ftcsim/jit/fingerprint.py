"""What a kernel's machine code depends on, as a digest that is the same in every process.

numba builds into a kernel every kernel that it calls, and the value of every constant that those read,
whichever module they come from. The fingerprint follows the same references. So it changes with all that can
reach the machine code, and with nothing else: no message, comment, docstring or line number is part of it.
"""

import hashlib
from collections.abc import Iterator, Sequence
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from ftcsim.jit.parts import parts_of


def of_function(function: Any) -> str:
    """Return a digest of a function's code, and of every function and value that it can reach."""
    return _digest(_Description(function).lines)


def of_signature(argument_types: Sequence[Any]) -> str:
    """Return a digest of the numba types that a kernel is compiled for."""
    return _digest([_describe_type(each) for each in argument_types])


def _digest(lines: list[str]) -> str:
    return hashlib.sha256(repr(lines).encode()).hexdigest()[:24]


def _describe_type(kind: Any) -> str:
    """Spell out what a type's name leaves out: the fields of a named tuple, and the parts of a record."""
    if isinstance(kind, types.BaseTuple):
        fields = getattr(kind, "fields", ())
        return f"{type(kind).__name__} {fields} {[_describe_type(each) for each in kind]}"
    if isinstance(kind, types.Array):
        return f"{kind.name} of {_describe_type(kind.dtype)}"
    return f"{kind.name} {parts_of(kind)}"


class _Description:
    """One line of text for each function that a given function can reach, itself included."""

    def __init__(self, root: FunctionType) -> None:
        self._functions = [root]
        self._numbers = {root: 0}
        self._open_modules: list[ModuleType] = []
        self.lines: list[str] = []
        while len(self.lines) < len(self._functions):  # describing one function may find more
            self.lines.append(self._function(self._functions[len(self.lines)]))

    def _function(self, function: FunctionType) -> str:
        # Globals and attributes share one list of names, so a few more values are followed than are read.
        names = sorted({name for code in _with_inner_code(function.__code__) for name in code.co_names})
        values = [
            self._code(function.__code__, function.__doc__),
            self._members(function.__globals__, names),
            [self._value(cell.cell_contents, names) for cell in function.__closure__ or ()],
            self._value(function.__defaults__, names),
            self._members(function.__kwdefaults__ or {}, sorted(function.__kwdefaults__ or {})),
        ]
        return f"{function.__module__}.{function.__qualname__} {values}"

    def _code(self, code: CodeType, docstring: str | None = None) -> str:
        constants = list(code.co_consts)
        if docstring and constants[:1] == [docstring]:
            constants[0] = "the docstring"
        described = [self._value(each, ()) for each in constants]
        arguments = (code.co_argcount, code.co_kwonlyargcount, code.co_flags)
        names = (code.co_names, code.co_varnames, code.co_freevars)
        return f"{code.co_code.hex()} {code.co_exceptiontable.hex()} {arguments} {names} {described}"

    def _members(self, namespace: dict[str, Any], names: Sequence[str]) -> str:
        return " ".join(
            f"{name}={self._value(namespace[name], names)}" for name in names if name in namespace
        )

    def _value(self, value: Any, names: Sequence[str]) -> str:
        """Describe a value. `names` are those that the function which refers to it uses."""
        if is_jitted(value):
            return f"kernel {self._value(value.py_func, names)} {value.targetoptions} {value.locals}"
        if isinstance(value, FunctionType):
            return self._reference(value)
        if isinstance(value, ModuleType):
            return self._module(value, names)
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, tuple):
            return f"{_describe_class(type(value))} {[self._value(each, names) for each in value]}"
        return _describe_data(value)

    def _reference(self, function: FunctionType) -> str:
        """Name a function by its place in the list, to which it is added if it is new."""
        if _is_numerical_library(function.__module__):
            return f"{function.__module__}.{function.__qualname__}"
        if function not in self._numbers:
            self._numbers[function] = len(self._functions)
            self._functions.append(function)
        return f"function {self._numbers[function]}"

    def _module(self, module: ModuleType, names: Sequence[str]) -> str:
        if _is_numerical_library(module.__name__) or module in self._open_modules:
            return module.__name__
        self._open_modules.append(module)  # two modules may import each other
        members = self._members(vars(module), names)
        self._open_modules.pop()
        return f"{module.__name__}({members})"


def _describe_data(value: Any) -> str:
    if isinstance(value, type):
        return _describe_class(value)
    if isinstance(value, Enum):
        return f"{value.name} of {_describe_class(type(value))}"
    if isinstance(value, np.ndarray | np.generic):
        return f"{type(value).__name__} {value.dtype} {value.shape} {value.strides} {value.tobytes().hex()}"
    if isinstance(value, frozenset):  # as in `x in {1, 2}`. Its order differs between processes
        return repr(sorted(map(_describe_data, value)))
    try:
        numba.typeof(value)
    except ValueError:
        return "nothing that a kernel can use"
    return repr(value)


def _describe_class(kind: type) -> str:
    if issubclass(kind, Enum):
        contents: object = [(name, member.value) for name, member in kind.__members__.items()]
    else:
        contents = (getattr(kind, "_fields", None), getattr(kind, "_field_defaults", None))  # a named tuple's
    return f"{kind.__module__}.{kind.__qualname__} {contents}"


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _is_numerical_library(module: str | None) -> bool:
    """Return whether a module is one whose version already names the cache's folder."""
    return (module or "").partition(".")[0] in ("builtins", "math", "numpy", "numba", "llvmlite")
