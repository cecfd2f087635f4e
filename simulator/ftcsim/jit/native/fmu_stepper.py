"""Machine code that steps an FMU instance: set the inputs, take the steps, and get the outputs.

It passes the arguments of FMI 3. FMI 2 has the first of the same ones, and C ignores the rest.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from ftcsim.jit.kernels import record
from ftcsim.jit.native.function import REAL, NativeFunction

WORD = ir.IntType(64)
C_INT = ir.IntType(32)
DISCARD = 2  # this status of FMI's, and those above it, are failures

PORT = record(  # all that the stepper knows of one instance. Addresses are whole numbers
    component=np.int64,  # the address of the instance
    set=np.int64,  # those of the FMU's three functions
    step=np.int64,
    get=np.int64,
    inputs=np.int64,  # the address of the inputs' value references
    input_count=np.int64,
    outputs=np.int64,
    output_count=np.int64,
    steps=np.int64,  # in one call
    step_size=float,
    steps_taken=np.int64,
    status=np.int64,  # after a failure, the instance is called no more
    # FMI 3 reports these of each step:
    needs_event_handling=np.uint8,
    wants_to_end=np.uint8,
    returned_early=np.uint8,
    time_reached=float,
)
STEP_REPORTS = ("needs_event_handling", "wants_to_end", "returned_early", "time_reached")  # in FMI's order


@cache  # and never dropped, for running simulations hold its address
def stepper() -> NativeFunction:
    """Return `step(values, ports, number)`, which gives 0, or the status of a failure.

    `values` has the inputs, and then room for the outputs. `ports` is the address of an array of `PORT`, and
    `number` picks the instance from it.
    """
    return NativeFunction(_emit)


def _emit(builder: Any, values: Any, ports: Any, number: Any) -> None:
    offset = builder.mul(builder.fptosi(number, WORD), WORD(PORT.itemsize))
    port = _PortEmitter(builder, builder.add(builder.fptosi(ports, WORD), offset))
    port.return_on_failure()

    input_count = port.read("input_count")
    port.call("set", port.read("inputs"), input_count, values, input_count)

    last_step = builder.add(port.read("steps_taken"), port.read("steps"))
    loop = builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    with builder.if_then(builder.icmp_signed("<", port.read("steps_taken"), last_step)):
        _emit_one_step(builder, port)
        builder.branch(loop)

    output_count = port.read("output_count")
    port.call("get", port.read("outputs"), output_count, builder.gep(values, [input_count]), output_count)
    builder.ret(REAL(0.0))


def _emit_one_step(builder: Any, port: "_PortEmitter") -> None:
    step_size = port.read("step_size")
    now = builder.fmul(builder.sitofp(port.read("steps_taken"), REAL), step_size)
    will_never_roll_back = C_INT(0)
    port.call("step", now, step_size, will_never_roll_back, *map(port.pointer_to, STEP_REPORTS))
    port.write("steps_taken", builder.add(port.read("steps_taken"), WORD(1)))

    # An FMU that asks to end the simulation counts as failed. Any lesser status is forgotten.
    wants_to_end = builder.trunc(port.read("wants_to_end"), ir.IntType(1))
    port.write("status", builder.select(wants_to_end, WORD(DISCARD), WORD(0)))
    port.return_on_failure()


class _PortEmitter:
    """Emits the instructions that work on the `PORT` record at an address."""

    def __init__(self, builder: Any, address: Any) -> None:
        self._builder = builder
        self._address = address

    def pointer_to(self, field: str) -> Any:
        kind, offset = PORT.fields[field]  # type: ignore[index, misc]
        value_type = REAL if kind == np.float64 else ir.IntType(8 * kind.itemsize)
        return self._builder.inttoptr(self._builder.add(self._address, WORD(offset)), value_type.as_pointer())

    def read(self, field: str) -> Any:
        return self._builder.load(self.pointer_to(field))

    def write(self, field: str, value: Any) -> None:
        self._builder.store(value, self.pointer_to(field))

    def call(self, function_field: str, *arguments: Any) -> None:
        """Call one of the FMU's functions on the instance, and note its status. Return if it has failed."""
        arguments = (self.read("component"), *arguments)
        function_type = ir.FunctionType(C_INT, [each.type for each in arguments])
        function = self._builder.inttoptr(self.read(function_field), function_type.as_pointer())
        status = self._builder.call(function, arguments)
        self.write("status", self._builder.sext(status, WORD))
        self.return_on_failure()

    def return_on_failure(self) -> None:
        status = self.read("status")
        with self._builder.if_then(self._builder.icmp_signed(">=", status, WORD(DISCARD))):
            self._builder.ret(self._builder.sitofp(status, REAL))
