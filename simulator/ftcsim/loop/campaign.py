"""A campaign's plan: the scenario with the demands that bring latent faults out, and its trials."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ftcsim.compute.jit import Array, Record, blank
from ftcsim.compute.streams import stream_key
from ftcsim.loop.mix import Mix
from ftcsim.loop.records import RIG
from ftcsim.loop.rig import NO_TRACE, Rig, check_stable
from ftcsim.loop.run import Run, apply_step, run_scenario
from ftcsim.loop.trials import SCHEDULE, STEP, TRIAL, run_trials
from ftcsim.spec.document import Document
from ftcsim.spec.fields import plain
from ftcsim.spec.scenario import Scenario, read_scenario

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
    tested: Scenario  # the same, and then an overspeed if there is protection to test
    window: tuple[int, int]
    seed: int
    is_grid: bool
    notes: tuple[str, ...]
    takes_shortcuts: bool = True

    @property
    def grid_size(self) -> int:
        return len(self.mix.choices) * self.mix.scenario.campaign.grid_times

    @property
    def samples(self) -> int:
        return self.tested.sample(self.tested.duration) + 1

    def trials(self, first: int, count: int) -> Array:
        rig, twin = (Rig(self.tested, 0, is_reference) for is_reference in (False, True))
        schedules, spec = blank(SCHEDULE), self.mix.scenario.campaign
        schedule = schedules[0]
        schedule.key = stream_key(self.seed, "campaign")
        schedule.earliest, schedule.latest = self.window
        schedule.judged_at, schedule.end = self.watched.sample(self.watched.duration) + 1, self.samples
        schedule.double_share, schedule.grid_times = spec.double_share, spec.grid_times * self.is_grid
        schedule.spacing, schedule.takes_shortcuts = schedule.judged_at // SNAPSHOTS + 1, self.takes_shortcuts
        snapshots = blank(RIG, (schedule.judged_at - 1) // schedule.spacing + 1)
        snapshots[0] = rig.record
        trials = blank(TRIAL, count)
        arrays = (
            self.mix.lay_out(),
            self._steps(),
            rig.array,
            twin.array,
            snapshots,
            np.zeros(self.samples),
            NO_TRACE,
        )
        run_trials(schedules, *arrays, first, trials)
        twin.check_callbacks()
        rig.check_callbacks()
        return trials

    def trial(self, number: int) -> Record:
        return self.trials(number, 1)[0]

    def faults_of(self, trial: Record) -> list[dict[str, Any]]:
        return [self.mix.as_table(fault) for fault in trial.faults[: trial.fault_count]]

    def as_scenario(self, number: int) -> Scenario:
        """The trial as a scenario that `run` plays to the same result."""
        trial = self.trial(number)
        base = self.tested if trial.missed_overspeed else self.watched
        title = f"{self.mix.scenario.name}: trial {number}"
        return with_keys(base, title=title, seed=int(trial.seed), faults=self.faults_of(trial))

    def _steps(self) -> Array:
        scenario = self.tested
        steps, current = blank(STEP, len(scenario.steps)), blank(STEP)[0]
        current.setpoint = scenario.setpoint
        for at, step in enumerate(sorted(scenario.steps, key=lambda step: scenario.sample(step.at))):
            current.at = scenario.sample(step.at)
            apply_step(current, step)
            steps[at] = current
        return steps


def plan_campaign(mix: Mix, seed: int, is_grid: bool = False) -> Plan:
    scenario = mix.scenario
    check_stable(scenario)
    earliest, latest = map(scenario.sample, scenario.campaign.window or (0.0, scenario.duration))
    tested = watched = _through_a_demand(scenario, latest)
    fault_free, notes = run_scenario(watched, seed), []
    trip = _trip_time(fault_free)
    if trip is not None:
        if len(watched.steps) > len(scenario.steps) and trip >= watched.steps[-1].at:
            message = "the load change that a campaign adds trips the plant with no fault; give a smaller one"
            raise scenario.origin.document.refuse((("campaign", "load_change"), message))
        notes.append("The scenario's own steps trip the plant, so no trial that trips counts as recovered.")
    elif not fault_free.is_settled:
        notes.append(
            "The fault-free loop has NOT settled by the end of the watch. Lengthen campaign.watch, or "
            "check the control law."
        )
    if scenario.protection and trip is None:
        overspeed = _then_overspeed(watched, scenario.campaign.watch)
        if _trip_time(run_scenario(overspeed, seed)) is not None:
            tested = overspeed
        else:
            notes.append(
                "The protection was NOT tested: a fully open valve does not reach the trip within "
                "campaign.watch."
            )
    return Plan(mix, watched, tested, (earliest, latest), seed, is_grid, tuple(notes))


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


def _then_overspeed(watched: Scenario, seconds: float) -> Scenario:
    begin = watched.sample(watched.duration) + 1
    steps = [*_tables(watched)["steps"], {"at": _time(watched, begin), "runaway": True}]
    return with_keys(watched, duration=_time(watched, begin + watched.sample(seconds)), steps=steps)


def _trip_time(run: Run) -> float | None:
    return next((event["time_s"] for event in run.events if event["event"] == "trip"), None)


def with_keys(scenario: Scenario, **keys: Any) -> Scenario:
    """The scenario's loop and steps, with these keys."""
    kept = {key: value for key, value in _tables(scenario).items() if key not in NOT_IN_A_RUN}
    return read_scenario(Document(scenario.origin.document.name, kept | keys))


def _tables(scenario: Scenario) -> dict[str, Any]:
    return {plain(key): value for key, value in scenario.origin.document.current_data().items()}


def _time(scenario: Scenario, sample: int) -> str:
    return f"{scenario.seconds(sample)!r} s"
