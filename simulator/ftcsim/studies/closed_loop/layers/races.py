"""The race between a trip and a hazard, which a demand starts when the process passes the trip's level.

The demand is played once with every trip disarmed. That gives the time from each level to the first hazard,
which is the *process safety time*. It is then played with one trip at a time, which gives the time that this
trip takes to its safe state, and how near the hazard comes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.run import Stepper
from ftcsim.loop.recorder import SAFE
from ftcsim.loop.scenario.demands import Upset
from ftcsim.loop.scenario.events import Step
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.trips import Trip
from ftcsim.spec import limits

AFTERMATH = 10  # of the loop's slowest time constant, for which a demand is followed after its end
SAMPLES_AT_ONCE = 20_000


class Race(NamedTuple):
    """One trip, on its own, against one demand. Its times are from when the process passes its level."""

    trip: Trip
    to_hazard_s: float | None
    """With no trip at all. None if no hazard is reached."""
    to_safe_s: float | None
    """Until all its valves have arrived. None if they never do."""
    hazard_reached: bool
    """In spite of the trip."""
    room: float | None
    """How far the trip keeps the process from the hazard, in the units of that. None with no such hazard."""


class Races(NamedTuple):
    """What one demand does."""

    hazard: str | None
    """The first that it reaches with no trip."""
    races: list[Race]
    """Of the trips whose levels it passes."""


@dataclass
class _Course:
    """The samples at which things first happened in one play, by the number of the trip."""

    passed: dict[int, int] = field(default_factory=dict)
    safe: dict[int, int] = field(default_factory=dict)
    hazards_s: dict[str, float] = field(default_factory=dict)
    rooms: dict[str, float] = field(default_factory=dict)


def races_of_demand(scenario: Scenario, upset: Upset) -> Races:
    """Play one kind of demand on the healthy plant, from its start and with no noise."""
    rest = scenario.control_loops[upset.loop].setpoint
    steps = (
        Step.model_construct(None, at=0.0, noise=0.0, **upset.step),
        Step.model_construct(at=upset.hold, loop=upset.loop + 1, load=0.0, runaway=False, setpoint=rest),
    )
    healthy = scenario.model_copy(update={"steps": steps, "faults": (), "repairs": ()})
    return races_of_script(healthy, upset.hold, scenario.seed)


def races_of_script(scenario: Scenario, seconds: float, seed: int) -> Races:
    """Play a scenario's own steps and faults, which take so many seconds, and then what follows them."""
    blueprint = Blueprint(scenario, len(scenario.faults))
    answers_s = [trip.safety_time for trip in scenario.all_trips]
    answers_s += [shutoff.stroke_time for shutoff in scenario.shutoffs]
    aftermath_s = AFTERMATH * max(blueprint.time_constants) + max(answers_s)
    samples = min(scenario.sample(seconds + aftermath_s), limits.SAMPLES)
    unprotected = _play(blueprint, seed, samples, armed=None)
    hazard = next(iter(unprotected.hazards_s), None)
    races = []
    for number, passed in sorted(unprotected.passed.items(), key=lambda each: each[1]):
        alone = _play(blueprint, seed, samples, armed=number)
        safe = alone.safe.get(number)
        races.append(
            Race(
                trip=scenario.all_trips[number],
                to_hazard_s=scenario.seconds(scenario.sample(unprotected.hazards_s[hazard]) - passed)
                if hazard
                else None,
                to_safe_s=None if safe is None else scenario.seconds(max(safe - passed, 0)),
                hazard_reached=hazard in alone.hazards_s,
                room=alone.rooms[hazard] if hazard else None,
            )
        )
    return Races(hazard, races)


def _play(blueprint: Blueprint, seed: int, samples: int, armed: int | None) -> _Course:
    scenario = blueprint.scenario
    stepper = Stepper(blueprint, seed)
    for each in (stepper.pair.sim.record, stepper.pair.twin.record):
        each.protection.logs_every_lift = False
        _disarm(each.trips, [number for number in range(len(each.trips)) if number != armed])
    course = _Course()
    hazards = stepper.pair.sim.record.hazards
    while stepper.now < samples:
        stepper.play(min(stepper.now + SAMPLES_AT_ONCE, samples))
        recording = stepper.take_recording()
        for number, trip in enumerate(scenario.all_trips):
            process = recording.variable(scenario.variable_of(trip))
            is_beyond = (process > trip.levels.above) | (process < trip.levels.below)
            _note_first(course.passed, number, recording.samples[is_beyond])
            _note_first(course.safe, number, recording.samples[recording.progress_of(number) == SAFE])
        is_timed = armed is None or armed in course.safe
        if is_timed and len(hazards) and hazards["is_reached"].all():
            break
    course.hazards_s = {each["name"]: each["time_s"] for each in stepper.events if each["event"] == "hazard"}
    course.rooms = dict(zip(scenario.hazards, np.negative(hazards["excess"]).tolist(), strict=True))
    return course


def _disarm(trips: Array, numbers: Sequence[int]) -> None:
    """Move the levels of some trips out of reach."""
    trips["above"][numbers] = math.inf
    trips["below"][numbers] = -math.inf


def _note_first(firsts: dict[int, int], number: int, samples: Array) -> None:
    if len(samples):
        firsts.setdefault(number, int(samples[0]))
