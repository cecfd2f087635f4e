"""Digests that tell whether two runs have the same program and the same Python objects.

A checkpoint may be resumed only with the same inputs, and those include a user's functions. Pickling would
name a function without its code, so `digest` takes an object apart instead, down to plain values. A function
is its code, its defaults, its closure and the globals that it reads. An installed library is not taken apart,
but stands for itself by its name and version.
"""

import dis
import hashlib
import sys
import sysconfig
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ftcsim.spec import bundled
from ftcsim.version import __version__

PLAIN_TYPES = (type(None), bool, int, float, complex, str, bytes)
# The members of a class that say nothing about how it behaves.
BOOKKEEPING = {"__dict__", "__weakref__", "__module__", "__slotnames__", "__firstlineno__", "_abc_impl"}
# What a code object does, apart from where it was written.
CODE_PARTS = ("co_code", "co_consts", "co_names", "co_varnames", "co_argcount", "co_exceptiontable")

Names = tuple[str, ...]  # the globals and attributes that a function's code mentions


@cache
def release() -> str:
    """Return ftcsim's version with a digest of its code, as two checkouts of one version may differ."""
    package = Path(__file__).parents[1]
    files = sorted(package.rglob("*.py"), key=lambda path: path.parts)
    files.append(bundled.folder("model") / "data" / "part_library.csv")
    content = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)
    return f"{__version__} ({hashlib.sha256(content).hexdigest()[:12]})"


def digest(thing: object) -> str:
    """Return a digest of any object and all that it refers to, which is the same in every process."""
    try:
        return _Digester().digest(thing, ())
    except RecursionError:
        return uuid.uuid4().hex  # what cannot be compared is never the same


class _Digester:
    """Walks the objects that one object refers to, and visits each of them once."""

    def __init__(self) -> None:
        self._digests: dict[tuple[int, Names], str] = {}  # by the object's id
        self._kept_alive: list[object] = []  # or an id could pass to another object

    def digest(self, value: object, names: Names) -> str:
        """Return a value's digest. `names` are those of the nearest function that refers to it."""
        if type(value) is int:
            return hex(value)  # repr refuses a very long one
        if type(value) in PLAIN_TYPES:
            return repr(value)
        if isinstance(value, FunctionType):
            names = _names_in(value.__code__)
        # Two functions may use different members of one module.
        key = (id(value), names if isinstance(value, ModuleType) else ())
        if key not in self._digests:
            self._kept_alive.append(value)
            self._digests[key] = "itself"  # for any of its parts that refers back to it
            self._digests[key] = self._digest_of_parts(value, names)
        return self._digests[key]

    def _digest_of_parts(self, value: object, names: Names) -> str:
        parts = [self.digest(part, names) for part in _parts(value, names)]
        if isinstance(value, set | frozenset):
            parts.sort()  # a set's order differs between processes
        text = repr([type(value).__qualname__, parts])
        return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _parts(value: Any, names: Names) -> list[object]:
    """Return the objects that decide how an object behaves."""
    if type(value) in (list, tuple, set, frozenset):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, CodeType):
        return [getattr(value, part) for part in CODE_PARTS]
    if isinstance(value, FunctionType):
        return _parts_of_function(value)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, ModuleType):
        return _parts_of_module(value, names)
    if isinstance(value, type):
        return _parts_of_class(value)
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if _is_library_wrapper(value):
        return [value.__wrapped__, getattr(value, "targetoptions", None)]  # numba's options, if it has any
    return _parts_of_instance(value)


def _parts_of_function(function: FunctionType) -> list[object]:
    attached: list[object] = [function.__defaults__, function.__kwdefaults__, vars(function)]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            attached.append(cell.cell_contents)
    if library := _library_version(function.__globals__.get("__name__")):
        return [library, function.__qualname__, *attached]
    return [function.__code__, *attached, *_globals_and_imports(function)]


def _globals_and_imports(function: FunctionType) -> list[object]:
    """Return the value of each global that a function reads, and each module that it imports."""
    found: list[object] = []
    for code in _with_inner_code(function.__code__):
        for instruction in dis.get_instructions(code):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                found.append(function.__globals__.get(instruction.argval))
            elif instruction.opname == "IMPORT_NAME":
                with suppress(ImportError, ValueError):
                    found.append(import_module(instruction.argval))
    return found


def _parts_of_module(module: ModuleType, names: Names) -> list[object]:
    """Return the members that a function names. If it names none, it may reach any."""
    if library := _library_version(module.__name__):
        return [library]
    members = vars(module)
    used = [name for name in names if name in members]
    if not used:
        used = [name for name in members if not name.startswith("__")]
    return [(name, members[name]) for name in used]


def _parts_of_class(kind: type) -> list[object]:
    if library := _library_version(kind.__module__):
        return [kind.__qualname__, library]
    members = [(name, member) for name, member in vars(kind).items() if name not in BOOKKEEPING]
    return [kind.__qualname__, *kind.__bases__, *members]


def _is_library_wrapper(value: object) -> bool:
    """Return whether this is a function that a library has wrapped, as `numba.njit` and `cache` do."""
    is_wrapper = "__wrapped__" in getattr(value, "__dict__", ())
    return is_wrapper and _library_version(type(value).__module__) is not None


def _parts_of_instance(value: Any) -> list[object]:
    """Return what pickle would rebuild an object from, or failing that its attributes."""
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:  # an open file, a lock or native code
        items = list(value.items()) if isinstance(value, Mapping) else []
        return [type(value), getattr(value, "__dict__", None), *items]
    if isinstance(recipe, str):  # the name of a global
        return [type(value), recipe]
    ingredients = [list(each) if isinstance(each, Iterator) else each for each in recipe]
    return [type(value), *ingredients]


def _names_in(code: CodeType) -> Names:
    return tuple(sorted({name for each in _with_inner_code(code) for name in each.co_names}))


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _library_version(module: str | None) -> str | None:
    """Return the name and version of a module that is Python's or is installed, or None for a user's."""
    package_name = (module or "").partition(".")[0]
    package = sys.modules.get(package_name)
    file = Path(getattr(package, "__file__", None) or "")
    version = getattr(package, "__version__", None)

    is_built_in = not file.name
    is_in_stdlib = file.is_relative_to(sysconfig.get_path("stdlib"))
    is_pythons_own = package_name in sys.stdlib_module_names and (is_built_in or is_in_stdlib)
    is_installed = bool(version) and ("site-packages" in file.parts or "dist-packages" in file.parts)
    if is_pythons_own or is_installed or package_name == "ftcsim":
        return f"{module} {version}"
    return None
