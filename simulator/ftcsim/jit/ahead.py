"""Compiling in a second process, while this one has other work."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ftcsim.jit.cache import cache_folder


@contextmanager
def compiling_ahead(compiles: Callable[[], object], is_worth_it: bool) -> Iterator[None]:
    """The block ends when `compiles` has filled the cache. If that fails, they compile on first use."""
    if not is_worth_it or cache_folder() is None:
        yield
        return
    paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    code = f"from {compiles.__module__} import {compiles.__name__} as compiles; compiles()"
    quiet, environment = subprocess.DEVNULL, os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    with subprocess.Popen(
        [sys.executable, "-P", "-c", code], stdout=quiet, stderr=quiet, env=environment
    ) as other:
        try:
            yield
            other.wait()
        finally:
            other.kill()
