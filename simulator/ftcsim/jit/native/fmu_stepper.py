"""Machine code that steps an FMU instance: set the inputs, take the steps, and get the outputs.

It passes the arguments of FMI 3. FMI 2 has the first of the same ones, and C ignores the rest.
"""

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from ftcsim.jit.kernels import record
from ftcsim.jit.native.function import REAL, NativeFunction

WORD, STATUS = ir.IntType(64), ir.IntType(32)
DISCARD = 2  # this status and those above it are failures

PORT = record(  # of one instance. Addresses are whole numbers
    **dict.fromkeys(
        ("component", "set", "step", "get", "inputs", "input_count", "outputs", "output_count"), np.int64
    ),
    steps=np.int64,  # in one call
    step_size=float,
    steps_taken=np.int64,
    status=np.int64,  # after a failure, the instance is called no more
    spare=(np.int64, 2),  # for what FMI 3 reports of events
)


@cache  # and never dropped, for running simulations hold its address
def stepper() -> NativeFunction:
    """(values, ports, number) gives the status. `values` has the inputs, and then room for the outputs."""
    return NativeFunction(_emit)


def _emit(builder: Any, values: Any, ports: Any, number: Any) -> None:
    offset = builder.mul(builder.fptosi(number, WORD), WORD(PORT.itemsize))
    port = builder.add(builder.fptosi(ports, WORD), offset)

    def address(name: str, offset: int = 0) -> Any:
        return builder.add(port, WORD(PORT.fields[name][1] + offset))  # type: ignore[index]

    def field(name: str) -> Any:
        return builder.inttoptr(address(name), (REAL if PORT[name].kind == "f" else WORD).as_pointer())

    def read(name: str) -> Any:
        return builder.load(field(name))

    def leave_on_failure() -> None:
        with builder.if_then(builder.icmp_signed(">=", read("status"), WORD(DISCARD))):
            builder.ret(builder.sitofp(read("status"), REAL))

    def call(name: str, *arguments: Any) -> None:
        arguments = (read("component"), *arguments)
        kind = ir.FunctionType(STATUS, [each.type for each in arguments])
        status = builder.call(builder.inttoptr(read(name), kind.as_pointer()), arguments)
        builder.store(builder.sext(status, WORD), field("status"))
        leave_on_failure()

    leave_on_failure()
    call("set", read("inputs"), read("input_count"), values, read("input_count"))
    last = builder.add(read("steps_taken"), read("steps"))
    builder.branch(loop := builder.append_basic_block())
    builder.position_at_end(loop)
    with builder.if_then(builder.icmp_signed("<", read("steps_taken"), last)):
        now = builder.fmul(builder.sitofp(read("steps_taken"), REAL), read("step_size"))
        call("step", now, read("step_size"), STATUS(0), *(address("spare", at) for at in (0, 1, 2, 8)))
        builder.store(builder.add(read("steps_taken"), WORD(1)), field("steps_taken"))
        wants_to_end = builder.and_(builder.lshr(builder.load(field("spare")), WORD(8)), WORD(1))
        builder.store(builder.mul(wants_to_end, WORD(DISCARD)), field("status"))
        leave_on_failure()
        builder.branch(loop)
    results = builder.gep(values, [read("input_count")])
    call("get", read("outputs"), read("output_count"), results, read("output_count"))
    builder.ret(REAL(0.0))
