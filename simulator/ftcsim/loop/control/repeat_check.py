"""The check that a user's function in Python keeps all of its memory in `state`.

One function serves many copies of the logic, and the fault-free run too. Memory in a global, a closure or an
attribute would be shared by them all, and the trace would be wrong. A function with no such memory gives the
same answer to the same call, whatever was asked in between. So calls are remembered, and made again: trial
calls before the run, and then a few throughout it, for memory that shows only later.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import cycle

from ftcsim.errors import InputError
from ftcsim.jit.kernels import Array

Inputs = tuple[float, ...]

CALLS_BETWEEN_CHECKS = 23  # a prime, so that the checks fall on each processor in turn
ROUND_OFF = 1e-12  # between two answers that count as the same, as a share of their size


@dataclass(frozen=True)
class Call:
    """What a function was asked, and what it answered."""

    inputs: Inputs
    state_before: Array
    answer: float
    state_after: Array


class RepeatCheck:
    """Makes calls again, and raises the error that `refusal` returns if the outcome differs.

    `function` takes the inputs and the state. `refusal` takes the inputs, and the two outcomes in words.
    `spell` puts one answer into words.
    """

    def __init__(
        self,
        function: Callable[[Inputs, Array], float],
        refusal: Callable[[Inputs, str], InputError],
        spell: Callable[[float], str],
    ) -> None:
        self._function = function
        self._refusal = refusal
        self._spell = spell
        self._trials: Iterator[Call] = iter(())
        self._latest: Call | None = None

    def probe(self, trial_inputs: Iterable[Inputs], state: Array) -> None:
        """Make trial calls, and then each again. They start from `state`, and change it."""
        trials = []
        for inputs in trial_inputs:
            try:
                trials.append(self._remembered(inputs, state))
            except Exception:  # it need not take these values. If the run meets them, it will say so
                continue
        for call in trials:
            self._repeat(call)
        self._trials = cycle(trials)

    def call(self, inputs: Inputs, state: Array) -> float:
        """Repeat a trial call and the last call that came this way. Then make this one, and remember it."""
        self.repeat_earlier_calls()
        self._latest = self._remembered(inputs, state)
        return self._latest.answer

    def repeat_earlier_calls(self) -> None:
        """Repeat a trial call, and the last real one that was remembered."""
        for earlier in (self._latest, next(self._trials, None)):
            if earlier:
                self._repeat(earlier)

    def _remembered(self, inputs: Inputs, state: Array) -> Call:
        before = state.copy()
        answer = self._function(inputs, state)
        return Call(inputs, before, answer, state.copy())

    def _repeat(self, call: Call) -> None:
        again = self._remembered(call.inputs, call.state_before.copy())
        if not _are_same(call.answer, again.answer):
            raise self._refusal(
                call.inputs, f"{self._spell(call.answer)} and later {self._spell(again.answer)}"
            )
        if again.state_after.tobytes() == call.state_after.tobytes():
            return
        for index, (first, later) in enumerate(zip(call.state_after, again.state_after, strict=True)):
            if not _are_same(first, later):
                raise self._refusal(call.inputs, f"state[{index}] = {first:.12g} and later {later:.12g}")


def name_of(function: object) -> str:
    """Return the name by which a message calls a user's function, or a callable object."""
    return str(getattr(function, "__name__", type(function).__name__))


def _are_same(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=ROUND_OFF) or (math.isnan(first) and math.isnan(second))
