"""The checked mode, in which every index into a part of a record must be from 0 to below the part's length.

NUMBA_BOUNDSCHECK=1 turns it on. Otherwise a compiled kernel would reach into the neighbouring part, while
Python would raise an error or count from the end. The compiled check is in `parts.py`. This module makes the
same check where kernels run as Python.
"""

from typing import Any

import numba
import numpy as np

IS_CHECKED = bool(numba.config.BOUNDSCHECK)


def message_for(part_name: str) -> str:
    """Return the text of the IndexError. Compiled code cannot put the index into it."""
    return f"the index into `{part_name}` is negative, or past its end"


class _ChecksIndexes:
    """Makes a list or an array refuse a whole-number index that is out of range."""

    part_name = "a part"

    def __getitem__(self, index: Any) -> Any:
        self._check(index)
        return super().__getitem__(index)  # type: ignore[misc]

    def __setitem__(self, index: Any, value: Any) -> None:
        self._check(index)
        super().__setitem__(index, value)  # type: ignore[misc]

    def _check(self: Any, index: Any) -> None:
        if isinstance(index, int | np.integer) and not 0 <= index < len(self):
            raise IndexError(message_for(self.part_name))


class CheckedList(_ChecksIndexes, list[Any]):
    """A part, as the interpreter holds it."""

    def __init__(self, part_name: str, elements: list[Any]) -> None:
        super().__init__(elements)
        self.part_name = part_name


class _CheckedArray(_ChecksIndexes, np.ndarray[Any, Any]):
    """A part, as a kernel sees it under NUMBA_DISABLE_JIT=1."""


class CheckedRecord(np.record):  # type: ignore[misc]
    """A numpy record whose parts check their indexes. numpy gives the records within it this class too."""

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        is_field = not hasattr(np.record, name)
        if is_field and isinstance(value, np.ndarray) and value.ndim == 1:
            part = value.view(_CheckedArray)
            part.part_name = name
            return part
        return value
