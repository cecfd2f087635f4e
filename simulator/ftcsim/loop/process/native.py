"""A plant's equations as machine code, emitted from their parsed trees."""

from functools import cache
from typing import Any

from llvmlite import ir

from ftcsim.compute.native import REAL, NativeFunction
from ftcsim.spec.equations import Expression

ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
LIBRARY = {"^": "llvm.pow.f64", "ln": "llvm.log.f64", "abs": "llvm.fabs.f64", "tanh": "tanh"}


@cache  # and never dropped, for running simulations hold its address
def formulas(names: tuple[str, ...], expressions: tuple[Expression, ...]) -> NativeFunction:
    """Given an array that begins with the named values, it fills in the expressions' values after them."""

    def emit(builder: Any, work: Any, *_: Any) -> None:
        places = [builder.gep(work, [ir.IntType(64)(at)]) for at in range(len(names) + len(expressions))]
        known: dict[Any, Any] = {
            name: builder.load(place) for name, place in zip(names, places, strict=False)
        }
        for expression, place in zip(expressions, places[len(names) :], strict=True):
            builder.store(_value(builder, expression, known), place)
        builder.ret(REAL(0.0))

    return NativeFunction(emit)


def _value(builder: Any, expression: Expression, known: dict[Any, Any]) -> Any:
    """A flow that leaves one state and enters another is worked out once."""
    if isinstance(expression, float):
        return REAL(expression)
    if expression not in known:
        known[expression] = _operate(
            builder, expression[0], [_value(builder, each, known) for each in expression[1:]]
        )
    return known[expression]


def _operate(builder: Any, operation: str, operands: list[Any]) -> Any:
    if operation in ARITHMETIC:
        return getattr(builder, ARITHMETIC[operation])(*operands)
    if operation in ("min", "max"):  # NaN passes through, so that it is reported
        is_first = builder.fcmp_ordered("<" if operation == "min" else ">", *operands)
        return builder.select(
            builder.or_(is_first, builder.fcmp_unordered("uno", operands[0], operands[0])), *operands
        )
    name = LIBRARY.get(operation, f"llvm.{operation}.f64")
    kind = ir.FunctionType(REAL, [REAL] * len(operands))
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), operands)
