"""Three operations that numba lacks. Each has a Python body, and machine code for the compiled path."""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from ftcsim.compute.jit import Record

Callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_double, ctypes.c_double)


def copy_record(target: Record, source: Record) -> None:
    for name in source.dtype.names:
        target[name] = source[name]


def flip_bit(value: float, bit: int) -> float:
    word = ctypes.c_uint64.from_buffer(ctypes.c_double(value))
    word.value ^= 1 << int(bit)
    return ctypes.c_double.from_buffer(word).value


def call_python(address: int, index: int, first: float, second: float) -> float:
    """Call a `Callback` by its address, which keeps the compiled code the same for every user's function."""
    return float(Callback(int(address))(int(index), first, second))


@intrinsic  # type: ignore[untyped-decorator]
def _copy_record(_: Any, target: Any, source: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.raw_memcpy(builder, *arguments, context.get_constant(types.intp, target.size), 1)
        return context.get_dummy_value()

    return (types.void(target, source), emit) if target == source else None


@intrinsic  # type: ignore[untyped-decorator]
def _flip_bit(_: Any, value: Any, bit: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.shl(ir.Constant(ir.IntType(64), 1), arguments[1])
        return builder.bitcast(builder.xor(builder.bitcast(arguments[0], mask.type), mask), ir.DoubleType())

    return types.float64(types.float64, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def _call_python(_: Any, address: Any, index: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.int64, types.float64, types.float64), emit


overload(copy_record, strict=False)(lambda *_: lambda target, source: _copy_record(target, source))
overload(flip_bit, strict=False)(lambda *_: lambda value, bit: _flip_bit(value, bit))
overload(call_python, strict=False)(
    lambda *_: lambda at, index, first, second: _call_python(at, index, first, second)
)
