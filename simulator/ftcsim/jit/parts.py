"""How a kernel reaches the parts of a `Layout`, and the arrays in the records within it.

numba knows only the header's own fields. This adds the parts as attributes. An array of a fixed length
becomes a part too, so that every index in a record follows the same rules.
"""

from collections.abc import Mapping
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_getattr

from ftcsim.jit.part_type import WORD, Part

# The two fields that begin every header.
TOTAL_SIZE = "bytes_in_all"
PLACES = "places"  # a row for each part: its offset in bytes, and its length
WORD_BYTES = 8

_parts_by_type: dict[Any, dict[str, np.dtype[Any]]] = {}  # of every record type that numba has been taught


def parts_of(record_type: Any) -> dict[str, np.dtype[Any]]:
    """Return the type of each part's elements, which a header's numba type does not show."""
    return _parts_by_type.get(record_type, {})


def teach_numba(kind: np.dtype[Any], parts: Mapping[str, Any]) -> None:
    """Teach numba the attributes of a record and of all those within it. Only a header has any `parts`."""
    record_type = numba.from_dtype(kind)
    if record_type in _parts_by_type:
        return
    elements = {name: np.dtype(element) for name, element in parts.items()}
    _parts_by_type[record_type] = elements
    fields = {name: kind[name] for name in kind.names or ()}
    for inner in (fields | elements).values():
        if inner.base.names:
            teach_numba(inner.base, {})

    arrays: dict[str, Part] = {}
    for name, field in fields.items():
        if field.ndim == 1:
            arrays[name] = Part(numba.from_dtype(field.base), name)
            _teach_fixed_array(record_type, name)
    for number, (name, element) in enumerate(elements.items()):
        arrays[name] = Part(numba.from_dtype(element.base), name)
        _teach_part(record_type, name, number)
    _declare_attributes(record_type, arrays)


def _declare_attributes(record_type: Any, arrays: Mapping[str, Part]) -> None:
    """Tell numba's type inference the type of each attribute."""

    @templates.infer_getattr
    class Attributes(templates.AttributeTemplate):  # type: ignore[misc]
        key = record_type

        def generic_resolve(self, _: Any, name: str) -> Any:
            return arrays[name] if name in arrays else record_type.typeof(name)


def _teach_part(header_type: Any, name: str, number: int) -> None:
    """A part lies where its row of the header's places says."""
    row = header_type.offset(PLACES) + 2 * WORD_BYTES * number

    @lower_getattr(header_type, name)  # type: ignore[untyped-decorator]
    def get(context: Any, builder: Any, _: Any, header: Any) -> Any:
        offset = builder.load(cgutils.get_record_member(builder, header, row, WORD))
        count = builder.load(cgutils.get_record_member(builder, header, row + WORD_BYTES, WORD))
        _mark_unchanging(offset)
        _mark_unchanging(count)
        return _part_at(builder, header, offset, count)


def _mark_unchanging(load: Any) -> None:
    """Let LLVM make a load once, ahead of any loop."""
    load.set_metadata("invariant.load", load.module.add_metadata([]))


def _teach_fixed_array(record_type: Any, name: str) -> None:
    """An array of a fixed length is a part whose place is known when compiling."""
    offset = WORD(record_type.offset(name))
    count = WORD(record_type.typeof(name).nitems)

    @lower_getattr(record_type, name)  # type: ignore[untyped-decorator]
    def get(context: Any, builder: Any, _: Any, record: Any) -> Any:
        return _part_at(builder, record, offset, count)


def _part_at(builder: Any, record: Any, offset: Any, count: Any) -> Any:
    start = builder.gep(builder.bitcast(record, cgutils.voidptr_t), [offset])
    return cgutils.make_anonymous_struct(builder, [start, count])
