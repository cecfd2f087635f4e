"""Kernels that only other kernels call are optimised, and turned into machine code, once: in their callers.

numba would do both for each kernel, and again in every kernel above it, which takes most of the compile time.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkOnly(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def add_ir_module(self, module: ir.Module) -> None:
        """numba clears the place for each call's result on entry, so a hot path pays for rare calls."""
        for function in (each for each in module.functions if each.blocks):
            steps = (step for block in function.blocks for step in block.instructions)
            calls = (
                step
                for step in steps
                if isinstance(step, ir.CallInstr) and step.callee.name.startswith("_ZN")
            )
            places = {id(place) for call in calls for place in call.args[:2]}
            entry = function.entry_basic_block.instructions
            entry[:] = [
                step for step in entry if not (step.opname == "store" and id(step.operands[1]) in places)
            ]
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """numba stores each kernel's environment in a variable, so the machine gets those alone."""
        whole: Any = self._final_module
        variables = [str(each) for each in whole.global_variables if "NumbaEnv" in each.name]
        self._final_module = binding.parse_assembly("\n".join(variables))
        self._final_module.data_layout, self._final_module.triple = whole.data_layout, whole.triple
        super()._finalize_final_module()
        self._variables, self._final_module = self._final_module, whole
