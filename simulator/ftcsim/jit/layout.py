"""Records whose parts are as long as each job needs, with one compiled form for all lengths.

In Python such a record is an ordinary numpy record. A kernel sees only its header, which says where each
part lies, and reaches a part by the same name.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ftcsim.jit.kernels import IS_COMPILED, Array, blank, record
from ftcsim.jit.parts import teach_numba


class Layout:
    def __init__(self, parts: Mapping[str, Any], **fields: Any) -> None:
        self.parts = dict(parts)
        self.fields = {"bytes_in_all": np.int64, "places": (np.int64, (len(parts), 2)), **fields}
        self.header = np.dtype((np.record, record(**self.fields)))
        self._whole = lru_cache(self._with_lengths)
        self.specimen = blank(self.header)[0]  # to compile for
        teach_numba(self.header, self.parts)

    def new(self, lengths: Mapping[str, int]) -> Array:
        """One zeroed record, in an array. A part that is not named is empty."""
        counts = tuple(lengths.get(name, 0) for name in self.parts)
        made = blank(self._whole(counts))
        made["bytes_in_all"] = made.itemsize
        made["places"] = [(made.dtype.fields[name][1], lengths.get(name, 0)) for name in self.parts]
        return made

    def for_kernels(self, records: Array) -> Array:
        """A view of the same memory."""
        headers = np.ndarray(len(records), self.header, records, strides=records.strides)
        return headers if IS_COMPILED else records

    def _with_lengths(self, counts: tuple[int, ...]) -> np.dtype[Any]:
        parts = {name: (kind, count) for (name, kind), count in zip(self.parts.items(), counts, strict=True)}
        return record(**self.fields, **parts)
