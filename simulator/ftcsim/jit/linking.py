"""Kernels that only other kernels call are optimised, and turned into machine code, once: in their entry.

numba would do both for each kernel, and again in every kernel above it. Here such a kernel stays as LLVM
instructions, which are linked into its callers. This overrides private methods of numba's code library, and
is the likeliest thing to break with a new numba.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

KERNEL_NAME_PREFIX = "_ZN"  # numba mangles the names of compiled functions as C++ does


class LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    """numba's usual compiler, with a library that makes no machine code."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            if not function.is_declaration:
                _leave_result_places_uncleared(function)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # all that is needed of what numba does here

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Load only the variables in which numba stores each kernel's environment, and none of the code."""
        whole = self._final_module
        declarations = [str(each) for each in whole.global_variables if "NumbaEnv" in each.name]
        self._variables = binding.parse_assembly("\n".join(declarations))
        self._variables.data_layout = whole.data_layout
        self._variables.triple = whole.triple
        self._final_module = self._variables
        super()._finalize_final_module()
        self._final_module = whole  # which is what callers link


def _leave_result_places_uncleared(function: ir.Function) -> None:
    """Drop the stores with which a function begins by clearing the places for its callees' results.

    A callee is given two such places, for its value and for its exception, and fills whichever is then read.
    Clearing them all on entry makes the usual path pay for calls that it seldom makes.
    """
    places: set[int] = set()
    for block in function.blocks:
        for instruction in block.instructions:
            if isinstance(instruction, ir.CallInstr) and instruction.callee.name.startswith(
                KERNEL_NAME_PREFIX
            ):
                value_place, exception_place = instruction.args[:2]
                places |= {id(value_place), id(exception_place)}

    def clears_a_place(instruction: ir.Instruction) -> bool:
        if instruction.opname != "store":
            return False
        _, address = instruction.operands
        return id(address) in places

    opening = function.entry_basic_block.instructions
    opening[:] = [instruction for instruction in opening if not clears_a_place(instruction)]
