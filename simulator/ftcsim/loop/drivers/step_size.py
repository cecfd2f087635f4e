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
    """In the fault-free run, as a share of its response. A run with no steps gets a load change."""
    try:
        whole, halved = _processes(blueprint, None), _processes(blueprint, archive)
    except InputError:  # it takes one size of step alone
        return 0.0
    floor = 1e-3 * np.array([loop.allowed for loop in blueprint.loops])
    return float((np.abs(whole - halved).max(axis=0) / np.maximum(np.ptp(whole, axis=0), floor)).max())


def _processes(blueprint: Blueprint, halved: Archive | None) -> Array:
    scenario, sim = blueprint.scenario, Simulator(blueprint, 0, True, halved)
    load_change = Step.model_construct(at=0.0, load=blueprint.loops[0].load_change(None))
    steps, end = blueprint.steps(scenario.steps or [load_change]), scenario.sample(scenario.duration) + 1
    reference = np.zeros(end * len(blueprint.loops))
    sim.start_up()
    for until, step in [*zip(steps["at"].tolist(), steps, strict=True), (end, None)]:
        while sim.record.now < until:
            simulation.play(sim.handle, until, reference, simulation.NO_TRACE)
            sim.take_log()
        if step is not None:
            simulation.apply_step(sim.handle, step)
    sim.check_plant("with no fault")
    return reference.reshape(end, -1)
