"""The Python side of a user's detector: calling it, checking it, and saying what is wrong with it."""

from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from ftcsim.errors import InputError, choose_from
from ftcsim.jit.kernels import Array, Record
from ftcsim.jit.machine import Native
from ftcsim.jit.native.user_detector import FAILED, MANUAL, NO_VERDICT, Places, as_native, unpack
from ftcsim.jit.native.user_law import is_compiled
from ftcsim.loop.control.repeat_check import CALLS_BETWEEN_CHECKS, Inputs, RepeatCheck, name_of

# The trial calls move the readings by these shares of their span, and the commands by as much of theirs.
TRIAL_MOVES = (0.0, 0.01, 0.0, 0.1, -0.03, 0.3, 0.003, -0.3, 0.0, 0.05, -0.1, 0.0)

_probed: set[int] = set()  # the addresses of compiled detectors that have passed their trial calls


def places_of(loops: int, sensors: int, processors: int, state_size: int) -> Places:
    """Return the layout of a detector's numbers, for so many sensors and processors in each loop."""
    readings = 2 * loops
    outputs = readings + loops * sensors
    state = outputs + loops * processors
    return Places(loops, readings, outputs, state, state + state_size)


class CheckedDetector:
    """A detector that raises `InputError` when it fails, or depends on more than its arguments.

    It works on the `numbers` of the simulation `sim`, and may name the `units`, which are by slot. One that
    is compiled has an `address`, and Python calls it only once it has failed there.
    """

    def __init__(
        self, detector: Callable[..., str | None], sim: Record, numbers: Array, units: Sequence[str]
    ) -> None:
        loops = len(sim.loops)
        state_size = len(numbers) - int(sim.supervisor.first_state)
        self._places = places_of(loops, int(sim.loops[0].sensors), int(sim.processors), state_size)
        self._sim = sim
        self._numbers = numbers
        self._sample_time = float(sim.sample_time)
        self._name = name_of(detector)
        self._verdicts = {"": NO_VERDICT, "manual": MANUAL} | {unit: slot for slot, unit in enumerate(units)}
        self._calls = 0
        self._last_verdict = NO_VERDICT

        self.address = 0
        self._function = detector
        if is_compiled(detector):
            self.address = as_native(detector, self._places, tuple(units), self._sample_time).address
            self._function = vars(detector)["py_func"]
        self._check = RepeatCheck(self._verdict_on, self._refusal, self._spell)
        if self.address not in _probed:
            self._check.probe(self._trial_inputs(), numbers[self._places.state :].copy())
        if self.address:
            _probed.add(self.address)

    def __call__(self) -> float:
        """Return the verdict on this sample. Calls are repeated now and then, and at each new verdict."""
        if self.address:
            self._explain_failure()
        self._calls += 1
        if self._calls % CALLS_BETWEEN_CHECKS:
            verdict = self._ask(self._numbers)
        else:
            first_state = self._places.state
            verdict = self._check.call(tuple(self._numbers[:first_state]), self._numbers[first_state:])
        if verdict != self._last_verdict:
            self._last_verdict = verdict
            self._check.repeat_earlier_calls()
        return verdict

    def _ask(self, numbers: Array) -> float:
        """Call the detector as Python, and return its verdict as a number."""
        seen, state = unpack(numbers, self._places)
        try:
            word = self._function(seen, state, self._sample_time)
        except Exception as error:
            raise self._error(f"raised {type(error).__name__}", f": {error}{self._hint(error)}") from error
        if word is None:
            return NO_VERDICT
        if not isinstance(word, str):
            raise self._error(f"returned {word!r}", '; return "", "manual" or the name of a unit')
        if word not in self._verdicts:
            known = [each for each in self._verdicts if each]
            raise self._error(f"returned '{word}'", f", which it cannot isolate; {choose_from(word, known)}")
        return self._verdicts[word]

    def _verdict_on(self, inputs: Inputs, state: Array) -> float:
        numbers = np.concatenate([inputs, state])
        verdict = Native(self.address)(numbers.ctypes.data, 0.0, 0.0) if self.address else self._ask(numbers)
        state[:] = numbers[len(inputs) :]
        return float(verdict)

    def _explain_failure(self) -> NoReturn:
        """Compiled code cannot say why it failed, so the same is asked of the detector as Python."""
        self._ask(self._numbers.copy())
        raise self._error(
            "raised an exception, or named no known unit,", "; try it without numba to see which"
        )

    def _trial_inputs(self) -> list[Inputs]:
        """Return what the detector might see near the start, with one sensor and one processor astray."""
        loops = self._sim.loops
        places = self._places
        readings = np.repeat(loops["reading"], loops["sensors"])
        outputs = np.repeat(loops["command"], self._sim.processors)
        at_rest = np.concatenate([loops["setpoint"], loops["command"], readings, outputs])
        spans = np.zeros(places.state)
        spans[places.readings] = self._sim.variables[0].span
        spans[[places.commands, places.outputs]] = loops[0].law.high - loops[0].law.low
        return [tuple(at_rest + move * spans) for move in TRIAL_MOVES]

    def _hint(self, error: Exception) -> str:
        places = self._places
        if isinstance(error, IndexError):
            return (
                f". `readings` has {places.outputs - places.readings} numbers, `outputs` has "
                f"{places.state - places.outputs}, and `state` has {places.end - places.state}, by state_size"
            )
        if isinstance(error, TypeError) and "argument" in str(error):
            return ". It is called as detector(seen, state, dt)"
        return ""

    def _error(self, what: str, why: str) -> InputError:
        return InputError(f"detector: `{self._name}` {what} at {self._sim.now * self._sample_time:g} s{why}")

    def _spell(self, verdict: float) -> str:
        if verdict == FAILED:
            return "an error"
        return next(f'"{word}"' for word, number in self._verdicts.items() if number == verdict)

    def _refusal(self, inputs: Inputs, answers: str) -> InputError:
        return InputError(
            f"detector: `{self._name}` keeps memory outside `state`, or draws random numbers. For the same "
            f"`seen` and `state`, it gave {answers}. Every trial and the fault-free run would share that "
            "memory; keep it in `state`, and not in a global, a closure or an attribute"
        )
