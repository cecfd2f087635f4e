"""Words for what is still moving in a loop, which need not be its process."""

from collections.abc import Iterator

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.aftermath import Aftermath
from ftcsim.loop.drivers.run import Run
from ftcsim.loop.recorder import Recording
from ftcsim.loop.scenario.loops import ControlLoop

# As shares of a signal's span.
STILL = 1e-7
ROUND_OFF = 1e-11
STEADY = 0.01  # A creep strays from a straight line by less than this share of its move.
FEWEST_SAMPLES = 10  # to tell a creep by


def what_moves(blueprint: Blueprint, aftermath: Aftermath) -> str:
    """Return a sentence on what moves in a loop that was given up on. The plant comes first."""
    recording = aftermath.recording
    lead = f"Over a further {blueprint.scenario.seconds(len(recording.rows)):,.6g} s"
    if moves := list(_moves_of_the_plant(blueprint, recording)):
        return f"{lead}, {' and '.join(moves)}."
    moves = list(_moves_of_the_control(blueprint, recording))
    if not moves and aftermath.has_law_moved:
        moves = ["the `state` of the control law keeps changing"]
    if not moves:
        return f"{lead}, no signal moves. What is left is too slow to see, or is a state inside the plant."
    return f"{lead}, the process is at rest, but {' and '.join(moves)}."


def notes_on_creep(played: Run) -> Iterator[str]:
    """Say whose command is creeping at the end of a run, while the process is at rest."""
    blueprint, recording = played.blueprint, played.recording
    count = len(recording.rows) // 10
    has_tripped = any(event["event"] == "trip" for event in played.events)  # then no command counts
    if count < FEWEST_SAMPLES or has_tripped:
        return
    hours = blueprint.scenario.seconds(count - 1) / 3600
    for loop in blueprint.loops:
        if _range(recording.of_loop(loop.number, "process")[-count:]) > STILL * loop.span:
            continue
        paces = {}
        for slot, name in enumerate(blueprint.names[: blueprint.processors]):
            command = recording.command_of(slot, loop.number)[-count:]
            if _range(command) > ROUND_OFF * _valve_span(loop) and _is_steady(command):
                paces[name] = (command[-1] - command[0]) / hours
        if paces:
            cause = "" if loop.has_own_law else ", as an integral adds up the error that is left"
            yield (
                f"At the end of the run {_process(blueprint, loop)} is at rest, but the command of "
                f"{' and '.join(paces)} creeps by {max(paces.values(), key=abs):.2g} an hour{cause}."
            )


def _moves_of_the_plant(blueprint: Blueprint, recording: Recording) -> Iterator[str]:
    for loop in blueprint.loops:
        move = _range(recording.of_loop(loop.number, "process"))
        if move > STILL * loop.span:
            yield f"{_process(blueprint, loop)} still moves by {loop.with_unit(float(f'{move:.2g}'))}"
    names = blueprint.scenario.plant_model.variables
    for number in range(len(blueprint.loops), len(names)):
        move = _range(recording.uncontrolled(number))
        if move > STILL * recording.sim.variables[number].span:
            yield f"{names[number]} still moves by {move:.2g}"


def _moves_of_the_control(blueprint: Blueprint, recording: Recording) -> Iterator[str]:
    for loop in blueprint.loops:
        least = ROUND_OFF * _valve_span(loop)
        if (move := _range(recording.of_loop(loop.number, "valve"))) > STILL * _valve_span(loop):
            yield f"valve{loop.suffix}.A moves by {move:.2g}"
            continue
        for slot, name in enumerate(blueprint.names[: blueprint.processors]):
            if (move := _range(recording.command_of(slot, loop.number))) > least:
                yield f"the command of {name} moves by {move:.2g}"


def _process(blueprint: Blueprint, loop: ControlLoop) -> str:
    return "the process" if len(blueprint.loops) == 1 else loop.name


def _valve_span(loop: ControlLoop) -> float:
    low, high = loop.pid.limits
    return high - low


def _range(signal: Array) -> float:
    """Return the distance between a signal's extremes, over the samples in which it has a value."""
    known = signal[np.isfinite(signal)]
    return float(np.ptp(known)) if len(known) else 0.0


def _is_steady(signal: Array) -> bool:
    """Return whether a signal keeps to the straight line between its ends."""
    straight = np.linspace(signal[0], signal[-1], len(signal))
    return bool(np.abs(signal - straight).max() < STEADY * abs(signal[-1] - signal[0]))
