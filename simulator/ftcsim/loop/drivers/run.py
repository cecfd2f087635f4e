"""One closed-loop run, in as many stretches as its caller likes. SimPy schedules; kernels fill the gaps."""

from collections.abc import Generator
from copy import copy
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import simpy

from ftcsim.errors import InputError, Problem
from ftcsim.jit.kernels import Array, Record
from ftcsim.loop import simulation
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.loop.process.linear import DIVERGED
from ftcsim.loop.scenario.events import Fault, Repair, Step
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.simulator import Happening
from ftcsim.spec.outcomes import OUTCOMES
from ftcsim.stats.streams import python_stream, stream_key

SETTLING_BAND = 0.02
SAME_RUN = 1e-9  # of the allowed deviation: two runs that differ by no more are the same
SAMPLES_AT_ONCE = 10_000  # between chances for Ctrl-C

Action: TypeAlias = Record | Repair | int  # a step, a repair, or a fault by its number


@dataclass(frozen=True)
class LoopEnd:
    """Where a loop was when play ended, at rest or not."""

    process: float
    setpoint: float


@dataclass(frozen=True)
class Sequel:
    """What would follow the end of a run, if nothing more were done to it."""

    outcome: str
    events: list[Happening]
    final_values: list[float] | None  # of the processes, where they settle
    samples: int  # that had to be played
    was_rescued: bool = False
    unsafe_by: str | None = None
    ends: tuple[LoopEnd, ...] = ()  # of each loop, if the run was played on


@dataclass(frozen=True)
class Run:
    blueprint: Blueprint
    outcome: str
    events: list[Happening]
    trace: Array  # a row for each sample, with the columns of `simulation.TRACED`
    reference: Array  # each process with no faults
    faults: list[Fault]
    peak_deviation: float
    wrong_blames: int
    false_alarms: int
    is_stable: bool | None
    sequel: Sequel
    fault_free_sequel: Sequel
    unsafe_by: str | None
    """The gravest cause of an unsafe outcome, in the run or in its sequel."""

    @property
    def is_settled(self) -> bool:
        """The last tenth of the fault-free run moves by little, against the whole response."""
        signals, tail = self.blueprint.scenario.signals, self.reference[-max(len(self.reference) // 10, 2) :]
        spans = np.array([loop.span for loop in self.blueprint.loops])
        floor = 1e-6 * spans + 5 * (signals.noise + signals.adc_step)
        most = np.maximum(SETTLING_BAND * np.ptp(self.reference, axis=0), floor)
        return bool((np.ptp(tail, axis=0) <= most).all() and np.abs(tail).max() < DIVERGED)


def run_scenario(scenario: Scenario, seed: int) -> Run:
    stepper = Stepper(Blueprint(scenario, len(scenario.faults)), seed)
    stepper.play(scenario.sample(scenario.duration) + 1)
    return stepper.finish()


class Stepper:
    """The scenario's sim and its fault-free twin, with what has happened and what is to come."""

    def __init__(self, blueprint: Blueprint, seed: int, is_brief: bool = True) -> None:
        self.blueprint, self.seed, scenario = blueprint, seed, blueprint.scenario
        self.pair = FaultyAndReference(blueprint, seed, is_brief)
        self.now = self.outcome = 0
        self.events: list[Happening] = []
        self.faults = list(scenario.faults)
        loops, variables = len(blueprint.loops), len(blueprint.plant.output)
        columns = 1 + loops * (len(simulation.TRACED) + blueprint.processors) + variables - loops
        self.reference, self.trace = np.zeros((0, loops)), np.zeros((0, columns))
        self.journal: list[tuple[int, Action]] = []  # what has been done
        # Within one sample they happen in this order.
        self.script: list[tuple[int, Action]] = [
            *((int(step.at), step) for step in blueprint.steps(scenario.steps)),
            *((scenario.sample(repair.at), repair) for repair in scenario.repairs),
            *((scenario.sample(fault.at), number) for number, fault in enumerate(scenario.faults)),
        ]

    def copy(self, may_replay: bool = True) -> Self:
        if self.blueprint.scenario.fmus and may_replay:  # which every FMU can do
            return self._replayed(self.journal)
        other = copy(self)
        other.pair = FaultyAndReference(self.blueprint, self.seed, self.pair.is_interpreted)
        for new, old in ((other.pair.sim, self.pair.sim), (other.pair.twin, self.pair.twin)):
            new.become(old.array)
            new.fmus.load(old.fmus.save())
            new.fault_functions = dict(old.fault_functions)
        for name in ("events", "faults", "script", "journal", "reference", "trace"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def _replayed(self, journal: list[tuple[int, Action]]) -> Self:
        other = type(self)(self.blueprint, self.seed)
        other.faults, other.script = self.faults.copy(), self.script.copy()
        for sample, action in journal:
            other._play_to(sample)
            other.act(action)
        other._play_to(self.now)
        return other

    def _go_fault_free(self, twin: bytes) -> None:
        """Both simulations become the twin as it was when the run ended."""
        if not self.blueprint.scenario.fmus:
            for each in (self.pair.sim, self.pair.twin):
                each.become(np.frombuffer(twin, np.uint8))
            return
        steps = [(at, each.copy()) for at, each in self.journal if not isinstance(each, Repair | int)]
        for _, step in steps:
            step.is_manual = np.nan
        self.pair = self._replayed(steps).pair

    @property
    def faults_present(self) -> int:
        """Or still to come."""
        sim = self.pair.sim.record
        present = set(sim.faults["number"][: sim.fault_count].tolist())
        return len(present) + sum(isinstance(action, int) for _, action in self.script)

    def schedule(self, sample: int, action: Repair | int) -> None:
        """In the place that it would have in a file: a repair ahead of the faults."""
        faults = sum(isinstance(each, int) for _, each in self.script)
        self.script.insert(len(self.script) - faults * isinstance(action, Repair), (sample, action))

    def judged_outcome(self) -> str:
        is_open = self.pair.sim.record.protection.is_tripped or OUTCOMES[self.outcome] == "latent"
        return self.copy().finish().outcome if is_open else OUTCOMES[self.outcome]

    def play(self, until: int) -> None:
        env = simpy.Environment(self.now)

        def at(sample: int, action: Action) -> Generator[simpy.Event, Any, None]:
            yield env.timeout(sample - env.now)
            self._play_to(sample)
            self.act(action)

        for sample, action in self.script:
            if sample < until:
                env.process(at(sample, action))
        self.script = [each for each in self.script if each[0] >= until]
        env.run()
        self._play_to(until)

    def change(self, **keys: Any) -> None:
        """A step with these keys, now."""
        self.act(self.blueprint.steps([Step.model_construct(None, at=0.0, **keys)])[0])

    def act(self, action: Action) -> None:
        sim = self.pair.sim
        self.journal.append((self.now, action))
        if isinstance(action, Repair):
            for slot in self.blueprint.hardware.targets[action.target].slots:
                self.pair.call(simulation.replace_unit, sim.handle, slot)
                self._take_log()
        elif isinstance(action, int):
            fault, reach = self.faults[action], self.blueprint.scenario.detection.self_test_reach
            is_reached = python_stream(stream_key(self.seed, "reach"), action).random() < reach
            is_findable = is_reached if fault.self_test_finds is None else fault.self_test_finds
            sim.fault_functions |= {action: fault.function} if fault.function else {}
            self.pair.call(simulation.inject, sim.handle, self.blueprint.fault(action, fault, is_findable))
        else:
            for each in (sim, self.pair.twin):
                self.pair.call(simulation.apply_step, each.handle, action)
            self._take_log()

    def finish(self) -> Run:
        """Plays on unseen, after which this stepper is spent."""
        pair, outcome, reference = self.pair, OUTCOMES[self.outcome], self.reference[: self.now]
        judge, ended = pair.sim.record.judge, pair.twin.array.tobytes()
        findings = float(judge.peak_deviation), int(judge.wrong_blames), int(judge.false_alarms)
        unsafe_by = pair.unsafe_by
        is_stable = self.blueprint.is_stable if np.abs(reference).max() < DIVERGED else False
        is_tripped = bool(pair.sim.record.protection.is_tripped)
        if is_stable is False and not is_tripped:  # it would never settle
            sequel = fault_free = Sequel(outcome, [], None, 0)
        else:
            sequel = self._play_on()
            self._go_fault_free(ended)
            fault_free = self._play_on()
        # Only the sequel shows whether a trip works, and whether a past fault left a trace.
        if is_tripped or (outcome == "latent" and sequel.outcome == "recovered" and not sequel.events):
            outcome = sequel.outcome
        unsafe_by = (sequel.unsafe_by or unsafe_by) if outcome == "unsafe" else None
        played = self.events, self.trace[: self.now], reference, self.faults
        return Run(self.blueprint, outcome, *played, *findings, is_stable, sequel, fault_free, unsafe_by)

    def _play_to(self, until: int) -> None:
        if until > len(self.trace):
            more = (0, max(until - len(self.trace), len(self.trace) // 2)), (0, 0)
            self.reference, self.trace = np.pad(self.reference, more), np.pad(self.trace, more)
        sim, twin = self.pair.sim, self.pair.twin
        reference, trace = self.reference.reshape(-1), self.trace.reshape(-1)
        while self.now < until:
            self.now = min(until, self.now + SAMPLES_AT_ONCE)
            while twin.record.now < self.now:
                self.pair.call(simulation.play, twin.handle, self.now, reference, simulation.NO_TRACE)
                twin.take_log()
            while sim.record.now < self.now:
                self.outcome = self.pair.call(simulation.play, sim.handle, self.now, reference, trace)
                self._take_log()
            twin.check_plant("with no fault")
            sim.fmus.check("in this run")
            if sim.record.judge.is_undecided:
                sim.check_plant("in this run")
            if sim.record.judge.peak_deviation > SAME_RUN * self.blueprint.loops[0].allowed:
                self._check_cause_of_deviation()

    def _check_cause_of_deviation(self) -> None:
        """Refuse a run that has left the fault-free run, though the same has been done to both."""
        judge = self.pair.sim.record.judge
        was_repaired = any(isinstance(action, Repair) for _, action in self.journal)
        if judge.was_struck or judge.was_manual or was_repaired:
            return
        message = (
            f"with no fault, the process parts from the fault-free run by {judge.peak_deviation:.3g}, so "
            "the loop does not give the same twice. A law, a voting function or an FMU keeps memory that "
            "its copies share, or draws random numbers; keep a law's memory in `state`, and an FMU's in "
            "its instance"
        )
        raise InputError(Problem(message, self.blueprint.scenario.origin.document.name))

    def _take_log(self) -> None:
        self.events += [self.pair.sim.happening(*entry) for entry in self.pair.sim.take_log()]

    def _play_on(self) -> Sequel:
        pair = self.pair
        pair.monitor.reset_played()
        pair.monitor.count_every_hazard()
        events = [pair.sim.happening(*entry) for entry in pair.decide()]
        if any(each["event"] == "deviation" for each in events):
            self._check_cause_of_deviation()
        variables = pair.sim.record.variables[: len(self.blueprint.loops)]
        moves = np.abs(variables["value"] - variables["rest"]) / variables["span"]
        is_at_rest = pair.monitor.is_settled and moves.max() < 1e6
        final_values = variables["value"].tolist() if is_at_rest else None
        ends = tuple(map(LoopEnd, variables["value"].tolist(), pair.sim.record.loops["setpoint"].tolist()))
        outcome = OUTCOMES[pair.outcome]
        return Sequel(
            outcome, events, final_values, pair.monitor.played, pair.was_rescued, pair.unsafe_by, ends
        )
