"""Compiling in a second process, while this one has other work. The machine code arrives by the cache."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ftcsim.jit.cache import cache_folder


@contextmanager
def compiling_ahead(compiles: Callable[[], object], is_worth_it: bool) -> Iterator[None]:
    """Call the module-level function `compiles` in another process, and wait for it at the end of the block.

    If that process fails, the kernels are compiled on first use, as they otherwise are.
    """
    if not is_worth_it or cache_folder() is None:
        yield
        return
    code = f"from {compiles.__module__} import {compiles.__name__} as compiles; compiles()"
    command = [sys.executable, "-P", "-c", code]  # -P keeps the user's working folder off the import path
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdout=quiet, stderr=quiet, env=_environment()) as compiler:
        try:
            yield
            compiler.wait()
        finally:
            compiler.kill()


def _environment() -> dict[str, str]:
    """Return an environment in which Python imports this very copy of ftcsim."""
    paths = [str(Path(__file__).parents[2])]
    if os.environ.get("PYTHONPATH"):
        paths.append(os.environ["PYTHONPATH"])
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
