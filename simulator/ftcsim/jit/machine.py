"""Operations that numba lacks. Each has a Python body, and machine code for the compiled path."""

import ctypes
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import ir
from numba import float64, int64, typeof, types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin

from ftcsim.jit.kernels import IS_COMPILED, Function, Record

Callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64, ctypes.c_double, ctypes.c_double)
Native = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_double, ctypes.c_double)
_known: dict[Any, Any] = {}


def in_kernels(result: Any, emit: Callable[..., Any], *arguments: Any) -> Callable[[Function], Function]:
    """`emit` gets numba's context and builder, the types, and the values. An argument of None takes any."""

    def teach(function: Function) -> Function:
        class Template(templates.AbstractTemplate):  # type: ignore[misc]
            key = function

            def generic(self, given: Any, _: Any) -> Any:
                return result(*(kind or own for kind, own in zip(arguments, given, strict=True)))

        @lower_builtin(function, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            found = emit(context, builder, signature.args, *values)
            return context.get_dummy_value() if result == types.void else found

        templates.infer_global(function, types.Function(Template))
        return function

    return teach


def _call(builder: Any, address: Any, *values: Any) -> Any:
    function = ir.FunctionType(ir.DoubleType(), [each.type for each in values])
    return builder.call(builder.inttoptr(address, function.as_pointer()), values)


def _copy(context: Any, builder: Any, kinds: Any, target: Any, source: Any) -> None:
    assert kinds[0] == kinds[1]
    size = context.get_constant(types.intp, kinds[0].size)
    if "bytes_in_all" in kinds[0].fields:  # the first field of a record with parts
        size = builder.load(builder.bitcast(source, size.type.as_pointer()))
    cgutils.raw_memcpy(builder, target, source, size, 1)


@in_kernels(types.void, _copy, None, None)
def copy_record(target: Record, source: Record) -> None:
    for name in source.dtype.names:
        target[name] = source[name]


def _flip(context: Any, builder: Any, kinds: Any, value: Any, bit: Any) -> Any:
    mask = builder.shl(bit.type(1), bit)
    return builder.bitcast(builder.xor(builder.bitcast(value, bit.type), mask), value.type)


@in_kernels(float64, _flip, float64, int64)
def flip_bit(value: float, bit: int) -> float:
    word = ctypes.c_uint64.from_buffer(ctypes.c_double(value))
    word.value ^= 1 << int(bit)
    return ctypes.c_double.from_buffer(word).value


@in_kernels(float64, lambda _, builder, __, *values: _call(builder, *values), *[int64] * 3, float64, float64)
def call_python(address: int, which: int, index: int, first: float, second: float) -> float:
    """Call a `Callback` by its address, which keeps the compiled code the same for every user's function."""
    return float(Callback(int(address))(int(which), int(index), first, second))


def _call_on_part(context: Any, builder: Any, kinds: Any, address: Any, part: Any, at: Any, *two: Any) -> Any:
    start = builder.bitcast(builder.extract_value(part, 0), ir.DoubleType().as_pointer())
    return _call(builder, address, builder.gep(start, [at]), *two)


@in_kernels(float64, _call_on_part, int64, None, int64, float64, float64)
def call_native(address: int, numbers: Any, at: int, first: float, second: float) -> float:
    """Call a `Native` function, with a pointer into a part of floats."""
    return float(Native(int(address))(numbers.ctypes.data + 8 * int(at), first, second))


def address_of(entry: Any, *arguments: Any) -> int:
    """Of an entry's machine code for arguments like these. It is compiled now, or read from the cache."""
    if not IS_COMPILED:
        return 0
    compiled = _compiled(entry, arguments)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def bound(entry: Any, *arguments: Any, numbers: int = 0) -> Callable[..., Any]:
    """With all its arguments but so many last whole numbers. numba takes microseconds to pass a record."""
    if not IS_COMPILED:
        return partial(entry, *arguments)
    plain = (SimpleNamespace(data=each.data) if isinstance(each, np.void) else each for each in arguments)
    return partial(_compiled(entry, (*arguments, *[0] * numbers)).entry_point, *plain)


def _compiled(entry: Any, arguments: tuple[Any, ...]) -> Any:
    """Each of these entries is only ever given one kind of arguments."""
    if entry not in _known:
        entry.compile(signature := tuple(map(typeof, arguments)))
        _known[entry] = entry.overloads[signature]
    return _known[entry]


def by_address(entry: Callable[..., int]) -> Callable[[int, tuple[Any, ...]], int]:
    """For kernels to call a large entry. Called by name, it would be compiled again into each."""

    @in_kernels(int64, _call_entry, int64, None)
    def call(address: int, arguments: tuple[Any, ...]) -> int:
        return entry(*arguments)

    return call


def _call_entry(context: Any, builder: Any, kinds: Any, address: Any, arguments: Any) -> Any:
    kinds, convention = [types.unliteral(kind) for kind in kinds[1]], context.call_conv
    function = builder.inttoptr(address, convention.get_function_type(int64, kinds).as_pointer())
    unpacked = cgutils.unpack_tuple(builder, arguments)
    return convention.call_function(builder, function, int64, kinds, unpacked)[1]
