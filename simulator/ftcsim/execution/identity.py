"""Digests that tell whether two runs have the same program and the same Python objects."""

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

PLAIN = (type(None), bool, int, float, complex, str, bytes)
BOOKKEEPING = {"__dict__", "__weakref__", "__module__", "__slotnames__", "__firstlineno__", "_abc_impl"}
CODE_PARTS = ("co_code", "co_consts", "co_names", "co_varnames", "co_argcount", "co_exceptiontable")


@cache
def release() -> str:
    """The version, and a digest of the code: two checkouts of one version may compute differently."""
    package = Path(__file__).parents[1]
    files = sorted(package.rglob("*.py"), key=lambda path: path.parts)
    files.append(bundled.folder("model") / "data" / "part_library.csv")
    content = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)
    return f"{__version__} ({hashlib.sha256(content).hexdigest()[:12]})"


def digest(thing: object) -> str:
    """Of any object and all that it refers to, the same in every process. Addresses play no part."""
    known: dict[tuple[int, tuple[str, ...]], tuple[object, str]] = {}  # it is kept, or its id could be reused

    def visit(value: object, names: tuple[str, ...]) -> str:
        if type(value) in PLAIN:
            return hex(value) if type(value) is int else repr(value)
        if isinstance(value, FunctionType):
            names = tuple(sorted({name for code in _nested(value.__code__) for name in code.co_names}))
        key = id(value), names if isinstance(value, ModuleType) else ()
        if key not in known:
            known[key] = value, "itself"
            parts = [visit(part, names) for part in _parts(value, names)]
            text = repr(
                [type(value).__qualname__, sorted(parts) if isinstance(value, set | frozenset) else parts]
            )
            known[key] = value, hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
        return known[key][1]

    try:
        return visit(thing, ())
    except RecursionError:
        return uuid.uuid4().hex  # what cannot be compared is never the same


def _parts(value: Any, names: tuple[str, ...]) -> list[object]:
    """What decides how an object behaves. `names` are those that the function which holds it uses."""
    if type(value) in (list, tuple, set, frozenset):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if isinstance(value, np.ndarray) and type(value) is np.ndarray and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, CodeType):
        return [getattr(value, part) for part in CODE_PARTS]
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, ModuleType):
        used = [name for name in names if name in vars(value)]
        used = used or [name for name in vars(value) if not name.startswith("__")]
        return _library(value.__name__) or [(name, vars(value)[name]) for name in used]
    if isinstance(value, type):
        members = [each for each in vars(value).items() if each[0] not in BOOKKEEPING]
        return [value.__qualname__, *(_library(value.__module__) or [*value.__bases__, *members])]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if "__wrapped__" in getattr(value, "__dict__", ()) and _library(type(value).__module__):
        return [value.__wrapped__, getattr(value, "targetoptions", None)]  # compiled by numba, or cached
    try:
        recipe = value.__reduce_ex__(4)  # as pickle would rebuild it
    except Exception:  # an open file, a lock or native code
        members = list(value.items()) if isinstance(value, Mapping) else []
        return [type(value), getattr(value, "__dict__", None), *members]
    if isinstance(recipe, str):
        return [type(value), recipe]
    return [type(value), *(list(each) if isinstance(each, Iterator) else each for each in recipe)]


def _function(function: FunctionType) -> list[object]:
    parts: list[object] = [function.__defaults__, function.__kwdefaults__, vars(function)]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            parts.append(cell.cell_contents)
    if library := _library(function.__globals__.get("__name__")):
        return [*library, function.__qualname__, *parts]
    for step in (step for code in _nested(function.__code__) for step in dis.get_instructions(code)):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            parts.append(function.__globals__.get(step.argval))
        elif step.opname == "IMPORT_NAME":
            with suppress(ImportError, ValueError):
                parts.append(import_module(step.argval))
    return [function.__code__, *parts]


def _nested(code: CodeType) -> list[CodeType]:
    return [
        code,
        *(each for inner in code.co_consts if isinstance(inner, CodeType) for each in _nested(inner)),
    ]


def _library(module: str | None) -> list[object]:
    """The name and version of Python's own module or an installed one. Nothing for the user's."""
    top = (module or "").partition(".")[0]
    package = sys.modules.get(top)
    file = Path(getattr(package, "__file__", None) or "")
    version = getattr(package, "__version__", None)
    is_standard = top in sys.stdlib_module_names and (
        not file.name or file.is_relative_to(sysconfig.get_path("stdlib"))
    )
    is_installed = top == "ftcsim" or (version and {"site-packages", "dist-packages"} & set(file.parts))
    return [module, str(version)] if is_standard or is_installed else []
