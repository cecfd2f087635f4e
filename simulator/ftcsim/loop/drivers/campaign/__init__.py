"""A campaign's plan: the scenario with the demands that bring latent faults out, and its trials."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ftcsim.compute.jit import Array, Record, blank
from ftcsim.compute.machine import address_of
from ftcsim.compute.streams import stream_key
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.campaign.kernels import SCHEDULE, TRIAL, run_trials
from ftcsim.loop.drivers.decision import WATCH, Pair, play_on_address
from ftcsim.loop.drivers.fault_mix import CHOICE, FaultMix
from ftcsim.loop.drivers.run import Run, Stepper
from ftcsim.loop.scenario import Scenario
from ftcsim.loop.scenario.events import Step
from ftcsim.loop.simulation import NO_TRACE, STATE, STEP, apply_step
from ftcsim.loop.state import FRAME
from ftcsim.spec import limits
from ftcsim.spec.fields import plain

SNAPSHOTS = 48
NOT_IN_A_RUN = ("faults", "repairs", "expect", "random_faults", "campaign", "mission")


@dataclass(frozen=True)
class Plan:
    mix: FaultMix
    blueprint: Blueprint  # of the fault-free scenario, to the end of the watch
    choices: Array
    probe_at: int | None  # the sample of the load change, if one was added
    tests_protection: bool
    stays_uneventful: bool
    effort: int  # samples in a trial, roughly
    window: tuple[int, int]
    seed: int
    is_grid: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    takes_shortcuts: bool = True

    @property
    def watched(self) -> Scenario:
        return self.blueprint.scenario

    @property
    def grid_size(self) -> int:
        return len(self.mix.choices) * self.mix.scenario.campaign.grid_times

    @property
    def samples(self) -> int:
        return self.watched.sample(self.watched.duration) + 1

    def trials(self, first: int, count: int) -> Array:
        return self.play(blank(TRIAL, count), first)

    def play(self, trials: Array, first: int | None = None) -> Array:
        """With no number for the `first`, they come with their faults, in the order of their times."""
        pair, spec, schedule = Pair(self.blueprint, 0), self.mix.scenario.campaign, blank(SCHEDULE)[0]
        pair.watch.address = play_on_address()
        schedule.key, schedule.is_noisy = stream_key(self.seed, "campaign"), self.watched.has_noise
        (schedule.earliest, schedule.latest), schedule.has_given_faults = self.window, first is None
        schedule.watched_to, schedule.probe_at = self.samples, self.probe_at or self.samples
        schedule.tests_protection, schedule.stays_uneventful = self.tests_protection, self.stays_uneventful
        schedule.guarded_loop = self.watched.guarded_loop.number
        schedule.double_share, schedule.grid_times = spec.double_share, spec.grid_times * self.is_grid
        schedule.spacing = self.samples // SNAPSHOTS + 1
        # The fault-free run stays in automatic control, so with a change of mode it is no starting point.
        schedule.takes_shortcuts = self.takes_shortcuts and not any(step.mode for step in self.watched.steps)
        schedule.takes_shortcuts &= not self.watched.fmus
        snapshots = np.zeros((self.samples - 1) // schedule.spacing + 3, pair.sim.array.dtype)
        snapshots.view(np.uint8).reshape(len(snapshots), -1)[:] = pair.sim.array.view(np.uint8)
        reference = np.zeros((self.samples + FRAME) * len(self.blueprint.loops))
        plan = schedule, self.choices, self.blueprint.steps(self.watched.steps)
        sims = pair.sim.handle, pair.twin.handle, pair.handle, STATE.for_kernels(snapshots)
        run_trials(*plan, *sims, reference, NO_TRACE, first or 0, trials)
        pair.twin.check_callbacks()
        pair.sim.check_callbacks()
        return trials

    def trial(self, number: int) -> Record:
        return self.trials(number, 1)[0]

    def faults_of(self, trial: Record) -> list[dict[str, Any]]:
        return [self.mix.as_table(fault) for fault in trial.faults[: trial.fault_count]]

    def as_tables(self, trial: Record, name: str) -> dict[str, Any]:
        """The trial as a scenario file that `run` plays to the same result."""
        base = self.watched
        tables = {plain(key): value for key, value in base.origin.document.current_data().items()}
        _spell_out_fmus(tables, base)
        steps = tables.get("steps", [])
        if self.probe_at and trial.was_probed:
            steps.append({"at": _time(base, self.probe_at), "load": base.steps[-1].load})
        length = max(int(trial.length), int(trial.overspeed_at) + 1)
        if base.has_noise and length > self.samples:
            steps.append({"at": _time(base, self.samples), "noise": 0})
        if trial.overspeed_at:
            wait = max(int(trial.overspeed_at) - limits.SAMPLES // 2, 0)  # the loop had long been at rest
            steps.append(
                {"at": _time(base, int(trial.overspeed_at) - wait), "runaway": True}
                | ({"loop": base.guarded_loop.input} if base.loops else {})
            )
            length -= wait
        keys = {"title": f"{self.mix.scenario.name}: {name}", "seed": int(trial.seed), "steps": steps}
        duration = _time(base, min(length, limits.SAMPLES) - 1)
        kept = {key: value for key, value in tables.items() if key not in NOT_IN_A_RUN}
        return kept | keys | {"duration": duration, "faults": self.faults_of(trial)}


def plan_campaign(mix: FaultMix, seed: int, is_grid: bool = False, most_faults: int = 2) -> Plan:
    scenario = mix.scenario
    earliest, latest = map(scenario.sample, scenario.campaign.window or (0.0, scenario.duration))
    watched = _through_a_demand(scenario, latest)
    probe_at = watched.sample(watched.steps[-1].at) if len(watched.steps) > len(scenario.steps) else None
    blueprint = Blueprint(watched, most_faults)
    blueprint.check_stable()
    stepper = Stepper(blueprint, seed, is_brief=False)
    stepper.play(watched.sample(watched.duration) + 1)
    fault_free, notes, warnings = stepper.copy().finish(), [], []
    trip, ending = _trip_time(fault_free), fault_free.sequel.outcome
    if trip is not None:
        if probe_at and trip >= watched.steps[-1].at:
            message = "the load change that a campaign adds trips the plant with no fault; give a smaller one"
            raise scenario.origin.document.refuse((("campaign", "load_change"), message))
        notes.append("The scenario's own steps trip the plant, so no trial that trips counts as recovered.")
    elif not fault_free.is_settled:
        notes.append("The fault-free loop has NOT settled by the end of campaign.watch, so trials play on.")
    if ending == "unsafe":
        warnings.append(f"Even with no fault, the outcome is unsafe: {_cause(fault_free)}.")
    tests_protection = False
    if scenario.protection and trip is None and ending != "unsafe":
        stepper.act(
            blueprint.steps([Step.model_construct(at=0.0, loop=scenario.guarded_loop.input, runaway=True)])[0]
        )
        overspeed = stepper.finish()
        ending = overspeed.sequel.outcome
        tests_protection = _trip_time(overspeed) is not None or ending == "unsafe"
        if not tests_protection:
            notes.append("The protection was NOT tested: a runaway of the valve does not reach the trip.")
        elif ending == "unsafe":
            warnings.append(f"Even with no fault, a runaway of the valve is unsafe: {_cause(overspeed)}.")
    is_uneventful = ending == "nominal" and not fault_free.sequel.events and not scenario.fmus
    settling = max(fault_free.sequel.samples, watched.sample(10 * blueprint.time_constants[0]))
    effort = len(fault_free.reference) + settling // 16  # few trials take that long
    return Plan(
        mix,
        blueprint,
        mix.lay_out(blueprint),
        probe_at,
        tests_protection,
        is_uneventful,
        effort,
        (earliest, latest),
        seed,
        is_grid,
        tuple(notes),
        tuple(warnings),
    )


def compile_drivers() -> None:
    """What a campaign needs besides `play`, for a caller who is waiting for that."""
    sims, watch = (
        STATE.for_kernels(np.repeat(STATE.new({"loops": 1}), 2)),
        WATCH.for_kernels(WATCH.new({}))[0],
    )
    plan, sim = (blank(SCHEDULE)[0], blank(CHOICE), blank(STEP)), sims[0]
    play_on_address()
    address_of(apply_step, sim, blank(STEP)[0])
    address_of(run_trials, *plan, sim, sim, watch, sims, NO_TRACE, NO_TRACE, 0, blank(TRIAL))


def _spell_out_fmus(table: Any, scenario: Scenario) -> None:
    """By their full paths, for the file may be saved anywhere."""
    paths = {each.name: str(each.path) for each in scenario.fmus}
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        if isinstance(value, dict | list):
            _spell_out_fmus(value, scenario)
        elif plain(str(key)) == "fmu":
            table[key] = paths.get(value, value)


def _cause(run: Run) -> str:
    causes = {
        "hazard": "the process reaches the hazard {name}",
        "missed_demand": "a demand is missed",
        "failed_trip": "the trip leaves the process beyond its level. See protection.trip_to",
        "deviation": "the process leaves the allowed deviation in manual",
        "undecided": "the loop never settles, or its plant cannot be followed",
    }
    return next(
        causes[each["event"]].format(**each)
        for each in run.events + run.sequel.events
        if each["event"] in causes
    )


def _through_a_demand(scenario: Scenario, last_fault: int) -> Scenario:
    """The scenario with a step after the last fault, and time to watch what it brings out."""
    spec, steps = scenario.campaign, scenario.steps
    last_demand = max((scenario.sample(step.at) for step in scenario.steps), default=-1)
    if last_demand < last_fault or spec.load_change is not None:
        in_order = sorted(scenario.steps, key=lambda step: step.at)
        load = next((step.load for step in reversed(in_order) if step.load is not None), 0.0)
        load += scenario.control_loops[0].load_change(spec.load_change, load)
        last_demand = max(last_fault, last_demand) + 1
        steps = (*steps, Step.model_construct(at=scenario.seconds(last_demand), load=load))
    end = max(scenario.sample(scenario.duration), last_demand + scenario.sample(spec.watch))
    if end > limits.SAMPLES:
        message = (
            f"takes a trial past the limit of {limits.SAMPLES:,} samples; shorten it, or raise sample_time"
        )
        raise scenario.origin.document.refuse((("campaign", "watch"), message))
    return scenario.model_copy(
        update={"duration": scenario.seconds(end), "steps": steps, "faults": (), "repairs": ()}
    )


def _trip_time(run: Run) -> float | None:
    return next((each["time_s"] for each in run.events + run.sequel.events if each["event"] == "trip"), None)


def _time(scenario: Scenario, sample: int) -> str:
    return f"{scenario.seconds(sample)!r} s"
