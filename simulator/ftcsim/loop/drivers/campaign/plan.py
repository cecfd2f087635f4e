"""A campaign's plan: the scenario with the demands that bring latent faults out, and its trials."""

from typing import Any

import numpy as np

from ftcsim.jit.kernels import Array, Record, blank
from ftcsim.jit.machine import address_of
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.campaign.kernels import SCHEDULE, TRIAL, Campaign, run_trials
from ftcsim.loop.drivers.run import Run, Stepper
from ftcsim.loop.fast_forward.monitor import MONITOR
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.loop.fast_forward.play import play_on_address
from ftcsim.loop.fault_mix import CHOICE, FaultMix
from ftcsim.loop.scenario.events import Step
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.simulation import NO_TRACE, STATE, STEP, apply_step
from ftcsim.loop.state import FRAME
from ftcsim.spec import limits
from ftcsim.spec.reading.fields import plain
from ftcsim.stats.streams import stream_key

SNAPSHOTS = 48
NOT_IN_A_RUN = ("faults", "repairs", "expect", "random_faults", "campaign", "mission")
UNTESTED = "The protection was NOT tested: a runaway of the valve does not reach the trip."
CAUSES = {  # of an unsafe run with no fault
    "hazard": "the process reaches the hazard {name}",
    "missed_demand": "a demand is missed",
    "failed_trip": "the trip leaves the process beyond its level. See protection.trip_to",
    "deviation": "the process leaves the allowed deviation in manual",
    "undecided": "the loop never settles, or its plant cannot be followed",
}


class Plan:
    def __init__(self, mix: FaultMix, seed: int, is_grid: bool = False, most_faults: int = 2) -> None:
        self.mix, self.seed, self.is_grid, scenario = mix, seed, is_grid, mix.scenario
        self.window = tuple(map(scenario.sample, scenario.campaign.window or (0.0, scenario.duration)))
        self.watched = watched = _through_a_demand(scenario, self.window[1])  # and with no fault
        has_probe = len(watched.steps) > len(scenario.steps)
        self.probe_at = watched.sample(watched.steps[-1].at) if has_probe else None
        self.samples = watched.sample(watched.duration) + 1
        self.grid_size = len(mix.choices) * scenario.campaign.grid_times
        self.blueprint = Blueprint(watched, most_faults)
        self.blueprint.check_stable()
        self.choices = mix.lay_out(self.blueprint)
        # The fault-free run stays in automatic control, so with a change of mode it is no starting point.
        self.takes_shortcuts = not (watched.fmus or any(step.mode for step in watched.steps))
        self.notes, self.warnings, self.tests_protection = list[str](), list[str](), False
        self._try_with_no_fault()

    def _try_with_no_fault(self) -> None:
        watched, stepper = self.watched, Stepper(self.blueprint, self.seed, is_brief=False)
        stepper.play(self.probe_at or 0)
        unloaded = stepper.copy() if self.probe_at and watched.protection else None
        stepper.play(self.samples)
        fault_free = stepper.copy().finish()
        trip, ending, note = _trip_time(fault_free), fault_free.sequel.outcome, self.notes.append
        if trip is not None and self.probe_at and trip >= watched.steps[-1].at:
            message = "the load change that a campaign adds trips the plant with no fault; give a smaller one"
            raise watched.refusal("campaign.load_change", message)
        if trip is not None:
            note("The scenario's own steps trip the plant, so no trial that trips counts as recovered.")
        elif not fault_free.is_settled:
            note("The fault-free loop has NOT settled by the end of campaign.watch, so trials play on.")
        if ending == "unsafe":
            self.warnings.append(f"Even with no fault, the outcome is unsafe: {_cause(fault_free)}.")
        elif watched.protection and trip is None:
            runaway = self._run_away(stepper)
            ending = runaway.sequel.outcome
            self.tests_protection = _trip_time(runaway) is not None or ending == "unsafe"
            if not self.tests_protection:
                note(UNTESTED)  # where programs have always found it
                self.warnings.append(UNTESTED)
            elif ending == "unsafe":
                cause = _cause(runaway)
                self.warnings.append(f"Even with no fault, a runaway of the valve is unsafe: {cause}.")
            if unloaded and ending != "unsafe":
                self._try_runaway_at_its_own_load(unloaded)
        self.stays_uneventful = ending == "nominal" and not fault_free.sequel.events and not watched.fmus
        settling = max(
            fault_free.sequel.samples, watched.sample(10 * self.blueprint.time_constants.closed_loop)
        )
        self.effort = self.samples + settling // 16  # of a trial, in samples: few take that long to settle

    def _try_runaway_at_its_own_load(self, stepper: Stepper) -> None:
        """The added load may weaken the runaway, so that a trip which is too slow looks good enough."""
        stepper.script.clear()
        stepper.play(self.samples)
        if (runaway := self._run_away(stepper)).sequel.outcome == "unsafe":
            self.warnings.append(
                f"Even with no fault, a runaway of the valve is unsafe: {_cause(runaway)}. The load change "
                "that each trial meets first HIDES THIS. Give a campaign.load_change of the other sign."
            )

    def _run_away(self, stepper: Stepper) -> Run:
        stepper.change(loop=self.watched.guarded_loop.input, runaway=True)
        return stepper.finish()

    def trials(self, first: int, count: int) -> Array:
        return self.play(blank(TRIAL, count), first)

    def play(self, trials: Array, first: int | None = None) -> Array:
        """With no number for the `first`, they come with their faults, in the order of their times."""
        pair = FaultyAndReference(self.blueprint, 0)
        spec, schedule = self.mix.scenario.campaign, blank(SCHEDULE)[0]
        pair.monitor.link(play_on_address())
        schedule.key, schedule.is_noisy = stream_key(self.seed, "campaign"), self.watched.has_noise
        (schedule.earliest, schedule.latest), schedule.has_given_faults = self.window, first is None
        schedule.watched_to, schedule.probe_at = self.samples, self.probe_at or self.samples
        schedule.tests_protection, schedule.stays_uneventful = self.tests_protection, self.stays_uneventful
        schedule.guarded_loop = self.watched.guarded_loop.number
        schedule.double_share, schedule.grid_times = spec.double_share, spec.grid_times * self.is_grid
        schedule.spacing, schedule.takes_shortcuts = self.samples // SNAPSHOTS + 1, self.takes_shortcuts
        snapshots = np.zeros((self.samples - 1) // schedule.spacing + 3, pair.sim.array.dtype)
        snapshots.view(np.uint8).reshape(len(snapshots), -1)[:] = pair.sim.array.view(np.uint8)
        reference = np.zeros((self.samples + FRAME) * len(self.blueprint.loops))
        plan = schedule, self.choices, self.blueprint.steps(self.watched.steps)
        sims = pair.sim.handle, pair.twin.handle, pair.monitor.handle, STATE.for_kernels(snapshots)
        run_trials(Campaign(*plan, *sims, reference), first or 0, trials)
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
            steps.append({"at": base.time_text(self.probe_at), "load": base.steps[-1].load})
        length = max(int(trial.length), int(trial.overspeed_at) + 1)
        if base.has_noise and length > self.samples:
            steps.append({"at": base.time_text(self.samples), "noise": 0})
        if trial.overspeed_at:
            wait = max(int(trial.overspeed_at) - limits.SAMPLES // 2, 0)  # the loop had long been at rest
            runaway = {"at": base.time_text(int(trial.overspeed_at) - wait), "runaway": True}
            steps.append(runaway | ({"loop": base.guarded_loop.input} if base.loops else {}))
            length -= wait
        keys = {"title": f"{self.mix.scenario.name}: {name}", "seed": int(trial.seed), "steps": steps}
        duration = base.time_text(min(length, limits.SAMPLES) - 1)
        kept = {key: value for key, value in tables.items() if key not in NOT_IN_A_RUN}
        return kept | keys | {"duration": duration, "faults": self.faults_of(trial)}


def compile_drivers() -> None:
    """What a campaign needs besides `play`, for a caller who is waiting for that."""
    sim, snapshots = STATE.specimen, STATE.for_kernels(np.repeat(STATE.new({"loops": 1}), 2))
    plan = blank(SCHEDULE)[0], blank(CHOICE), blank(STEP)
    play_on_address()
    address_of(apply_step, sim, blank(STEP)[0])
    address_of(run_trials, Campaign(*plan, sim, sim, MONITOR.specimen, snapshots, NO_TRACE), 0, blank(TRIAL))


def _spell_out_fmus(table: Any, scenario: Scenario) -> None:
    """By their full paths, for the file may be saved anywhere."""
    paths = {each.name: str(each.path) for each in scenario.fmus}
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        if isinstance(value, dict | list):
            _spell_out_fmus(value, scenario)
        elif plain(str(key)) == "fmu":
            table[key] = paths.get(value, value)


def _cause(run: Run) -> str:
    event = next(each for each in run.events + run.sequel.events if each["event"] in CAUSES)
    return CAUSES[event["event"]].format(**event)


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
        message = f"takes a trial past the limit of {limits.SAMPLES:,} samples"
        raise scenario.refusal("campaign.watch", f"{message}; shorten it, or raise sample_time")
    changes = {"duration": scenario.seconds(end), "steps": steps, "faults": (), "repairs": ()}
    return scenario.model_copy(update=changes)


def _trip_time(run: Run) -> float | None:
    return next((each["time_s"] for each in run.events + run.sequel.events if each["event"] == "trip"), None)
