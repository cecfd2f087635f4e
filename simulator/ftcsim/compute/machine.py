"""Operations that numba lacks. Each has a Python body, and machine code for the compiled path."""

import ctypes
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from ftcsim.compute.jit import IS_COMPILED, Record

INLINED = {"strict": False, "jit_options": {"forceinline": True}}
Callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64, ctypes.c_double, ctypes.c_double)
Native = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_double, ctypes.c_double)
_known: dict[Any, Any] = {}


def copy_record(target: Record, source: Record) -> None:
    for name in source.dtype.names:
        target[name] = source[name]


def flip_bit(value: float, bit: int) -> float:
    word = ctypes.c_uint64.from_buffer(ctypes.c_double(value))
    word.value ^= 1 << int(bit)
    return ctypes.c_double.from_buffer(word).value


def call_python(address: int, which: int, index: int, first: float, second: float) -> float:
    """Call a `Callback` by its address, which keeps the compiled code the same for every user's function."""
    return float(Callback(int(address))(int(which), int(index), first, second))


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

    def call(address: int, arguments: tuple[Any, ...]) -> int:
        return entry(*arguments)

    overload(call, **INLINED)(lambda *_: lambda address, arguments: _call_entry(address, arguments))
    return call


@intrinsic  # type: ignore[untyped-decorator]
def _call_entry(_: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = [types.unliteral(kind) for kind in arguments]
        function = builder.inttoptr(
            values[0], context.call_conv.get_function_type(types.int64, kinds).as_pointer()
        )
        unpacked = cgutils.unpack_tuple(builder, values[1])
        return context.call_conv.call_function(builder, function, types.int64, kinds, unpacked)[1]

    return types.int64(types.int64, arguments), emit


@intrinsic  # type: ignore[untyped-decorator]
def _copy_record(_: Any, target: Any, source: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = context.get_constant(types.intp, target.size)
        if "bytes_in_all" in target.fields:  # the first field of a record with parts
            size = builder.load(builder.bitcast(arguments[1], size.type.as_pointer()))
        cgutils.raw_memcpy(builder, *arguments, size, 1)
        return context.get_dummy_value()

    return (types.void(target, source), emit) if target == source else None


@intrinsic  # type: ignore[untyped-decorator]
def _flip_bit(_: Any, value: Any, bit: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.shl(ir.Constant(ir.IntType(64), 1), arguments[1])
        return builder.bitcast(builder.xor(builder.bitcast(arguments[0], mask.type), mask), ir.DoubleType())

    return types.float64(types.float64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def _call_python(_: Any, address: Any, which: Any, index: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.int64, types.int64, types.float64, types.float64), emit


@intrinsic  # type: ignore[untyped-decorator]
def _call_native(_: Any, address: Any, numbers: Any, at: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = builder.bitcast(builder.extract_value(arguments[1], 0), ir.DoubleType().as_pointer())
        values = [builder.gep(start, [arguments[2]]), *arguments[3:]]
        function = ir.FunctionType(ir.DoubleType(), [each.type for each in values])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), values)

    return types.float64(types.int64, numbers, types.int64, types.float64, types.float64), emit


overload(call_native, **INLINED)(
    lambda *_: lambda to, part, at, one, two: _call_native(to, part, at, one, two)
)
overload(copy_record, **INLINED)(lambda *_: lambda target, source: _copy_record(target, source))
overload(flip_bit, **INLINED)(lambda *_: lambda value, bit: _flip_bit(value, bit))
overload(call_python, **INLINED)(
    lambda *_: lambda at, which, index, first, second: _call_python(at, which, index, first, second)
)
