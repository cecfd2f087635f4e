"""A simulation and its fault-free twin, as Python plays them."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from ftcsim.jit.interpreter import attempt
from ftcsim.jit.kernels import is_ready
from ftcsim.jit.machine import bound
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fast_forward.monitor import SettleMonitor, disturb
from ftcsim.loop.fast_forward.play import Rests, play_on
from ftcsim.loop.fmu.messages import once_each
from ftcsim.loop.judge.outcome import outage_kind, was_rescued
from ftcsim.loop.simulation import play_address
from ftcsim.loop.simulator import Entry, Simulator
from ftcsim.loop.state import FRAME, NEVER
from ftcsim.spec.outcomes import UNSAFE_CAUSES


class FaultyAndReference:
    """The faulty `sim` and its fault-free `twin`, with the monitor that tells when they have settled."""

    def __init__(self, blueprint: Blueprint, seed: int, is_brief: bool = False, recordings: int = 0) -> None:
        """A pair that `is_brief` is interpreted for a while, if its kernels would have to be compiled.

        Its monitor has room for so many `recordings`.
        """
        self.blueprint = blueprint
        self.scenario = scenario = blueprint.scenario
        self.sim = Simulator(blueprint, seed, is_reference=False)
        self.twin = Simulator(blueprint, seed, is_reference=True)
        self.sim.start_up()
        self.twin.start_up()
        is_plain = not (scenario.functions or scenario.fmus or scenario.plant.warm_up)
        self.is_interpreted = is_brief and is_plain and not is_ready(play_on)
        if not self.is_interpreted:
            self._link()
        self.monitor = SettleMonitor(blueprint, self.sim.record, recordings)
        self.reference = np.zeros(FRAME * len(blueprint.loops))  # the twin's processes, over one frame
        self.outcome = 0
        # Where the monitor `has_rest`: the healthy loop at rest, and both simulations as they last settled.
        self.rests = Rests(self.twin.handle, self.twin.handle, self.twin.handle)
        # Views of single fields are far quicker than a record's attributes.
        self._noises = [each.array["signals"]["noise"] for each in (self.sim, self.twin)]
        self._fault_periods = self.sim.array["faults"]["period"][0]
        self._fault_count = self.sim.array["fault_count"].data

    @property
    def was_rescued(self) -> bool:
        """Whether a safe outcome is owed to the operator's response."""
        return bool(self._was_rescued())

    @property
    def unsafe_by(self) -> str | None:
        """Why the outcome so far is unsafe, or None if it is not."""
        kind = self.call(outage_kind, self.sim.handle)
        return UNSAFE_CAUSES[kind] if kind < len(UNSAFE_CAUSES) else None

    @property
    def fmu_warnings(self) -> list[str]:
        """What a user should know of how the FMUs have fared, in either simulation."""
        return once_each(self.sim.fmus.warnings(), self.twin.fmus.warnings())

    @property
    def budget_s(self) -> float:
        """The seconds that a loop is given to settle in."""
        return self.scenario.seconds(self.monitor.budget)

    def call(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel, interpreted if this pair is."""
        if self.is_interpreted and not self.sim.fault_functions and (found := attempt(entry, arguments)):
            return found.result
        self._link()
        return entry(*arguments)

    def play(self, until: int) -> list[Entry]:
        """Play up to the sample `until`, or through the first that has events, and return those."""
        self.outcome = self._play_on(until)
        self.twin.check_callbacks()
        return self.sim.take_log()

    def decide(self) -> list[Entry]:
        """Play on until the outcome is decided, and return the events."""
        return [entry for entries in self.play_until_decided() for entry in entries]

    def play_until_decided(self) -> Iterator[list[Entry]]:
        """Play on until the outcome is decided, and give the events of each sample that has some.

        Noise ends here, for a noisy loop would raise a false alarm sooner or later.
        """
        for noise in self._noises:
            noise[0] = 0.0
        self.monitor.allow_for_periods(self._fault_periods[: self._fault_count[0]].tolist())
        if self.is_interpreted:
            self.call(disturb, self.monitor.handle, True)
        else:
            self.monitor.note_demand()
        while entries := self.play(NEVER):
            yield entries

    @cached_property
    def _play_on(self) -> Callable[[int], int]:
        simulations = self.sim.handle, self.twin.handle, *self.rests
        return self._bound(play_on, *simulations, self.monitor.handle, self.reference, numbers=1)

    @cached_property
    def _was_rescued(self) -> Callable[[], bool]:
        return self._bound(was_rescued, self.sim.handle)

    def _bound(self, entry: Callable[..., Any], *arguments: Any, numbers: int = 0) -> Callable[..., Any]:
        """Do as `bound` does, but interpret the kernel if this pair is interpreted."""
        if self.is_interpreted:
            return partial(self.call, entry, *arguments)
        return bound(entry, *arguments, numbers=numbers)

    def _link(self) -> None:
        self.sim.record.play_address = self.twin.record.play_address = play_address()
