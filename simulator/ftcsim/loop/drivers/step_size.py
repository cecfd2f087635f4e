"""What the fault-free run shows of an FMU's steps: that they are too rough, or longer than it says."""

import numpy as np

from ftcsim.errors import InputError
from ftcsim.jit.kernels import Array
from ftcsim.loop import simulation
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fmu.archive import Archive
from ftcsim.loop.scenario.events import Step
from ftcsim.loop.simulator import Simulator

LEAST_MOVES = 4  # from which their spacing is no accident


class StepProbe:
    """The fault-free run of a scenario with FMUs, as far as they go. One with no steps gets a load change."""

    def __init__(self, blueprint: Blueprint) -> None:
        self.blueprint = blueprint
        self._whole = _processes(blueprint, halved=None)

    def change_by_halving(self, archive: Archive) -> float:
        """Return how much halving an FMU's steps changes the run, as a share of its response.

        A single Euler step for each call shows in this. An FMU with a fixed step is never given another.
        """
        wirings = [each for each in self.blueprint.wirings.values() if each.archive == archive]
        if any(each.timing.is_step_fixed for each in wirings):
            return 0.0
        halved = _processes(self.blueprint, halved=archive)
        samples = min(len(self._whole), len(halved))
        if not samples:  # it takes one size of step alone
            return 0.0
        whole = self._whole[:samples]
        changes = np.abs(whole - halved[:samples]).max(axis=0)
        least_responses = 1e-3 * np.array([loop.allowed for loop in self.blueprint.loops])
        responses = np.maximum(np.ptp(whole, axis=0), least_responses)
        return float((changes / responses).max())

    def samples_between_moves(self) -> int:
        """Return n if the processes move only in every n-th sample, and otherwise 1."""
        moves = np.flatnonzero(np.diff(self._whole, axis=0).any(axis=1))
        return int(np.gcd.reduce(np.diff(moves))) if len(moves) >= LEAST_MOVES else 1


def _processes(blueprint: Blueprint, halved: Archive | None) -> Array:
    """Return each loop's process in each sample of the fault-free run, up to where any FMU stops."""
    scenario = blueprint.scenario
    load_change = Step.model_construct(at=0.0, load=blueprint.loops[0].load_change(None))
    end = scenario.sample(scenario.duration) + 1
    reference = np.zeros((end, len(blueprint.loops)))
    sim = Simulator(blueprint, seed=0, is_reference=True, halved=halved)
    try:
        sim.start_up()
    except InputError:
        return reference[:0]

    def play_to(until: int) -> None:
        while sim.record.now < until and not sim.is_lost:
            simulation.play(sim.handle, until, reference.reshape(-1), simulation.NO_TRACE)
            sim.take_log()

    for step in blueprint.steps(scenario.steps or [load_change]):
        play_to(int(step.at))
        simulation.apply_step(sim.handle, step)
    play_to(end)
    return reference[: sim.record.now]
