"""The numba type of a record's part, and what a kernel can do with one: `len`, indexing and `for`.

A part is only a pointer and a length. Each function that is marked `lower_builtin` emits the LLVM
instructions for one operation.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import lower_builtin, models, register_model

from ftcsim.jit import checked

WORD = ir.IntType(64)


class Part(types.SimpleIterableType):  # type: ignore[misc]
    """The type of one part. The field's name is for the checked mode's message."""

    def __init__(self, element: Any, field_name: str) -> None:
        self.element = element
        self.field_name = field_name
        super().__init__(f"part({field_name} of {element})", _PartIterator(element))

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "part", (self.field_name, self.element)  # a record's name lists all its fields


class _PartIterator(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"part_iterator({element})", element)


START, COUNT, NEXT_INDEX = range(3)  # the members of the two models below


@register_model(Part)
class _PartModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("start", types.voidptr), ("count", types.int64)])


@register_model(_PartIterator)
class _PartIteratorModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        next_index = ("next_index", types.EphemeralPointer(types.int64))
        super().__init__(manager, kind, [("start", types.voidptr), ("count", types.int64), next_index])


def element_address(context: Any, builder: Any, kind: Part, part: Any, index: Any) -> Any:
    """Emit the address of `part[index]`. In the checked mode, an index out of range raises IndexError."""
    if checked.IS_CHECKED:
        # Taken as unsigned, a negative index is larger than any length.
        is_outside = builder.icmp_unsigned(">=", index, builder.extract_value(part, COUNT))
        with builder.if_then(is_outside, likely=False):
            context.call_conv.return_user_exc(builder, IndexError, (checked.message_for(kind.field_name),))
    return _unchecked_address(context, builder, kind.element, part, index)


def _unchecked_address(context: Any, builder: Any, element: Any, part: Any, index: Any) -> Any:
    pointer_type = context.get_data_type(element).as_pointer()
    start = builder.bitcast(builder.extract_value(part, START), pointer_type)
    return builder.gep(start, [index])


def _declare(operation: Any, signature_for: Callable[[Part], Any]) -> None:
    """Tell numba's type inference the signature of an operation whose first argument is a part."""

    @templates.infer_global(operation)
    class Template(templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, argument_types: Any, keyword_types: Any) -> Any:
            first = argument_types[0]
            return signature_for(first) if isinstance(first, Part) else None


_declare(len, lambda part: templates.signature(types.int64, part))
_declare(operator.getitem, lambda part: templates.signature(part.element, part, types.int64))
_declare(operator.setitem, lambda part: templates.signature(types.none, part, types.int64, part.element))


@lower_builtin(len, Part)  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    [part] = values
    return builder.extract_value(part, COUNT)


@lower_builtin(operator.getitem, Part, types.Integer)  # type: ignore[untyped-decorator]
def _get_element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    part, index = values
    address = element_address(context, builder, kind, part, index)
    return context.unpack_value(builder, kind.element, address)


@lower_builtin(operator.setitem, Part, types.Integer, types.Any)  # type: ignore[untyped-decorator]
def _set_element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    part, index, value = values
    address = element_address(context, builder, kind, part, index)
    context.pack_value(builder, kind.element, value, address)
    return context.get_dummy_value()


@lower_builtin("getiter", Part)  # type: ignore[untyped-decorator]
def _start_iterating(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    [part] = values
    start = builder.extract_value(part, START)
    count = builder.extract_value(part, COUNT)
    next_index = cgutils.alloca_once_value(builder, WORD(0))
    return cgutils.make_anonymous_struct(builder, [start, count, next_index])


@lower_builtin("iternext", _PartIterator)  # type: ignore[untyped-decorator]
@imputils.iternext_impl(imputils.RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next_element(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    [kind] = signature.args
    [iterator] = values
    next_index = builder.extract_value(iterator, NEXT_INDEX)
    index = builder.load(next_index)
    has_more = builder.icmp_signed("<", index, builder.extract_value(iterator, COUNT))
    result.set_valid(has_more)
    with builder.if_then(has_more):
        address = _unchecked_address(context, builder, kind.element, iterator, index)
        result.yield_(context.unpack_value(builder, kind.element, address))
        builder.store(builder.add(index, WORD(1)), next_index)
