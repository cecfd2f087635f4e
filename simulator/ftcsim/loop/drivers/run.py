"""One closed-loop run, in as many stretches as its caller likes. SimPy schedules; kernels fill the gaps.

The faulty simulation is played beside its fault-free twin, against which it is judged. Once the run has
ended, both are played on unseen, as its *sequel*. That shows whether a trip works, and where it settles.
"""

from collections.abc import Generator
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import simpy

from ftcsim.errors import InputError, Problem
from ftcsim.jit.kernels import Array, Record
from ftcsim.loop import simulation
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.aftermath import Aftermath, aftermath
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.loop.fmu.messages import once_each
from ftcsim.loop.process.linear import DIVERGED
from ftcsim.loop.recorder import Recording
from ftcsim.loop.scenario.events import Fault, Repair, Step
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.simulator import Happening
from ftcsim.spec.outcomes import OUTCOMES
from ftcsim.stats.streams import python_stream, stream_key

SETTLING_BAND = 0.02  # as a share of the response
RUNAWAY = 1e6  # spans from its start, beyond which a process that stands still has only diverged
SAME_RUN = 1e-9  # of the allowed deviation: two runs that differ by no more are the same
SAMPLES_AT_ONCE = 10_000  # between chances for Ctrl-C


@dataclass(frozen=True)
class Isolation:
    """A unit is taken out of service from outside, as a detector of the user's would."""

    slot: int


Action: TypeAlias = Record | Repair | Isolation | int  # a step is a record, and a fault is its number


class Timed(NamedTuple):
    """An action, and the sample at whose start it happens."""

    sample: int
    action: Action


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
    has_stopped: bool = False  # because a model could not be followed any further
    aftermath: Aftermath | None = None  # of a loop that never settled


@dataclass(frozen=True)
class Run:
    """A run that has ended: what happened in it, how it was judged, and what would follow."""

    blueprint: Blueprint
    outcome: str
    events: list[Happening]
    recording: Recording
    journal: list[Timed]  # the steps, repairs and faults that were carried out
    faults: list[Fault]
    peak_deviation: float
    wrong_blames: int
    false_alarms: int
    is_stable: bool | None
    sequel: Sequel
    fault_free_sequel: Sequel
    unsafe_by: str | None
    """The gravest cause of an unsafe outcome, in the run or in its sequel."""
    has_stopped: bool
    """Whether it ended early, because a model could not be followed any further."""
    fmu_warnings: list[str]

    @property
    def reference(self) -> Array:
        """Each loop's process with no faults, in a row for each sample."""
        return self.recording.reference

    @property
    def is_settled(self) -> bool:
        """Whether the last tenth of the fault-free run moves by little, beside the whole response."""
        signals = self.blueprint.scenario.signals
        spans = np.array([loop.span for loop in self.blueprint.loops])
        unavoidable = 1e-6 * spans + 5 * (signals.noise + signals.adc_step)
        allowed = np.maximum(SETTLING_BAND * np.ptp(self.reference, axis=0), unavoidable)
        tail = self.reference[-max(len(self.reference) // 10, 2) :]
        return bool((np.ptp(tail, axis=0) <= allowed).all() and np.abs(tail).max() < DIVERGED)


def run_scenario(scenario: Scenario, seed: int) -> Run:
    """Play a scenario from its start to its end."""
    stepper = Stepper(Blueprint(scenario, len(scenario.faults)), seed)
    stepper.play(scenario.sample(scenario.duration) + 1)
    return stepper.finish()


class Stepper:
    """A run in progress, with what has happened and what is to come.

    One that `is_brief` may be interpreted for a while, where its kernels would first have to be compiled.
    """

    def __init__(self, blueprint: Blueprint, seed: int, is_brief: bool = True) -> None:
        scenario = blueprint.scenario
        self.blueprint = blueprint
        self.seed = seed
        self.pair = FaultyAndReference(blueprint, seed, is_brief)
        self.pair.sim.record.protection.logs_every_lift = True
        self.now = 0
        self.outcome = 0
        self.events: list[Happening] = []
        self.faults = list(scenario.faults)

        self.kept_from = 0  # the sample of the first row of the trace and the reference
        self.trace = np.zeros((0, Recording.width(blueprint.start[0])))
        self.reference = np.zeros((0, len(blueprint.loops)))

        self.journal: list[Timed] = []  # what has been done
        self.script = [  # what is to come. Within one sample, it happens in this order
            *(Timed(int(step.at), step) for step in blueprint.steps(scenario.steps)),
            *(Timed(scenario.sample(repair.at), repair) for repair in scenario.repairs),
            *(Timed(scenario.sample(fault.at), number) for number, fault in enumerate(scenario.faults)),
        ]

    def copy(self, may_replay: bool = True) -> Self:
        """Return a run that can go on by itself from here.

        Not every FMU can save its state, so where it `may_replay`, a run with FMUs is played again instead.
        """
        if self.blueprint.scenario.fmus and may_replay:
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

    def _replayed(self, journal: list[Timed]) -> Self:
        """Return a new run that has been through these actions, and has come as far as this one."""
        other = type(self)(self.blueprint, self.seed)
        other.faults = self.faults.copy()
        other.script = self.script.copy()
        for sample, action in journal:
            other._play_to(sample)
            other.act(action)
        other._play_to(self.now)
        return other

    def _go_fault_free(self, twin: bytes) -> None:
        """Make both simulations the twin as it was when the run ended, given its state at that time."""
        if not self.blueprint.scenario.fmus:
            for each in (self.pair.sim, self.pair.twin):
                each.become(np.frombuffer(twin, np.uint8))
            return
        # An FMU's state is not among those bytes, so the run is played again with its steps alone.
        steps = []
        for sample, action in self.journal:
            if not isinstance(action, Repair | Isolation | int):
                step = action.copy()
                step.is_manual = np.nan
                steps.append(Timed(sample, step))
        self.pair = self._replayed(steps).pair

    @property
    def has_stopped(self) -> bool:
        """Whether the run can go no further: an FMU has stopped, or the plant's equations have failed."""
        return self.pair.sim.is_lost or self.pair.twin.is_lost

    def check_can_go_on(self) -> None:
        """Raise an `InputError` that says why the run has stopped, if it has."""
        self.pair.sim.check_plant("in this run")
        self.pair.twin.check_plant("with no fault")

    @property
    def faults_present(self) -> int:
        """How many faults can still act, or are still to come."""
        sim = self.pair.sim.record
        present = set(sim.faults["number"][: sim.fault_count].tolist())
        return len(present) + self._faults_to_come

    @property
    def _faults_to_come(self) -> int:
        return len([each for each in self.script if isinstance(each.action, int)])

    @property
    def recording(self) -> Recording:
        """The samples that have been played, without any that `take_recording` has taken."""
        count = self.now - self.kept_from
        return Recording(self.blueprint.start[0], self.kept_from, self.trace[:count], self.reference[:count])

    def take_recording(self) -> Recording:
        """Return the recording, and forget it. A run that does so now and then needs no more memory."""
        taken = self.recording
        self.kept_from = self.pair.sim.record.judge.origin = self.pair.twin.record.judge.origin = self.now
        self.trace = self.trace[:0].copy()
        self.reference = self.reference[:0].copy()
        return taken

    def schedule(self, sample: int, action: Action) -> None:
        """Add to the script, in the place that a file would give it: steps, then repairs, then faults."""
        self.script.append(Timed(sample, action))
        self.script.sort(key=lambda each: (isinstance(each.action, int), isinstance(each.action, Repair)))

    def readings(self) -> list[float]:
        """Return what the first loop's sensors send now. It reads a copy, as a fault may notice a read."""
        signals = np.zeros(self.pair.sim.record.loops[0].sensors)
        state = self.pair.sim.array.copy()
        self.pair.call(simulation.read_sensors, simulation.STATE.for_kernels(state)[0], signals)
        self.pair.sim.check_callbacks()
        return signals.tolist()

    def judged_outcome(self) -> str:
        """Return the outcome as `finish` would give it, but leave this run as it is."""
        is_open = self.pair.sim.record.protection.has_acted or OUTCOMES[self.outcome] == "latent"
        return self.copy().finish().outcome if is_open else OUTCOMES[self.outcome]

    def play(self, until: int) -> None:
        """Play up to the sample `until`, with all that the script has on the way."""
        env = simpy.Environment(self.now)

        def at(sample: int, action: Action) -> Generator[simpy.Event, Any, None]:
            yield env.timeout(sample - env.now)
            self._play_to(sample)
            if not self.has_stopped:
                self.act(action)

        for sample, action in self.script:
            if sample < until:
                env.process(at(sample, action))
        self.script = [each for each in self.script if each.sample >= until]
        env.run()
        self._play_to(until)

    def change(self, **keys: Any) -> None:
        """Make a step with these keys, now."""
        self.act(self.blueprint.steps([Step.model_construct(None, at=0.0, **keys)])[0])

    def act(self, action: Action) -> None:
        """Carry out a step, a repair, an isolation or a fault, now."""
        self.journal.append(Timed(self.now, action))
        if isinstance(action, Repair):
            for slot in self.blueprint.hardware.targets[action.target].slots:
                self.pair.call(simulation.replace_unit, self.pair.sim.handle, slot)
                self._take_log()
        elif isinstance(action, Isolation):
            self.pair.call(simulation.isolate_unit, self.pair.sim.handle, action.slot)
            self._take_log()
        elif isinstance(action, int):
            self._inject(action)
        else:
            for each in (self.pair.sim, self.pair.twin):
                self.pair.call(simulation.apply_step, each.handle, action)
            self._take_log()

    def _inject(self, number: int) -> None:
        sim = self.pair.sim
        fault = self.faults[number]
        if fault.function:
            sim.fault_functions[number] = fault.function
        record = self.blueprint.fault(number, fault, self.is_findable(number))
        self.pair.call(simulation.inject, sim.handle, record)

    def is_findable(self, number: int) -> bool:
        """Return whether a fault is within the self-test's reach. Unless the fault says, that is drawn."""
        stated = self.faults[number].self_test_finds
        if stated is not None:
            return stated
        reach = self.blueprint.scenario.detection.self_test_reach
        return python_stream(stream_key(self.seed, "reach"), number).random() < reach

    def finish(self) -> Run:
        """Return the run so far, with its sequel. That is played here, so this stepper is then spent."""
        sim = self.pair.sim.record
        outcome = OUTCOMES[self.outcome]
        unsafe_by = self.pair.unsafe_by
        peak_deviation = float(sim.judge.peak_deviation)
        wrong_blames = int(sim.judge.wrong_blames)
        false_alarms = int(sim.judge.false_alarms)
        is_tripped = bool(sim.protection.has_acted)
        recording = self.recording
        is_stable = self.blueprint.is_stable if (np.abs(recording.reference) < DIVERGED).all() else False

        has_stopped = self.has_stopped
        played = self.pair  # which the fault-free sequel may replace
        if has_stopped or (is_stable is False and not is_tripped):  # it would never settle
            sequel = fault_free_sequel = Sequel(outcome, events=[], final_values=None, samples=0)
        else:
            twin_at_end = self.pair.twin.array.tobytes()
            sequel = self._play_on()
            self._go_fault_free(twin_at_end)
            fault_free_sequel = self._play_on()

        # Only the sequel shows whether a trip works, and whether a past fault left a mark.
        was_masked = outcome == "latent" and sequel.outcome == "recovered" and not sequel.events
        if is_tripped or was_masked:
            outcome = sequel.outcome
        return Run(
            blueprint=self.blueprint,
            outcome=outcome,
            events=self.events,
            recording=recording,
            journal=self.journal,
            faults=self.faults,
            peak_deviation=peak_deviation,
            wrong_blames=wrong_blames,
            false_alarms=false_alarms,
            is_stable=is_stable,
            sequel=sequel,
            fault_free_sequel=fault_free_sequel,
            unsafe_by=(sequel.unsafe_by or unsafe_by) if outcome == "unsafe" else None,
            has_stopped=has_stopped,
            fmu_warnings=once_each(played.fmu_warnings, self.pair.fmu_warnings),
        )

    def _make_room(self, samples: int) -> None:
        """Lengthen the trace and the reference. They grow by half or more, to keep short plays cheap."""
        if samples > len(self.trace):
            more = max(samples - len(self.trace), len(self.trace) // 2)
            self.trace = np.pad(self.trace, ((0, more), (0, 0)))
            self.reference = np.pad(self.reference, ((0, more), (0, 0)))

    def _play_to(self, until: int) -> None:
        """Play both simulations with no actions. The twin goes first, as it writes the reference."""
        self._make_room(until - self.kept_from)
        sim = self.pair.sim
        twin = self.pair.twin
        reference = self.reference.reshape(-1)
        trace = self.trace.reshape(-1)
        while self.now < until and not self.has_stopped:
            goal = min(until, self.now + SAMPLES_AT_ONCE)
            while twin.record.now < goal and not twin.is_lost:
                self.pair.call(simulation.play, twin.handle, goal, reference, simulation.NO_TRACE)
                twin.take_log()
            goal = int(twin.record.now)
            while sim.record.now < goal and not sim.is_lost:
                self.outcome = self.pair.call(simulation.play, sim.handle, goal, reference, trace)
                self._take_log()
            self.now = int(sim.record.now)
            if self.has_stopped:
                self._check_cause_of_stop()
            if sim.record.judge.peak_deviation > SAME_RUN * self.blueprint.loops[0].allowed:
                self._check_cause_of_deviation()

    def _check_cause_of_stop(self) -> None:
        """Refuse a run that has stopped with no verdict, unless a fault took an FMU beyond its limits."""
        sim = self.pair.sim
        twin = self.pair.twin
        if self.pair.unsafe_by not in (None, "undecided"):
            return
        if twin.record.now == sim.record.now:
            twin.check_plant("with no fault")
        if self.blueprint.equations and not sim.fmus.has_stopped:
            sim.check_plant("in this run")

    def _check_cause_of_deviation(self) -> None:
        """Refuse a run that has left the fault-free run, though the same has been done to both."""
        judge = self.pair.sim.record.judge
        was_repaired = any(isinstance(each.action, Repair) for each in self.journal)
        if judge.was_struck or judge.was_manual or judge.false_alarms or was_repaired:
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
        """Play on until the outcome is decided."""
        pair = self.pair
        pair.sim.record.protection.logs_every_lift = False  # or one that cycles would never let it settle
        pair.monitor.reset_played()
        pair.monitor.count_every_hazard()
        events = [pair.sim.happening(*entry) for entry in pair.decide()]
        if any(each["event"] == "deviation" for each in events):
            self._check_cause_of_deviation()
        variables = pair.sim.record.variables[: len(self.blueprint.loops)]
        moves = np.abs(variables["value"] - variables["rest"]) / variables["span"]
        is_at_rest = pair.monitor.is_settled and moves.max() < RUNAWAY
        processes = variables["value"].tolist()
        setpoints = pair.sim.record.loops["setpoint"].tolist()
        return Sequel(
            outcome=OUTCOMES[pair.outcome],
            events=events,
            final_values=processes if is_at_rest else None,
            samples=pair.monitor.played,
            was_rescued=pair.was_rescued,
            unsafe_by=pair.unsafe_by,
            ends=tuple(map(LoopEnd, processes, setpoints)),
            has_stopped=self.has_stopped,
            aftermath=aftermath(pair) if pair.monitor.has_given_up else None,  # last, as it plays on
        )
