"""A user's law in Python, called with checks that it keeps all of its memory in `state`.

One function serves every processor, the operator, and the fault-free run. Memory in a global, a closure or
an attribute would be shared by them all, and the trace would be wrong. A law with no such memory gives the
same answer to the same call, whatever was asked in between. So calls are remembered, and made again: trial
calls before the run, and then a few throughout it, for memory that shows only later.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from ftcsim.errors import InputError
from ftcsim.jit.kernels import Array

Law = Callable[[float, float, Array, float], float]

TRIAL_ERRORS = (0.01, 0.1, 0.05, 0.0, -0.02, -0.1, 0.003, 0.03)  # as shares of the measurement's span
CALLS_BETWEEN_CHECKS = 23  # a prime, so that the checks fall on each processor in turn
ROUND_OFF = 1e-12  # between two answers that count as the same, as a share of their size


@dataclass(frozen=True)
class Call:
    """What a law was asked, and what it answered."""

    setpoint: float
    reading: float
    state_before: Array
    command: float
    state_after: Array


class CheckedLaw:
    """A law that raises `InputError` as soon as it is seen to depend on more than its arguments."""

    def __init__(self, law: Law, sample_time: float) -> None:
        self._law = law
        self._sample_time = sample_time
        self._trials: Iterator[Call] = iter(())
        self._latest: Call | None = None
        self._calls = 0

    def probe(self, setpoint: float, span: float, readable: tuple[float, float], state: Array) -> None:
        """Make trial calls near a setpoint, and then each again. They start from `state`, and change it."""
        trials = []
        for error in TRIAL_ERRORS:
            reading = float(np.clip(setpoint - error * span, *readable))
            try:
                trials.append(self._remembered(setpoint, reading, state))
            except Exception:  # the law need not take these values. If the run meets them, it will say so
                continue
        for call in trials:
            self._repeat(call)
        self._trials = cycle(trials)

    def __call__(self, setpoint: float, reading: float, state: Array) -> float:
        """Return the law's command. Now and then, first repeat a trial call and a recent real one."""
        self._calls += 1
        if self._calls % CALLS_BETWEEN_CHECKS:
            return self._law(setpoint, reading, state, self._sample_time)
        for earlier in (self._latest, next(self._trials, None)):
            if earlier:
                self._repeat(earlier)
        self._latest = self._remembered(setpoint, reading, state)
        return self._latest.command

    def _remembered(self, setpoint: float, reading: float, state: Array) -> Call:
        before = state.copy()
        command = self._law(setpoint, reading, state, self._sample_time)
        if command is None:
            raise InputError("a function of yours returned None; make it return a number")
        return Call(setpoint, reading, before, float(command), state.copy())

    def _repeat(self, call: Call) -> None:
        again = self._remembered(call.setpoint, call.reading, call.state_before.copy())
        if not _are_same(call.command, again.command):
            raise self._refusal(call, f"the command {call.command:.12g} and later {again.command:.12g}")
        if again.state_after.tobytes() == call.state_after.tobytes():
            return
        for index, (first, later) in enumerate(zip(call.state_after, again.state_after, strict=True)):
            if not _are_same(first, later):
                raise self._refusal(call, f"state[{index}] = {first:.12g} and later {later:.12g}")

    def _refusal(self, call: Call, answers: str) -> InputError:
        name = getattr(self._law, "__name__", type(self._law).__name__)
        return InputError(
            f"law: `{name}` keeps memory outside `state`, or draws random numbers. For the same state, "
            f"setpoint ({call.setpoint:g}) and measurement ({call.reading:g}), it gave {answers}. Every "
            "processor and the fault-free run would share that memory; keep it in `state`, and not in a "
            "global, a closure or an attribute"
        )


def _are_same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=ROUND_OFF) or (math.isnan(first) and math.isnan(second))
