"""How numba reaches the fields and parts of a `Layout`. A part can be indexed, measured and walked."""

import hashlib
import operator
from collections.abc import Mapping
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import lower_builtin, lower_getattr, lower_setattr, models, register_model

WORD = ir.IntType(64)
_taught: dict[Any, str] = {}  # each record type, and its parts in words


class _Part(types.SimpleIterableType):  # type: ignore[misc]
    def __init__(self, element: Any, label: str) -> None:
        self.element, self.label = element, label
        super().__init__(f"part({label})", _Walk(element, label))


class _Walk(types.SimpleIteratorType):  # type: ignore[misc]
    def __init__(self, element: Any, label: str) -> None:
        self.element, self.label = element, label
        super().__init__(f"walk({label})", element)


@register_model(_Part)
class _PartModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("start", types.voidptr), ("count", types.int64)])


@register_model(_Walk)
class _WalkModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        index = "index", types.EphemeralPointer(types.int64)
        super().__init__(manager, kind, [("start", types.voidptr), ("count", types.int64), index])


def parts_of(kind: Any) -> str:
    """Return the names and types of a header's parts, which its numba type does not show."""
    return _taught.get(kind, "")


def teach_numba(kind: np.dtype[Any], parts: Mapping[str, Any]) -> None:
    """Of a record, and of all the records within it. A header's `places` say where its `parts` lie."""
    owner = numba.from_dtype(kind)
    if owner in _taught:
        return
    _taught[owner] = str({name: np.dtype(kind) for name, kind in parts.items()}) if parts else ""
    prefix = hashlib.sha256(f"{kind} {list(parts)}".encode()).hexdigest()[:8]  # the same in every process
    fields: dict[str, Any] = {}
    for name, inner in ({name: kind[name] for name in kind.names or ()} | dict(parts)).items():
        inner, label = np.dtype(inner), f"{prefix}.{name}"
        if inner.base.names:
            teach_numba(inner.base, {})
        if name in parts or inner.ndim == 1:
            fields[name] = _Part(numba.from_dtype(inner.base), label)
            _lower_part(owner, name, list(parts).index(name) if name in parts else None)
        elif not (inner.names or inner.ndim):
            _lower_number(owner, name, label)

    @templates.infer_getattr
    class Attributes(templates.AttributeTemplate):  # type: ignore[misc]
        key = owner

        def generic_resolve(self, _: Any, name: str) -> Any:
            return fields[name] if name in fields else owner.typeof(name)


def _lower_part(owner: Any, name: str, number: int | None) -> None:
    @lower_getattr(owner, name)  # type: ignore[untyped-decorator]
    def get(context: Any, builder: Any, _: Any, value: Any) -> Any:
        if number is None:
            offset, count = WORD(owner.offset(name)), WORD(owner.typeof(name).nitems)
        else:
            first = owner.offset("places") + 16 * number
            places = (cgutils.get_record_member(builder, value, at, WORD) for at in (first, first + 8))
            offset, count = map(builder.load, places)
            for load in (offset, count):  # so that they are read once, ahead of any loop
                load.set_metadata("invariant.load", builder.module.add_metadata([]))
        start = builder.gep(builder.bitcast(value, cgutils.voidptr_t), [offset])
        return cgutils.make_anonymous_struct(builder, [start, count])


def _lower_number(owner: Any, name: str, label: str) -> None:
    kind = owner.typeof(name)

    def address(context: Any, builder: Any, value: Any) -> Any:
        return cgutils.get_record_member(builder, value, owner.offset(name), context.get_data_type(kind))

    @lower_getattr(owner, name)  # type: ignore[untyped-decorator]
    def get(context: Any, builder: Any, _: Any, value: Any) -> Any:
        return _load(context, builder, kind, address(context, builder, value), label)

    @lower_setattr(owner, name)  # type: ignore[untyped-decorator]
    def put(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = context.cast(builder, values[1], signature.args[1], kind)
        _store(context, builder, value, kind, address(context, builder, values[0]), label)


def _load(context: Any, builder: Any, kind: Any, address: Any, label: str) -> Any:
    if isinstance(kind, types.Record):
        return context.unpack_value(builder, kind, address)
    return context.data_model_manager[kind].from_data(builder, _labelled(builder.load(address), label))


def _store(context: Any, builder: Any, value: Any, kind: Any, address: Any, label: str) -> None:
    _labelled(builder.store(context.data_model_manager[kind].as_data(builder, value), address), label)


def _labelled(access: Any, label: str) -> Any:
    """Accesses with different labels never overlap. Unaware, LLVM would reload all after a store."""
    module = access.module
    node = module.add_metadata([label, module.add_metadata(["ftcsim"]), WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([node, node, WORD(0)]))
    return access


def _typed(operation: Any, signature: Any) -> None:
    @templates.infer_global(operation)
    class Template(templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _: Any) -> Any:
            return signature(arguments[0]) if isinstance(arguments[0], _Part) else None


_typed(len, lambda part: types.int64(part))
_typed(operator.getitem, lambda part: templates.signature(part.element, part, types.int64))
_typed(operator.setitem, lambda part: types.none(part, types.int64, part.element))


def _element(context: Any, builder: Any, kind: Any, part: Any, index: Any) -> tuple[Any, Any, str]:
    """Its type, its address and its label."""
    start = builder.bitcast(builder.extract_value(part, 0), context.get_data_type(kind.element).as_pointer())
    return kind.element, builder.gep(start, [index]), kind.label


@lower_builtin(len, _Part)  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@lower_builtin(operator.getitem, _Part, types.Integer)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _load(context, builder, *_element(context, builder, signature.args[0], *values))


@lower_builtin(operator.setitem, _Part, types.Integer, types.Any)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _store(context, builder, values[2], *_element(context, builder, signature.args[0], *values[:2]))
    return context.get_dummy_value()


@lower_builtin("getiter", _Part)  # type: ignore[untyped-decorator]
def _walk(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = cgutils.alloca_once_value(builder, WORD(0))
    return cgutils.make_anonymous_struct(builder, [*cgutils.unpack_tuple(builder, values[0], 2), index])


@lower_builtin("iternext", _Walk)  # type: ignore[untyped-decorator]
@imputils.iternext_impl(imputils.RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _next(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    index = builder.load(counter := builder.extract_value(values[0], 2))
    result.set_valid(is_valid := builder.icmp_signed("<", index, builder.extract_value(values[0], 1)))
    with builder.if_then(is_valid):
        place = _element(context, builder, signature.args[0], values[0], index)
        result.yield_(_load(context, builder, *place))
        builder.store(builder.add(index, WORD(1)), counter)
