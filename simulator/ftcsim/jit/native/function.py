"""Small functions that are emitted as machine code directly, in milliseconds where numba takes longer."""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir

from ftcsim.jit.kernels import Array
from ftcsim.jit.machine import Native

REAL = ir.DoubleType()


class MachineCode:
    """One function of any signature, at an `address`. The code lives as long as the object.

    `emit` writes its body, and is given an llvmlite builder and the function's arguments.
    """

    def __init__(self, signature: Any, emit: Callable[..., None]) -> None:
        module = ir.Module()
        function = ir.Function(module, signature, "native")
        emit(ir.IRBuilder(function.append_basic_block()), *function.args)

        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(str(module)), machine)
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address("native")


class NativeFunction(MachineCode):
    """Machine code for `double f(double *values, double first, double second)`.

    Python calls the object itself, and kernels pass its `address` to `call_native`.
    """

    def __init__(self, emit: Callable[[Any, Any, Any, Any], None]) -> None:
        super().__init__(ir.FunctionType(REAL, [REAL.as_pointer(), REAL, REAL]), emit)
        self._call = Native(self.address)

    def __call__(self, values: Array, first: float = 0.0, second: float = 0.0) -> float:
        return float(self._call(values.ctypes.data, first, second))
