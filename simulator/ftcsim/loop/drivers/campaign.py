"""A campaign's plan: the scenario with the demands that bring latent faults out, and its trials."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ftcsim.compute.jit import Array, Record, blank
from ftcsim.compute.streams import stream_key
from ftcsim.loop.drivers.mix import Mix
from ftcsim.loop.drivers.pair import Pair, play_on_address
from ftcsim.loop.drivers.run import Run, run_scenario
from ftcsim.loop.drivers.trials import SCHEDULE, STEP, TRIAL, run_trials
from ftcsim.loop.rig import NO_TRACE, Rig, check_stable
from ftcsim.loop.scenario import Scenario, read_scenario
from ftcsim.loop.state import FRAME, RIG
from ftcsim.spec import limits
from ftcsim.spec.document import Document
from ftcsim.spec.fields import plain

SNAPSHOTS = 48
NOT_IN_A_RUN = ("faults", "repairs", "expect", "random_faults", "campaign", "mission")


def load_change(scenario: Scenario, given: float | None, load: float = 0.0) -> float:
    """By default a tenth of the valve's span, toward its middle, so that the valve can follow."""
    command = (scenario.plant.holding_command(scenario.setpoint) or 0.0) + load
    return (
        (0.1 if command <= sum(scenario.pid.limits) / 2 else -0.1) * scenario.pid.span
        if given is None
        else given
    )


@dataclass(frozen=True)
class Plan:
    mix: Mix
    watched: Scenario  # fault-free, to the end of the watch
    probe_at: int | None  # the sample of the load change, if one was added
    tests_protection: bool
    stays_uneventful: bool
    effort: int  # samples in a trial that must be played until it settles
    window: tuple[int, int]
    seed: int
    is_grid: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    takes_shortcuts: bool = True

    @property
    def grid_size(self) -> int:
        return len(self.mix.choices) * self.mix.scenario.campaign.grid_times

    @property
    def samples(self) -> int:
        return self.watched.sample(self.watched.duration) + 1

    def trials(self, first: int, count: int) -> Array:
        pair, spec, schedule = Pair(self.watched, 0), self.mix.scenario.campaign, blank(SCHEDULE)[0]
        pair.watch.address = play_on_address()
        schedule.key, schedule.is_noisy = stream_key(self.seed, "campaign"), self.watched.has_noise
        schedule.earliest, schedule.latest = self.window
        schedule.watched_to, schedule.probe_at = self.samples, self.probe_at or self.samples
        schedule.tests_protection, schedule.stays_uneventful = self.tests_protection, self.stays_uneventful
        schedule.double_share, schedule.grid_times = spec.double_share, spec.grid_times * self.is_grid
        schedule.spacing = self.samples // SNAPSHOTS + 1
        # The fault-free run stays in automatic control, so with a change of mode it is no starting point.
        schedule.takes_shortcuts = self.takes_shortcuts and not any(step.mode for step in self.watched.steps)
        snapshots, trials = blank(RIG, (self.samples - 1) // schedule.spacing + 3), blank(TRIAL, count)
        snapshots[0] = pair.rig.record
        rigs, reference = (pair.rig.record, pair.twin.record, pair.watch), np.zeros(self.samples + FRAME)
        run_trials(
            schedule, self.mix.lay_out(), self._steps(), *rigs, snapshots, reference, NO_TRACE, first, trials
        )
        pair.twin.check_callbacks()
        pair.rig.check_callbacks()
        return trials

    def trial(self, number: int) -> Record:
        return self.trials(number, 1)[0]

    def faults_of(self, trial: Record) -> list[dict[str, Any]]:
        return [self.mix.as_table(fault) for fault in trial.faults[: trial.fault_count]]

    def as_scenario(self, number: int) -> Scenario:
        """The trial as a scenario that `run` plays to the same result."""
        trial, base = self.trial(number), self.watched
        steps = _tables(base).get("steps", [])[: None if trial.was_probed else -1]
        length = max(int(trial.length), int(trial.overspeed_at) + 1)
        if base.has_noise and length > self.samples:
            steps.append({"at": _time(base, self.samples), "noise": 0})
        if trial.overspeed_at:
            wait = max(int(trial.overspeed_at) - limits.SAMPLES // 2, 0)  # the loop had long been at rest
            steps.append({"at": _time(base, int(trial.overspeed_at) - wait), "runaway": True})
            length -= wait
        keys = {"title": f"{self.mix.scenario.name}: trial {number}", "seed": int(trial.seed), "steps": steps}
        duration = _time(base, min(length, limits.SAMPLES) - 1)
        return with_keys(base, **keys, duration=duration, faults=self.faults_of(trial))

    def _steps(self) -> Array:
        scenario = self.watched
        steps, current = blank(STEP, len(scenario.steps)), blank(STEP)[0]
        current.setpoint, current.noise = scenario.setpoint, scenario.signals.noise
        for at, step in enumerate(sorted(scenario.steps, key=lambda step: scenario.sample(step.at))):
            for key in ("setpoint", "load", "runaway", "noise"):
                current[key] = current[key] if getattr(step, key) is None else getattr(step, key)
            current.at, current.sets_mode = scenario.sample(step.at), step.mode is not None
            current.is_manual = step.mode == "manual"
            steps[at] = current
        return steps


def plan_campaign(mix: Mix, seed: int, is_grid: bool = False) -> Plan:
    scenario = mix.scenario
    check_stable(scenario)
    earliest, latest = map(scenario.sample, scenario.campaign.window or (0.0, scenario.duration))
    watched = _through_a_demand(scenario, latest)
    probe_at = watched.sample(watched.steps[-1].at) if len(watched.steps) > len(scenario.steps) else None
    fault_free, notes, warnings = run_scenario(watched, seed), [], []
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
        overspeed = run_scenario(_then_overspeed(watched), seed)
        ending = overspeed.sequel.outcome
        tests_protection = _trip_time(overspeed) is not None or ending == "unsafe"
        if not tests_protection:
            notes.append("The protection was NOT tested: a runaway of the valve does not reach the trip.")
        elif ending == "unsafe":
            warnings.append(f"Even with no fault, a runaway of the valve is unsafe: {_cause(overspeed)}.")
    is_uneventful = ending == "nominal" and not fault_free.sequel.events
    settling = watched.sample(10 * Rig(watched, seed, is_reference=True).time_constants[0])
    effort = len(fault_free.reference) + max(fault_free.sequel.samples, settling)
    return Plan(
        mix,
        watched,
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


def _cause(run: Run) -> str:
    causes = {
        "hazard": "the process reaches the hazard {name}",
        "missed_demand": "a demand is missed",
        "failed_trip": "the trip leaves the process beyond its level. See protection.trip_to",
        "deviation": "the process leaves the allowed deviation in manual",
        "undecided": "the loop never settles",
    }
    return next(
        causes[each["event"]].format(**each)
        for each in run.events + run.sequel.events
        if each["event"] in causes
    )


def _through_a_demand(scenario: Scenario, last_fault: int) -> Scenario:
    """The scenario with a step after the last fault, and time to watch what it brings out."""
    spec, steps = scenario.campaign, _tables(scenario).get("steps", [])
    last_demand = max((scenario.sample(step.at) for step in scenario.steps), default=-1)
    if last_demand < last_fault or spec.load_change is not None:
        in_order = sorted(scenario.steps, key=lambda step: step.at)
        load = next((step.load for step in reversed(in_order) if step.load is not None), 0.0)
        load += load_change(scenario, spec.load_change, load)
        last_demand = max(last_fault, last_demand) + 1
        steps = [*steps, {"at": _time(scenario, last_demand), "load": load}]
    end = max(scenario.sample(scenario.duration), last_demand + scenario.sample(spec.watch))
    return with_keys(scenario, duration=_time(scenario, end), steps=steps)


def _then_overspeed(watched: Scenario) -> Scenario:
    begin = _time(watched, watched.sample(watched.duration))
    return with_keys(watched, steps=[*_tables(watched)["steps"], {"at": begin, "runaway": True}])


def _trip_time(run: Run) -> float | None:
    return next((each["time_s"] for each in run.events + run.sequel.events if each["event"] == "trip"), None)


def with_keys(scenario: Scenario, **keys: Any) -> Scenario:
    """The scenario's loop and steps, with these keys."""
    kept = {key: value for key, value in _tables(scenario).items() if key not in NOT_IN_A_RUN}
    return read_scenario(Document(scenario.origin.document.name, kept | keys))


def _tables(scenario: Scenario) -> dict[str, Any]:
    return {plain(key): value for key, value in scenario.origin.document.current_data().items()}


def _time(scenario: Scenario, sample: int) -> str:
    return f"{scenario.seconds(sample)!r} s"
