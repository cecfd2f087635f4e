"""A plant's equations as machine code, emitted from their parsed trees.

The loop's kernels are compiled once for all scenarios, and reach this code by its address. So a new plant
costs only the compilation of its own few lines, and no text from a file is ever run as Python.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, Protocol

from llvmlite import ir

from ftcsim.jit.native.function import REAL, NativeFunction

ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
LIBRARY = {"^": "llvm.pow.f64", "ln": "llvm.log.f64", "abs": "llvm.fabs.f64", "tanh": "tanh"}


class Operation(Protocol):
    """An operator or a function with its operands, as a scenario's equations are parsed. It is hashable."""

    @property
    def operator(self) -> str: ...

    @property
    def operands(self) -> tuple["Expression", ...]: ...


Expression = float | str | Operation  # a str is a name


@cache
def formulas(names: tuple[str, ...], expressions: tuple[Expression, ...]) -> NativeFunction:
    """Return code for an array that begins with the named values. It puts the expressions' values after."""

    def emit(builder: Any, work: Any, *_: Any) -> None:
        known = {name: builder.load(place(builder, work, at)) for at, name in enumerate(names)}
        for at, value in enumerate(values_of(builder, expressions, known), len(names)):
            builder.store(value, place(builder, work, at))
        builder.ret(REAL(0.0))

    return NativeFunction(emit)


def place(builder: Any, work: Any, at: int) -> Any:
    """Emit the address of an element of `work`."""
    return builder.gep(work, [ir.IntType(64)(at)])


def values_of(builder: Any, expressions: tuple[Expression, ...], known: dict[Any, Any]) -> list[Any]:
    """Emit the values of expressions, given the `known` values of their names."""
    return [_value(builder, each, known) for each in expressions]


def _value(builder: Any, expression: Expression, known: dict[Any, Any]) -> Any:
    """Emit one value, and add it to `known`. So a flow from one state to another is worked out once."""
    if isinstance(expression, float):
        return REAL(expression)
    if not isinstance(expression, str) and expression not in known:
        operands = values_of(builder, expression.operands, known)
        known[expression] = _operate(builder, expression.operator, operands)
    return known[expression]


def _operate(builder: Any, operation: str, operands: list[Any]) -> Any:
    if operation in ARITHMETIC:
        # This flag lets a division by a constant become a product.
        flags = ["arcp"] if isinstance(operands[1], ir.Constant) else []
        return getattr(builder, ARITHMETIC[operation])(*operands, flags=flags)
    if operation == "^" and isinstance(operands[1], ir.Constant) and operands[1].constant == 2:
        return builder.fmul(operands[0], operands[0])  # many times as fast as the library's power
    if operation in ("min", "max"):  # NaN passes through, so that it is reported
        is_first = builder.fcmp_ordered("<" if operation == "min" else ">", *operands)
        is_nan = builder.fcmp_unordered("uno", operands[0], operands[0])
        return builder.select(builder.or_(is_first, is_nan), *operands)
    name = LIBRARY.get(operation, f"llvm.{operation}.f64")
    function = builder.module.globals.get(name)
    if function is None:
        function = ir.Function(builder.module, ir.FunctionType(REAL, [REAL] * len(operands)), name)
    return builder.call(function, operands)


def runge_kutta_step(
    states: tuple[str, ...],
    valves: tuple[str, ...],
    derivatives: tuple[Expression, ...],
    variables: tuple[Expression, ...],
    stage_weights: Sequence[Sequence[float]],
    error_weights: Sequence[float],
) -> NativeFunction:
    """Return `step(work, size)`, for an embedded method whose last stage is at the new state.

    `work` holds the states, the load, and each valve's position at every stage. After those the step puts
    the new states, their errors, and the variables. Its stages are written out, so no value waits in memory.
    """
    order = len(states)
    stages = len(stage_weights)
    input_count = order + 1 + stages * len(valves)

    def emit(builder: Any, work: Any, size: Any, _: Any) -> None:
        slopes_by_stage: list[list[Any]] = []

        def plus_weighted_slopes(start: Sequence[Any], weights: Sequence[float]) -> list[Any]:
            sums = list(start)
            for weight, slopes in zip(weights, slopes_by_stage, strict=False):  # of the stages so far
                if weight == 0:
                    continue
                factor = builder.fmul(size, REAL(weight))
                for state, slope in enumerate(slopes):
                    sums[state] = builder.fadd(sums[state], builder.fmul(factor, slope))
            return sums

        inputs = [builder.load(place(builder, work, index)) for index in range(input_count)]
        old_states = inputs[:order]
        load = inputs[order]
        all_positions = inputs[order + 1 :]
        for stage, weights in enumerate(stage_weights):
            point = plus_weighted_slopes(old_states, weights)
            known = dict(zip(states, point, strict=True))
            known["load"] = load
            known.update(zip(valves, all_positions[stage::stages], strict=True))
            slopes_by_stage.append(values_of(builder, derivatives, known))

        errors = plus_weighted_slopes([REAL(0.0)] * order, error_weights)
        results = [*point, *errors, *values_of(builder, variables, known)]
        for index, value in enumerate(results, input_count):
            builder.store(value, place(builder, work, index))
        builder.ret(REAL(0.0))

    return NativeFunction(emit)
