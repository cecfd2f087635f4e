"""Records whose parts are as long as each job needs, with one compiled form for all lengths.

A part is a field that holds an array, such as a simulation's `loops`. To numba, a record with longer arrays
is another type, for which every kernel would be compiled again. So a kernel is given only the record's
header, which is of one type for all lengths, and says where in the memory after it each part lies:

    | bytes_in_all | places | the other fields | first part | second part | ...
    <--------------- header ------------------>

In Python the whole is an ordinary numpy record. Both reach a part by the same name, as in `sim.loops[0]`.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ftcsim.jit.checked import IS_CHECKED, CheckedRecord
from ftcsim.jit.kernels import IS_COMPILED, Array, blank, record
from ftcsim.jit.parts import PLACES, TOTAL_SIZE, teach_numba


class Layout:
    """A kind of record with parts. `parts` has the type of each one's elements, and `fields` are as usual.

    `specimen` is a blank header, for `machine.address_of` to take the type from.
    """

    def __init__(self, parts: Mapping[str, Any], **fields: Any) -> None:
        self.parts = dict(parts)
        self.fields = {TOTAL_SIZE: np.int64, PLACES: (np.int64, (len(parts), 2)), **fields}
        self.header = np.dtype((np.record, record(**self.fields)))
        self.specimen = blank(self.header)[0]
        self._cached_whole_type = lru_cache(self._whole_type)
        teach_numba(self.header, self.parts)

    def new(self, lengths: Mapping[str, int]) -> Array:
        """Return an array of one zeroed record, with parts of these lengths. Any other part is empty."""
        counts = tuple(lengths.get(name, 0) for name in self.parts)
        records = blank(self._cached_whole_type(counts))
        records[TOTAL_SIZE] = records.itemsize
        for number, name in enumerate(self.parts):
            _, offset = records.dtype.fields[name]
            records[PLACES][0, number] = (offset, counts[number])
        return records

    def for_kernels(self, records: Array) -> Array:
        """Return a view of the same memory, whose elements can be passed to kernels."""
        if IS_COMPILED:
            return np.ndarray(len(records), self.header, buffer=records, strides=records.strides)
        if IS_CHECKED:
            return records.view((CheckedRecord, records.dtype))
        return records

    def _whole_type(self, counts: tuple[int, ...]) -> np.dtype[Any]:
        parts = {name: (kind, count) for (name, kind), count in zip(self.parts.items(), counts, strict=True)}
        return record(**self.fields, **parts)


def has_parts(value: object) -> bool:
    """Return whether a value is a record of some `Layout`, or the header of one."""
    return isinstance(value, np.void) and TOTAL_SIZE in (value.dtype.names or ())


def whole_record(header: Any) -> Any:
    """Return the record whose header is `for_kernels(records)[0]`."""
    headers = header.base
    records = headers.base
    return records[0]
