"""A plant's equations as machine code, emitted from their parsed trees."""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any

from llvmlite import binding, ir

from ftcsim.compute.jit import Array
from ftcsim.compute.machine import Native
from ftcsim.spec.equations import Expression

REAL = ir.DoubleType()
ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
LIBRARY = {"^": "llvm.pow.f64", "ln": "llvm.log.f64", "abs": "llvm.fabs.f64", "tanh": "tanh"}


class Formulas:
    """Given an array that begins with the named values, it fills in the expressions' values after them."""

    def __init__(self, names: Sequence[str], expressions: Sequence[Expression]) -> None:
        module = ir.Module()
        function = ir.Function(module, ir.FunctionType(REAL, [REAL.as_pointer(), REAL, REAL]), "formulas")
        self._builder = builder = ir.IRBuilder(function.append_basic_block())
        places = [
            builder.gep(function.args[0], [ir.IntType(64)(at)]) for at in range(len(names) + len(expressions))
        ]
        self._values: dict[Any, Any] = {
            name: builder.load(place) for name, place in zip(names, places, strict=False)
        }
        for expression, place in zip(expressions, places[len(names) :], strict=True):
            builder.store(self._emit(expression), place)
        builder.ret(REAL(0.0))
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address("formulas")
        self._call = Native(self.address)

    def __call__(self, work: Array) -> None:
        self._call(ctypes.c_void_p(work.ctypes.data), 0.0, 0.0)

    def _emit(self, expression: Expression) -> Any:
        if isinstance(expression, float):
            return REAL(expression)
        if (
            expression not in self._values
        ):  # a flow that leaves one state and enters another is worked out once
            self._values[expression] = self._operate(
                expression[0], [self._emit(each) for each in expression[1:]]
            )
        return self._values[expression]

    def _operate(self, operation: str, operands: list[Any]) -> Any:
        builder = self._builder
        if operation in ARITHMETIC:
            return getattr(builder, ARITHMETIC[operation])(*operands)
        if operation in ("min", "max"):  # NaN passes through, so that it is reported
            is_first = builder.fcmp_ordered("<" if operation == "min" else ">", *operands)
            return builder.select(
                builder.or_(is_first, builder.fcmp_unordered("uno", operands[0], operands[0])), *operands
            )
        name = LIBRARY.get(operation, f"llvm.{operation}.f64")
        kind = ir.FunctionType(REAL, [REAL] * len(operands))
        return builder.call(
            builder.module.globals.get(name) or ir.Function(builder.module, kind, name), operands
        )


@cache  # and never dropped, for running simulations hold its address
def formulas(names: tuple[str, ...], expressions: tuple[Expression, ...]) -> Formulas:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return Formulas(names, expressions)
