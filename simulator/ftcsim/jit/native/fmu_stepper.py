"""Machine code that takes an FMU through one sample: set the inputs, take the steps, and get the outputs.

A loop's signals are all doubles, and each is converted to or from the type of its variable. The calls pass
the arguments of FMI 3. FMI 2 has the first of the same ones, and C ignores the rest.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from ftcsim.jit.kernels import record
from ftcsim.jit.native.equations import Expression, place, values_of
from ftcsim.jit.native.function import REAL, NativeFunction

WORD = ir.IntType(64)
C_INT = ir.IntType(32)
BYTE = ir.IntType(8)
OK, WARNING, DISCARD, ERROR, FATAL = range(5)  # FMI's statuses. From DISCARD on, they are failures

PORT = record(  # all that the stepper knows of one instance. Addresses are whole numbers
    component=np.int64,  # the address of the instance
    functions=np.int64,  # that of an array with the addresses of `functions_called`
    start_time=float,
    step_size=float,
    steps=np.int64,  # in one call. With none, the outputs are only read
    steps_taken=np.int64,
    most_steps=np.int64,  # that it may take in all
    status=np.int64,  # OK, or else the failure after which the instance is stepped no more
    has_warned=np.uint8,
    # FMI 3 reports these of each step:
    needs_event_handling=np.uint8,
    wants_to_end=np.uint8,
    returned_early=np.uint8,
    time_reached=float,
)
STEP_REPORTS = ("needs_event_handling", "wants_to_end", "returned_early", "time_reached")  # in FMI's order


class ValueType(NamedTuple):
    """The type of a variable."""

    name: str  # as in the names of its functions: "Real" for fmi2SetReal
    dtype: str  # numpy's name for its type in C

    @property
    def is_real(self) -> bool:
        return self.dtype.startswith("float")

    @property
    def is_boolean(self) -> bool:
        return self.name == "Boolean"

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest double that a variable of this type can hold."""
        if self.is_boolean:
            return 0.0, 1.0
        if self.is_real:
            largest = float(np.finfo(self.dtype).max)
            return -largest, largest
        whole = np.iinfo(self.dtype)
        return float(whole.min), float(math.floor(math.nextafter(whole.max + 1, 0)))

    def nearest(self, value: float) -> float:
        """Return the nearest value that a variable of this type can hold. A half is rounded up."""
        low, high = self.limits
        within = min(max(value, low), high)
        return within if self.is_real else float(math.floor(within + 0.5))


class Terminal(NamedTuple):
    """A variable that is set or got."""

    name: str
    reference: int  # its value reference
    type: ValueType


def functions_called(inputs: Sequence[Terminal], readings: Sequence[Terminal]) -> list[str]:
    """Return the FMI functions that a stepper calls, without their prefix, in the order of its port's."""
    setters = [f"Set{each.type.name}" for each in inputs]
    getters = [f"Get{each.type.name}" for each in readings]
    return list(dict.fromkeys(["DoStep", *setters, *getters]))


@cache  # and never dropped, for running simulations hold its address
def stepper(
    inputs: tuple[Terminal, ...], readings: tuple[Terminal, ...], outputs: tuple[Expression, ...]
) -> NativeFunction:
    """Return `step(values, ports, number)`, which gives 0, or the status of a failure.

    `values` has the inputs, and then room for the outputs, which are expressions of the readings. `ports` is
    the address of an array of `PORT`, and `number` picks the instance from it.
    """

    def emit(builder: Any, values: Any, ports: Any, number: Any) -> None:
        to_set = _batches(builder, inputs)
        to_get = _batches(builder, readings)
        offset = builder.mul(builder.fptosi(number, WORD), WORD(PORT.itemsize))
        address = builder.add(builder.fptosi(ports, WORD), offset)
        port = _PortEmitter(builder, address, functions_called(inputs, readings))
        port.stop_if(builder.icmp_unsigned(">=", port.read("status"), WORD(DISCARD)), port.read("status"))

        with builder.if_then(builder.icmp_signed(">", port.read("steps"), WORD(0))):
            for batch in to_set:
                for at, terminal in enumerate(batch.terminals):
                    value = builder.load(place(builder, values, inputs.index(terminal)))
                    builder.store(_from_double(builder, value, batch.type), place(builder, batch.values, at))
                port.transfer("Set", batch)
            _emit_steps(builder, port)

        known = {}
        for batch in to_get:
            port.transfer("Get", batch)
            for at, terminal in enumerate(batch.terminals):
                value = builder.load(place(builder, batch.values, at))
                known[terminal.name] = _to_double(builder, value, batch.type)
        for at, value in enumerate(values_of(builder, outputs, known), len(inputs)):
            builder.store(value, place(builder, values, at))
        builder.ret(REAL(0.0))

    return NativeFunction(emit)


class _Batch(NamedTuple):
    """The variables of one type, which one call sets or gets, with the arrays for that call."""

    type: ValueType
    terminals: list[Terminal]
    references: Any
    values: Any


def _batches(builder: Any, terminals: Sequence[Terminal]) -> list[_Batch]:
    batches = []
    for kind in dict.fromkeys(each.type for each in terminals):
        own = [each for each in terminals if each.type == kind]
        references = builder.alloca(C_INT, len(own))
        for at, terminal in enumerate(own):
            builder.store(C_INT(terminal.reference), place(builder, references, at))
        batches.append(
            _Batch(kind, own, references, builder.alloca(_in_llvm(np.dtype(kind.dtype)), len(own)))
        )
    return batches


def _in_llvm(kind: np.dtype[Any]) -> Any:
    if kind.kind == "f":
        return REAL if kind.itemsize == 8 else ir.FloatType()
    return ir.IntType(8 * kind.itemsize)


def _from_double(builder: Any, value: Any, kind: ValueType) -> Any:
    """Emit a double as a value of a type. It is rounded as by `ValueType.nearest`, and NaN is the least."""
    target = _in_llvm(np.dtype(kind.dtype))
    if kind.is_real:
        return value if target == REAL else builder.fptrunc(value, target)
    low, high = map(REAL, kind.limits)
    value = builder.select(builder.fcmp_ordered(">", value, low), value, low)
    value = builder.select(builder.fcmp_ordered("<", value, high), value, high)
    floor = builder.module.declare_intrinsic("llvm.floor", [REAL])
    whole = builder.call(floor, [builder.fadd(value, REAL(0.5))])
    return builder.fptoui(whole, target) if kind.dtype.startswith("u") else builder.fptosi(whole, target)


def _to_double(builder: Any, value: Any, kind: ValueType) -> Any:
    if kind.is_real:
        return value if value.type == REAL else builder.fpext(value, REAL)
    if kind.is_boolean:
        return builder.uitofp(builder.icmp_unsigned("!=", value, value.type(0)), REAL)
    return builder.uitofp(value, REAL) if kind.dtype.startswith("u") else builder.sitofp(value, REAL)


def _emit_steps(builder: Any, port: "_PortEmitter") -> None:
    last_step = builder.add(port.read("steps_taken"), port.read("steps"))
    loop = builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    with builder.if_then(builder.icmp_signed("<", port.read("steps_taken"), last_step)):
        _emit_one_step(builder, port)
        builder.branch(loop)


def _emit_one_step(builder: Any, port: "_PortEmitter") -> None:
    taken = port.read("steps_taken")
    port.stop_if(builder.icmp_signed(">=", taken, port.read("most_steps")), WORD(DISCARD))
    step_size = port.read("step_size")
    now = builder.fadd(port.read("start_time"), builder.fmul(builder.sitofp(taken, REAL), step_size))
    will_never_roll_back = C_INT(0)
    port.call("DoStep", now, step_size, will_never_roll_back, *map(port.pointer_to, STEP_REPORTS))
    port.write("steps_taken", builder.add(taken, WORD(1)))
    port.stop_if(builder.icmp_unsigned("!=", port.read("wants_to_end"), BYTE(0)), WORD(DISCARD))


class _PortEmitter:
    """Emits the instructions that work on the `PORT` record at an address."""

    def __init__(self, builder: Any, address: Any, functions: list[str]) -> None:
        self._builder = builder
        self._address = address
        self._functions = functions

    def pointer_to(self, field: str) -> Any:
        kind, offset = PORT.fields[field]  # type: ignore[index, misc]
        address = self._builder.add(self._address, WORD(offset))
        return self._builder.inttoptr(address, _in_llvm(kind).as_pointer())

    def read(self, field: str) -> Any:
        return self._builder.load(self.pointer_to(field))

    def write(self, field: str, value: Any) -> None:
        self._builder.store(value, self.pointer_to(field))

    def transfer(self, verb: str, batch: _Batch) -> None:
        """Set or get a batch of variables."""
        count = WORD(len(batch.terminals))
        self.call(verb + batch.type.name, batch.references, count, batch.values, count)

    def call(self, name: str, *arguments: Any) -> None:
        """Call one of the FMU's functions on the instance. Note a warning, and return on a failure."""
        builder = self._builder
        arguments = (self.read("component"), *arguments)
        function_type = ir.FunctionType(C_INT, [each.type for each in arguments])
        addresses = builder.inttoptr(self.read("functions"), WORD.as_pointer())
        address = builder.load(place(builder, addresses, self._functions.index(name)))
        function = builder.inttoptr(address, function_type.as_pointer())
        status = builder.zext(builder.call(function, arguments), WORD)
        with builder.if_then(builder.icmp_unsigned("!=", status, WORD(OK)), likely=False):
            self.stop_if(builder.icmp_unsigned(">=", status, WORD(DISCARD)), status)
            self.write("has_warned", BYTE(1))

    def stop_if(self, condition: Any, status: Any) -> None:
        """Where a condition holds, keep a status and return it."""
        with self._builder.if_then(condition, likely=False):
            self.write("status", status)
            self._builder.ret(self._builder.sitofp(status, REAL))
