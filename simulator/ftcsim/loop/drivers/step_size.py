"""Whether an FMU's answer depends on the size of its steps, as a single Euler step's does."""

import numpy as np

from ftcsim.errors import InputError
from ftcsim.jit.kernels import Array
from ftcsim.loop import simulation
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.scenario.events import Step
from ftcsim.loop.simulator import Simulator


def change_by_halving(blueprint: Blueprint, archive: Archive) -> float:
    """Return how much halving an FMU's steps changes the fault-free run, as a share of its response."""
    try:
        whole = _processes(blueprint, halved=None)
        halved = _processes(blueprint, halved=archive)
    except InputError:  # it takes one size of step alone
        return 0.0
    changes = np.abs(whole - halved).max(axis=0)
    least_responses = 1e-3 * np.array([loop.allowed for loop in blueprint.loops])
    responses = np.maximum(np.ptp(whole, axis=0), least_responses)
    return float((changes / responses).max())


def _processes(blueprint: Blueprint, halved: Archive | None) -> Array:
    """Return each loop's process through the fault-free run. A run with no steps gets a load change."""
    scenario = blueprint.scenario
    load_change = Step.model_construct(at=0.0, load=blueprint.loops[0].load_change(None))
    end = scenario.sample(scenario.duration) + 1
    reference = np.zeros(end * len(blueprint.loops))
    sim = Simulator(blueprint, seed=0, is_reference=True, halved=halved)
    sim.start_up()

    def play_to(until: int) -> None:
        while sim.record.now < until:
            simulation.play(sim.handle, until, reference, simulation.NO_TRACE)
            sim.take_log()

    for step in blueprint.steps(scenario.steps or [load_change]):
        play_to(int(step.at))
        simulation.apply_step(sim.handle, step)
    play_to(end)
    sim.check_plant("with no fault")
    return reference.reshape(end, -1)
