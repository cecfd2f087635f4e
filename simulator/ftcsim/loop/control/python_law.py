"""A user's law in Python, called with checks that it keeps all of its memory in `state`."""

from collections.abc import Callable

import numpy as np

from ftcsim.errors import InputError
from ftcsim.jit.kernels import Array
from ftcsim.loop.control.repeat_check import CALLS_BETWEEN_CHECKS, Inputs, RepeatCheck, name_of

Law = Callable[[float, float, Array, float], float]

TRIAL_ERRORS = (0.01, 0.1, 0.05, 0.0, -0.02, -0.1, 0.003, 0.03)  # as shares of the measurement's span


class CheckedLaw:
    """A law that raises `InputError` as soon as it is seen to depend on more than its arguments."""

    def __init__(self, law: Law, sample_time: float) -> None:
        self._law = law
        self._sample_time = sample_time
        self._check = RepeatCheck(self._command, self._refusal, "the command {:.12g}".format)
        self._calls = 0

    def probe(self, setpoint: float, span: float, readable: tuple[float, float], state: Array) -> None:
        """Make trial calls near a setpoint, and then each again. They start from `state`, and change it."""
        readings = [float(np.clip(setpoint - error * span, *readable)) for error in TRIAL_ERRORS]
        self._check.probe([(setpoint, reading) for reading in readings], state)

    def __call__(self, setpoint: float, reading: float, state: Array) -> float:
        """Return the law's command. Now and then, first repeat a trial call and a recent real one."""
        self._calls += 1
        if self._calls % CALLS_BETWEEN_CHECKS:
            return self._law(setpoint, reading, state, self._sample_time)
        return self._check.call((setpoint, reading), state)

    def _command(self, inputs: Inputs, state: Array) -> float:
        setpoint, reading = inputs
        command = self._law(setpoint, reading, state, self._sample_time)
        if command is None:
            raise InputError("a function of yours returned None; make it return a number")
        return float(command)

    def _refusal(self, inputs: Inputs, answers: str) -> InputError:
        setpoint, reading = inputs
        return InputError(
            f"law: `{name_of(self._law)}` keeps memory outside `state`, or draws random numbers. For the "
            f"same state, setpoint ({setpoint:g}) and measurement ({reading:g}), it gave {answers}. Every "
            "processor and the fault-free run would share that memory; keep it in `state`, and not in a "
            "global, a closure or an attribute"
        )
