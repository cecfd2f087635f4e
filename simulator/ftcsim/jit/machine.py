"""Operations that numba lacks: calls to an address, and copying or comparing a record with its parts.

Each is a Python function, which runs when kernels are not compiled, and an emitter of the LLVM instructions
that take its place when they are.
"""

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

from ftcsim.jit.kernels import IS_COMPILED, Array, Function, Record
from ftcsim.jit.part_type import COUNT, START, WORD, element_address
from ftcsim.jit.parts import TOTAL_SIZE

# The C types of a Python function that kernels call, and of machine code that they call.
Callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64, ctypes.c_double, ctypes.c_double)
Native = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_double, ctypes.c_double)

AS_GIVEN = None  # in place of an argument's type: it is not converted

Emitter = Callable[[Any, Any, Any, Any], Any]  # of numba's context, builder, signature and argument values


def _compiled_as(emit: Emitter, result_type: Any, *argument_types: Any) -> Callable[[Function], Function]:
    """Return a decorator that lets kernels call a Python function, by putting `emit`'s code in its place."""

    def teach_numba(function: Function) -> Function:
        class Template(templates.AbstractTemplate):  # type: ignore[misc]
            key = function

            def generic(self, given_types: Any, keyword_types: Any) -> Any:
                pairs = zip(argument_types, given_types, strict=True)
                converted = [given if wanted is AS_GIVEN else wanted for wanted, given in pairs]
                return templates.signature(result_type, *converted)

        templates.infer_global(function, types.Function(Template))
        lower_builtin(function, types.VarArg(types.Any))(emit)
        return function

    return teach_numba


def _emit_copy(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    target_type, source_type = signature.args
    assert target_type == source_type
    target, source = values
    if TOTAL_SIZE in source_type.fields:
        size = builder.load(cgutils.get_record_member(builder, source, source_type.offset(TOTAL_SIZE), WORD))
    else:
        size = WORD(source_type.size)
    cgutils.raw_memcpy(builder, target, source, size, 1)
    return context.get_dummy_value()


@_compiled_as(_emit_copy, types.void, AS_GIVEN, AS_GIVEN)
def copy_record(target: Record, source: Record) -> None:
    """Copy every field and part of `source` into `target`. Their parts must be of the same lengths."""
    for name in source.dtype.names:
        target[name] = source[name]


def _emit_save(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    part, record = values
    start, count = builder.extract_value(part, START), builder.extract_value(part, COUNT)
    cgutils.raw_memcpy(builder, start, record, count, 1)
    return context.get_dummy_value()


@_compiled_as(_emit_save, types.void, AS_GIVEN, AS_GIVEN)
def save_bytes(part: Array, record: Record) -> None:
    """Copy a record with its parts into a part of bytes, which must be just as long."""
    part[:] = np.frombuffer(record.tobytes(), np.uint8)


def _emit_comparison(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    part, record = values
    start, count = builder.extract_value(part, START), builder.extract_value(part, COUNT)
    function_type = ir.FunctionType(cgutils.int32_t, [cgutils.voidptr_t, cgutils.voidptr_t, WORD])
    memcmp = cgutils.get_or_insert_function(builder.module, function_type, "memcmp")
    order = builder.call(memcmp, [start, builder.bitcast(record, cgutils.voidptr_t), count])
    return cgutils.is_null(builder, order)


@_compiled_as(_emit_comparison, types.boolean, AS_GIVEN, AS_GIVEN)
def has_bytes(part: Array, record: Record) -> bool:
    """Return whether a record is the same to the last bit as one that `save_bytes` put into a part."""
    return bool(part.tobytes() == record.tobytes())


def _call_address(builder: Any, address: Any, arguments: list[Any]) -> Any:
    """Emit a call to a C function that returns a float."""
    function_type = ir.FunctionType(ir.DoubleType(), [each.type for each in arguments])
    return builder.call(builder.inttoptr(address, function_type.as_pointer()), arguments)


def _emit_python_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, *arguments = values
    return _call_address(builder, address, arguments)


@_compiled_as(_emit_python_call, float64, int64, int64, int64, float64, float64)
def call_python(address: int, which: int, index: int, first: float, second: float) -> float:
    """Call the `Callback` at an address, which keeps the compiled code the same for every user's function."""
    callback = Callback(int(address))
    return float(callback(int(which), int(index), first, second))


def _emit_native_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, numbers, at, first, second = values
    numbers_type = signature.args[1]
    pointer = element_address(context, builder, numbers_type, numbers, at)
    return _call_address(builder, address, [pointer, first, second])


@_compiled_as(_emit_native_call, float64, int64, AS_GIVEN, int64, float64, float64)
def call_native(address: int, numbers: Any, at: int, first: float, second: float) -> float:
    """Call the `Native` function at an address, with a pointer to `numbers[at]` in a part of floats."""
    numbers[at]  # raises if it is out of range
    pointer = numbers.ctypes.data + numbers.itemsize * int(at)
    return float(Native(int(address))(pointer, first, second))


def by_address(entry: Callable[..., int]) -> Callable[[int, tuple[Any, ...]], int]:
    """Return a kernel `call(address, arguments)`, which calls an entry at the address from `address_of`.

    A large entry that was called by name would be compiled again into each of its callers.
    """

    @_compiled_as(_emit_entry_call, int64, int64, AS_GIVEN)
    def call(address: int, arguments: tuple[Any, ...]) -> int:
        return entry(*arguments)

    return call


def _emit_entry_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, packed_arguments = values
    argument_types = [types.unliteral(kind) for kind in signature.args[1]]
    arguments = cgutils.unpack_tuple(builder, packed_arguments)
    convention = context.call_conv
    function_type = convention.get_function_type(int64, argument_types)
    function = builder.inttoptr(address, function_type.as_pointer())
    status, result = convention.call_function(builder, function, int64, argument_types, arguments)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return result


def address_of(entry: Any, *arguments: Any) -> int:
    """Return the address of an entry's machine code for arguments like these, compiling it if need be."""
    if not IS_COMPILED:
        return 0
    compiled = _compiled(entry, arguments)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def bound(entry: Any, *arguments: Any, numbers: int = 0) -> Callable[..., Any]:
    """Return an entry with its first arguments filled in. The last are so many whole `numbers`.

    It is `functools.partial`, but much quicker to call. On each call numba would work out the type of every
    record, and numpy would describe all its fields to give its `data`. Here both are done once.
    """
    if not IS_COMPILED:
        return partial(entry, *arguments)
    compiled = _compiled(entry, (*arguments, *[0] * numbers))
    prepared = [SimpleNamespace(data=each.data) if isinstance(each, np.void) else each for each in arguments]
    return partial(compiled.entry_point, *prepared)


_compiled_entries: dict[Any, Any] = {}


def _compiled(entry: Any, arguments: tuple[Any, ...]) -> Any:
    """Return an entry as numba compiled it. Its arguments must be of the same types every time."""
    if entry not in _compiled_entries:
        signature = tuple(typeof(each) for each in arguments)
        entry.compile(signature)
        _compiled_entries[entry] = entry.overloads[signature]
    return _compiled_entries[entry]
