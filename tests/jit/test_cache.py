"""The compile cache is used for as long as nothing that reaches a kernel has changed, and no longer."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pytest

import ftcsim
from ftcsim.jit.kernels import IS_COMPILED, entry, is_ready

pytestmark = pytest.mark.skipif(not IS_COMPILED, reason="nothing is compiled")

SETTINGS = """
from enum import IntEnum
import numpy as np

MESSAGE = "is too high"
GAIN = 2.0
OFFSET = 1
TABLE = np.array([10.0, 20.0])
LIMITS = (0.0, 500.0)

class Mode(IntEnum):
    LOW = 3
    HIGH = 4

USUAL = Mode.LOW
"""
HELPERS = '''
from ftcsim.jit.kernels import kernel, rare, switch
from cached_settings import GAIN, LIMITS, TABLE, USUAL

@kernel
def scaled(value, extra=0.25):
    """Apply the gain."""
    return GAIN * value + TABLE[1] + extra

@rare
def limited(value):
    return min(value + USUAL.value, LIMITS[1]) - 7

chosen = switch([scaled, limited])

def refuse():
    raise ValueError("is not allowed")
'''
ENTRIES = """
from typing import NamedTuple
import cached_helpers as helpers
import cached_settings as settings
from ftcsim.jit.kernels import entry

class Inputs(NamedTuple):
    near: float; far: float

@entry
def total(inputs):
    both = helpers.chosen(0, (inputs.near,)) + helpers.chosen(1, (inputs.far,))
    return both + settings.OFFSET + settings.Mode.HIGH.value
"""
TOTAL = 520.25  # (2 * 1 + 20 + 0.25) + (500 - 7) + 1 + 4


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("ftcsim.jit.cache.cache_folder", lambda: tmp_path)


@pytest.fixture
def run_edited(monkeypatch):
    """Import three modules afresh with one edit. Gives their result, and whether it came from the cache."""

    def run(old="", new=""):
        sources = {"cached_settings": SETTINGS, "cached_helpers": HELPERS, "cached_entries": ENTRIES}
        assert any(old in source for source in sources.values())
        for name, source in sources.items():
            module = ModuleType(name)
            monkeypatch.setitem(sys.modules, name, module)
            exec(source.replace(old, new), vars(module))
        result = module.total(module.Inputs(near=1.0, far=600.0))
        return result, bool(module.total.stats.cache_hits)

    return run


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("is too high", "exceeds the limit"),
        ("is not allowed", "is refused"),
        ("Apply the gain.", "Multiply by the gain."),
        ("@rare", "# A comment that moves the lines.\n@rare"),
    ],
)
def test_new_words_recompile_nothing(old, new, run_edited):
    assert run_edited() == (TOTAL, False)
    assert run_edited(old, new) == (TOTAL, True)


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ("GAIN = 2.0", "GAIN = 3.0", 1),
        ("OFFSET = 1", "OFFSET = 3", 2),
        ("20.0]", "23.0]", 3),
        ("500.0)", "504.0)", 4),
        ("HIGH = 4", "HIGH = 9", 5),
        ("LOW = 3", "LOW = -106", -6),
        ("- 7", "+ 7", 14),
        ("extra=0.25", "extra=0.75", 0.5),
        ("[scaled, limited]", "[limited, scaled]", 702),
        ("near: float; far: float", "far: float; near: float", 0),
    ],
)
def test_a_change_that_reaches_a_kernel_recompiles_it(old, new, change, run_edited):
    assert run_edited() == (TOTAL, False)
    assert run_edited(old, new) == (TOTAL + change, False)


@pytest.mark.slow
def test_a_part_of_another_type_recompiles(tmp_path):
    """The header is the same, so each type needs a process of its own."""
    code = """
import sys
from ftcsim.jit.kernels import entry
from ftcsim.jit.layout import Layout
layout = Layout({"values": sys.argv[1]})
holders = layout.new({"values": 2})
holders["values"] = 5
def second_value(holder): return holder.values[1]
print(entry(second_value)(layout.for_kernels(holders)[0]))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [
        subprocess.check_output([sys.executable, "-c", code, kind], env=environment, text=True).strip()
        for kind in ("int64", "float64")
    ]
    assert printed == ["5", "5.0"]


def double(value):
    return 2 * value


def test_an_entry_is_ready_once_it_is_in_the_cache():
    assert not is_ready(entry(double))
    entry(double)(21)
    assert is_ready(entry(double))


def test_a_damaged_file_is_rebuilt(tmp_path):
    def is_loaded():
        kernel = entry(double)
        assert kernel(21) == 42
        return bool(kernel.stats.cache_hits)

    assert not is_loaded()
    assert is_loaded()
    [path] = tmp_path.iterdir()
    whole = path.read_bytes()
    flipped = whole[:200] + bytes([whole[200] ^ 1]) + whole[201:]
    for damaged in (b"", whole[: len(whole) // 2], flipped):
        path.write_bytes(damaged)
        assert not is_loaded()
        assert is_loaded()


NAMES_IN_CACHE = """
import pkgutil, ftcsim, importlib
from ftcsim.jit.cache import KernelCache, cache_folder
print(cache_folder().name)
for engine in ("loop", "lifetime", "trees"):
    package = importlib.import_module(f"ftcsim.{engine}")
    for found in pkgutil.walk_packages(package.__path__, f"ftcsim.{engine}."):
        for value in vars(importlib.import_module(found.name)).values():
            if isinstance(getattr(value, "_cache", None), KernelCache):
                print(value._cache._name)
"""


@pytest.mark.slow
def test_ftcsims_own_kernels_follow_an_enum_in_spec_but_not_its_messages(tmp_path):
    package = tmp_path / "ftcsim"
    shutil.copytree(Path(ftcsim.__file__).parent, package)

    def names_in_cache():
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, "-c", NAMES_IN_CACHE], env=environment, text=True)

    def edit(folder, old, new):
        paths = [path for path in (package / folder).rglob("*.py") if old in path.read_text("utf-8")]
        assert paths
        for path in paths:
            path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")

    before = names_in_cache()
    assert "play-" in before
    edit("spec", "; give ", "; please give ")
    edit("loop/scenario", "; give ", "; please give ")
    assert names_in_cache() == before
    edit("spec", "class Outcome(IntEnum):", "class Outcome(IntEnum):\n    ANOTHER = 99")
    assert names_in_cache() != before
