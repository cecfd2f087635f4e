"""One sample of a linear plant, in state-space form.

States and inputs are deviations from the equilibrium that the run starts in. The inputs are the *sources*,
which are the load and then each loop's valve, and after those the *taps*. A tap is a source as it was some
samples ago. For these, each source's past values are kept in a ring, its *line*.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array, Record, inline, kernel, record
from ftcsim.loop.process.valve import to_plant

DIVERGED = 1e100  # a plant that gets this far is played no further, so that it stays finite
LEAST_ORDER = 3  # smaller plants are padded, so that the compiler can unroll the usual case
LOAD = 0  # the first source
FAR_APART = 1e-3  # as a share of the spans. No caller needs to know by how much more two plants differ

PARTS: dict[str, Any] = {  # matrices are listed by rows
    "states": float,
    "next_states": float,
    "state_scales": float,  # that turn each state into a share of its variable's span
    "inputs": float,
    "transition": float,
    "gains": float,
    "direct": float,
    "lines": float,
    "taps": record(source=np.int64, delay=np.int64),
}


class Tap(NamedTuple):
    """An input that is a source, delayed by whole samples."""

    source: int
    delay: int


@dataclass(frozen=True, eq=False)
class Sampled:
    """A sampled plant: next x = transition x + gains u, and y = output x + direct u."""

    transition: Array
    gains: Array
    output: Array
    direct: Array
    poles: Array  # of the continuous plant, per second
    sample_time: float
    taps: tuple[Tap, ...] = ()

    @property
    def sources(self) -> int:
        """How many of the inputs are not taps."""
        return self.gains.shape[1] - len(self.taps)

    @property
    def line_length(self) -> int:
        """How many values of each source are kept."""
        return max((1 + tap.delay for tap in self.taps), default=0)


def lengths(plant: Sampled) -> dict[str, int]:
    """Return the length of each of the `PARTS`."""
    order, inputs = plant.gains.shape
    return {
        "states": order,
        "next_states": order,
        "state_scales": order,
        "inputs": inputs,
        "transition": plant.transition.size,
        "gains": plant.gains.size,
        "direct": plant.direct.size,
        "lines": plant.sources * plant.line_length,
        "taps": len(plant.taps),
    }


def set_up(sim: Record, plant: Sampled) -> None:
    """Write a plant into a simulation whose variables have their spans. Each variable shows one state."""
    sim.transition = plant.transition.ravel()
    sim.gains = plant.gains.ravel()
    sim.direct = plant.direct.ravel()
    sim.line_length = plant.line_length
    for own, tap in zip(sim.taps, plant.taps, strict=True):
        own.source = tap.source
        own.delay = tap.delay
    for variable, row in zip(sim.variables, plant.output, strict=True):
        variable.first_state = row.argmax()
        variable.scale = row.max()
        if variable.scale:  # the next variable overwrites those that are its own
            sim.state_scales[variable.first_state :] = variable.scale / variable.span


@inline
def step(sim: Record) -> None:
    """Advance the plant by one sample. The usual shapes have constant sizes, so their loops are unrolled."""
    # With the last branch alone, a sample takes 1.3 times as long, or 2.5 times with a dead time.
    is_small = len(sim.transition) == LEAST_ORDER**2 and len(sim.variables) == 1
    if is_small and len(sim.inputs) == 2:
        _step(sim, LEAST_ORDER, 2, 0, 1)  # the load and one valve
    elif is_small and len(sim.inputs) == 3:  # one loop with a dead time of whole samples
        _step(sim, LEAST_ORDER, 3, 1, 1)
    elif is_small:
        _step(sim, LEAST_ORDER, len(sim.inputs), len(sim.taps), 1)
    else:
        _step(sim, len(sim.states), len(sim.inputs), len(sim.taps), len(sim.variables))


@inline
def _step(sim: Record, order: int, inputs: int, taps: int, variables: int) -> None:
    """Advance a plant with so many states, inputs, taps among the inputs, and variables."""
    if has_diverged(sim, variables):
        return
    sim.inputs[LOAD] = sim.load
    for number in range(inputs - taps - 1):
        loop = sim.loops[number]
        sim.inputs[1 + number] = to_plant(loop).target - (loop.rest_command - loop.disturbance)
    if taps:
        _delay(sim, inputs - taps, taps)
    if order == LEAST_ORDER:  # the new states stay in registers
        first = _next_state(sim, 0, order, inputs)
        second = _next_state(sim, 1, order, inputs)
        third = _next_state(sim, 2, order, inputs)
        sim.states[0], sim.states[1], sim.states[2] = first, second, third
    else:
        one_sample_on(sim, order, inputs)
        for row in range(order):
            sim.states[row] = sim.next_states[row]
    show(sim, inputs, variables)


@inline
def _delay(sim: Record, sources: int, taps: int) -> None:
    """Put each source into its line, and read the taps from the lines."""
    length = sim.line_length
    before = sim.line_head
    head = before + 1 if before + 1 < length else 0
    sim.line_head = head
    for source in range(sources):
        if sim.inputs[source] != sim.lines[source * length + before]:
            sim.inputs_moved_at = sim.now
        sim.lines[source * length + head] = sim.inputs[source]
    for number in range(taps):
        tap = sim.taps[number]
        place = head - tap.delay if head >= tap.delay else head - tap.delay + length
        sim.inputs[sources + number] = sim.lines[tap.source * length + place]


@inline
def _delayed(sim: Record, source: int, age: int) -> float:
    """Return a source as it was so many samples before its newest value."""
    place = sim.line_head - age
    if place < 0:
        place += sim.line_length
    return sim.lines[source * sim.line_length + place]


@kernel
def distance(sim: Record, other: Record) -> float:
    """Return how far apart two plants are, as a share of the spans: in states, valves or delayed inputs."""
    largest = 0.0
    for state in range(len(sim.states)):
        largest = max(largest, abs(sim.states[state] - other.states[state]) * sim.state_scales[state])
    for loop in sim.loops:
        valve = loop.valve
        other_valve = other.loops[loop.number].valve
        gap = max(abs(valve.target - other_valve.target), abs(valve.accepted - other_valve.accepted))
        largest = max(largest, gap / (loop.law.high - loop.law.low))
    length = sim.line_length
    if length > 0 and largest < FAR_APART:  # the lines may be long
        for source in range(len(sim.lines) // length):
            law = sim.loops[max(source - 1, 0)].law  # the load is in the units of the first valve
            for age in range(length):
                own = _delayed(sim, source, age)
                theirs = _delayed(other, source, age)
                largest = max(largest, abs(own - theirs) / (law.high - law.low))
    return largest


@inline
def has_diverged(sim: Record, variables: int) -> bool:
    """Return whether any of the first `variables` has passed `DIVERGED`, or is NaN."""
    for number in range(variables):  # noqa: SIM110 (numba compiles no generators)
        if not abs(sim.variables[number].value) < DIVERGED:
            return True
    return False


@inline
def one_sample_on(sim: Record, order: int, inputs: int) -> None:
    """Work out `next_states` from `states` and `inputs`."""
    for row in range(order):
        sim.next_states[row] = _next_state(sim, row, order, inputs)


@inline
def _next_state(sim: Record, row: int, order: int, inputs: int) -> float:
    total = sim.gains[row * inputs] * sim.inputs[LOAD]
    for column in range(order):
        total += sim.transition[row * order + column] * sim.states[column]
    for column in range(1, inputs):
        total += sim.gains[row * inputs + column] * sim.inputs[column]
    return total


@inline
def show(sim: Record, inputs: int, variables: int) -> None:
    """Work out the variables from `states` and `inputs`."""
    for number in range(variables):
        variable = sim.variables[number]
        total = variable.rest
        for column in range(inputs):
            total += sim.direct[number * inputs + column] * sim.inputs[column]
        variable.value = total + variable.scale * sim.states[variable.first_state]
