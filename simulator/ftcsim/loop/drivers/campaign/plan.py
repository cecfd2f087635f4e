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
from ftcsim.loop.scenario.demands import Upset, runaway_of, upsets
from ftcsim.loop.scenario.events import OVERSPEED, Step
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.trips import PROTECTION, Trip
from ftcsim.loop.scenario.writing import FOR_STUDIES, tables_of
from ftcsim.loop.simulation import STATE, STEP, apply_step
from ftcsim.loop.state import FRAME
from ftcsim.spec import limits
from ftcsim.stats.streams import stream_key

SNAPSHOTS = 48  # of the fault-free run, at most
NOT_IN_A_RUN = ("faults", "repairs", *FOR_STUDIES)
UNTESTED = "The protection was NOT tested: a runaway of the valve does not reach the trip."
TRIPPED_BY_STEPS = (
    "The scenario's own steps trip the plant, so no trial that trips counts as recovered. For the coverage, "
    'leave them out: --set "steps=[]".'
)
UNSETTLED = "The fault-free loop has NOT settled by the end of campaign.watch, so trials play on."
CAUSES = {  # of an unsafe run with no fault
    "hazard": "the process reaches the hazard {name}",
    "missed_demand": "a demand is missed",
    "failed_trip": "the trip leaves the process beyond its level. See {trip_to}",
    "deviation": "the process leaves the allowed deviation in manual",
    "undecided": "the loop never settles",
}


class Plan:
    """All that the trials of one campaign share. Each trial follows from the seed and its own number.

    `watched` is the scenario as trials play it: without its own faults, with any added load change at the
    sample `probe_at`, and lengthened to the end of `campaign.watch`, which makes `samples` in all. `window`
    is the first and the last sample at which a fault may strike.
    """

    def __init__(self, mix: FaultMix, seed: int, is_grid: bool = False, most_faults: int = 2) -> None:
        scenario = mix.scenario
        self.mix = mix
        self.seed = seed
        self.is_grid = is_grid
        self.grid_size = len(mix.choices) * scenario.campaign.grid_times
        earliest, latest = map(scenario.sample, scenario.campaign.window or (0.0, scenario.duration))
        self.window = earliest, latest

        self.watched = watched = _through_a_demand(scenario, latest)
        has_probe = len(watched.steps) > len(scenario.steps)
        self.probe_at = watched.sample(watched.steps[-1].at) if has_probe else None
        self.samples = watched.sample(watched.duration) + 1
        self.blueprint = Blueprint(watched, most_faults)
        self.blueprint.check_stable()
        self.choices = mix.lay_out(self.blueprint)
        # The fault-free run stays in automatic control, so with a change of mode it is no starting point.
        self.takes_shortcuts = not (watched.fmus or any(step.mode for step in watched.steps))

        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.challenges: list[Upset] = []
        self.challenge_of: dict[int, int] = {}  # by the slot of a trip's unit
        self._try_with_no_fault()

    def _try_with_no_fault(self) -> None:
        """Play one trial with no fault, to find what no fault is to blame for, and what a trial will cost."""
        watched = self.watched
        stepper = Stepper(self.blueprint, self.seed, is_brief=False)
        stepper.play(self.probe_at or 0)
        unprobed = stepper.copy() if self.probe_at and watched.all_trips else None
        if unprobed:
            unprobed.script.clear()
            unprobed.play(self.samples)
        stepper.play(self.samples)
        stepper.pair.twin.check_plant("with no fault")  # or trials would have nothing to be judged against
        fault_free = stepper.copy().finish()

        trip = _trip_time(fault_free)
        if trip is not None and self.probe_at and trip >= watched.steps[-1].at:
            message = "the load change that a campaign adds trips the plant with no fault; give a smaller one"
            raise watched.refusal("campaign.load_change", message)
        if trip is not None:
            self._warn_and_note(TRIPPED_BY_STEPS)
        elif not fault_free.is_settled:
            self.notes.append(UNSETTLED)

        endings = {fault_free.sequel.outcome}
        if "unsafe" in endings:
            self.warnings.append(f"Even with no fault, the outcome is unsafe: {_cause(fault_free)}.")
        elif watched.all_trips and trip is None:
            endings = self._find_challenges(stepper, unprobed)
        self.stays_uneventful = endings == {"nominal"} and not fault_free.sequel.events and not watched.fmus

        slowest = self.blueprint.time_constants.closed_loop
        settling = max(fault_free.sequel.samples, watched.sample(10 * slowest))
        self.effort = self.samples + settling // 16  # of a trial, in samples: few take that long to settle

    def _find_challenges(self, stepper: Stepper, unprobed: Stepper | None) -> set[str]:
        """Find a demand that tests each trip, and return the outcomes of all those that were tried."""
        scenario = self.watched
        outcomes = set()
        for number, trip in enumerate(scenario.all_trips):
            candidates = [runaway_of(scenario, number)]
            if trip.is_named:
                # Each takes the added load off, which could keep the demand from the trip or the hazard.
                candidates = [each._replace(load=each.load or 0.0) for each in upsets(scenario) + candidates]
            for upset in candidates:
                run = _challenged(stepper, upset)
                if _tests(run, trip):
                    self._add_challenge(trip, upset, run, unprobed)
                    outcomes.add(run.sequel.outcome)
                    break
            else:
                outcomes.add(run.sequel.outcome)
                self._warn_untested(trip)
        return outcomes

    def _add_challenge(self, trip: Trip, upset: Upset, run: Run, unprobed: Stepper | None) -> None:
        for group in trip.groups:
            for slot in self.watched.targets[group].slots:
                self.challenge_of.setdefault(slot, len(self.challenges))
        self.challenges.append(upset)
        what = "a runaway of the valve" if upset.name == OVERSPEED else f"the demand '{upset.name}'"
        if run.sequel.outcome == "unsafe":
            self.warnings.append(f"Even with no fault, {what} is unsafe: {_cause(run)}.")
            return
        # The added load may weaken the demand, so that a trip which is too slow looks good enough.
        if unprobed and (run := _challenged(unprobed, upset)).sequel.outcome == "unsafe":
            self.warnings.append(
                f"Even with no fault, {what} is unsafe: {_cause(run)}. The load change "
                "that each trial meets first HIDES THIS. Give a campaign.load_change of the other sign."
            )

    def _warn_untested(self, trip: Trip) -> None:
        if trip.is_named:
            self.warnings.append(
                f"The trip '{trip.name}' was NOT tested, so its dangerous faults count only as latent. "
                "No runaway of the valve, and none of the [[mission.demands]], reaches it while all else "
                "works."
            )
        else:
            self._warn_and_note(UNTESTED)

    def _warn_and_note(self, warning: str) -> None:
        """Add a warning that released results had among their notes. A page shows it once."""
        self.notes.append(warning)
        self.warnings.append(warning)

    def trials(self, first: int, count: int, fmu_warnings: list[str] | None = None) -> Array:
        """Play so many trials from the number `first` on, and return their `TRIAL` records."""
        return self.play(blank(TRIAL, count), first, fmu_warnings)

    def play(self, trials: Array, first: int | None = None, fmu_warnings: list[str] | None = None) -> Array:
        """Play trials into their `TRIAL` records, and return those.

        Their faults are drawn, by numbers from `first` on. With no `first`, the records bring their own
        faults, in the order of their times. The warnings of any FMUs are added to `fmu_warnings`.
        """
        pair = FaultyAndReference(self.blueprint, 0)
        pair.monitor.link(play_on_address())
        schedule = self._schedule(has_given_faults=first is None)
        evenly_spaced = (self.samples - 1) // schedule.spacing + 1
        snapshots = np.zeros(evenly_spaced + 2, pair.sim.array.dtype)  # and AT_PROBE and AT_END
        snapshots.view(np.uint8).reshape(len(snapshots), -1)[:] = pair.sim.array.view(np.uint8)
        campaign = Campaign(
            schedule=schedule,
            choices=self.choices,
            steps=self.blueprint.steps(self.watched.steps),
            challenges=self.blueprint.steps([_as_step(each) for each in self.challenges]),
            challenge_of=np.array(
                [self.challenge_of.get(slot, -1) for slot in range(len(self.blueprint.names))]
            ),
            sim=pair.sim.handle,
            twin=pair.twin.handle,
            monitor=pair.monitor.handle,
            snapshots=STATE.for_kernels(snapshots),
            reference=np.zeros((self.samples + FRAME) * len(self.blueprint.loops)),
        )
        run_trials(campaign, first or 0, trials)
        pair.twin.check_callbacks()
        pair.sim.check_callbacks()
        if fmu_warnings is not None:
            fmu_warnings += pair.fmu_warnings
        return trials

    def _schedule(self, has_given_faults: bool) -> Record:
        spec = self.mix.scenario.campaign
        schedule = blank(SCHEDULE)[0]
        schedule.key = stream_key(self.seed, "campaign")
        schedule.earliest, schedule.latest = self.window
        schedule.probe_at = self.probe_at or self.samples
        schedule.watched_to = self.samples
        schedule.double_share = spec.double_share
        schedule.grid_times = spec.grid_times if self.is_grid else 0
        schedule.spacing = self.samples // SNAPSHOTS + 1
        schedule.has_given_faults = has_given_faults
        schedule.is_noisy = self.watched.has_noise
        schedule.takes_shortcuts = self.takes_shortcuts
        schedule.stays_uneventful = self.stays_uneventful
        return schedule

    def trial(self, number: int) -> Record:
        """Play the trial with this number, and return its record."""
        return self.trials(number, 1)[0]

    def faults_of(self, trial: Record) -> list[dict[str, Any]]:
        """Return a trial's faults as [[faults]] entries."""
        return [table for fault in trial.faults[: trial.fault_count] for table in self.mix.as_tables(fault)]

    def as_tables(self, trial: Record, name: str) -> dict[str, Any]:
        """Return a trial as the tables of a scenario file, which `run` plays to the same result."""
        base = self.watched
        tables = tables_of(base)
        steps = tables.get("steps", [])
        if self.probe_at and trial.was_probed:
            steps.append({"at": base.time_text(self.probe_at), "load": base.steps[-1].load})
        challenged_at = int(trial.challenged_at)
        length = max(int(trial.length), challenged_at + 1)
        if base.has_noise and length > self.samples:
            steps.append({"at": base.time_text(self.samples), "noise": 0})
        if challenged_at:
            # A run has a limit on its length. A loop that was played for so long had long been at rest.
            skipped = max(challenged_at - limits.SAMPLES // 2, 0)
            length -= skipped
            challenge = self.challenges[trial.challenge]
            loop = {"loop": challenge.loop + 1} if base.loops else {}
            steps.append({"at": base.time_text(challenged_at - skipped), **challenge.step, **loop})
        return {
            **{key: value for key, value in tables.items() if key not in NOT_IN_A_RUN},
            "title": f"{self.mix.scenario.name}: {name}",
            "seed": int(trial.seed),
            "steps": steps,
            "duration": base.time_text(min(length, limits.SAMPLES) - 1),
            "faults": self.faults_of(trial),
        }


def compile_drivers() -> None:
    """Compile the kernels that a campaign needs besides `play`, while the caller waits for that one."""
    play_on_address()
    address_of(apply_step, STATE.specimen, blank(STEP)[0])
    specimen = Campaign(
        schedule=blank(SCHEDULE)[0],
        choices=blank(CHOICE),
        steps=blank(STEP),
        challenges=blank(STEP),
        challenge_of=np.zeros(1, int),
        sim=STATE.specimen,
        twin=STATE.specimen,
        monitor=MONITOR.specimen,
        snapshots=STATE.for_kernels(np.repeat(STATE.new({"loops": 1}), 2)),
        reference=np.zeros(0),
    )
    address_of(run_trials, specimen, 0, blank(TRIAL))


def _as_step(upset: Upset) -> Step:
    return Step.model_construct(None, at=0.0, **upset.step)


def _challenged(stepper: Stepper, upset: Upset) -> Run:
    """Return a copy of a run, played on to its end under a demand."""
    other = stepper.copy()
    other.change(**upset.step)
    return other.finish()


def _tests(run: Run, trip: Trip) -> bool:
    """Return whether the demand of a run has called on a trip."""
    if not trip.is_named and run.sequel.outcome == "unsafe":
        return True
    calls = [each for each in run.events + run.sequel.events if each["event"] in ("trip", "missed_demand")]
    return any(each.get("name", PROTECTION) == trip.name for each in calls)


def _cause(run: Run) -> str:
    """Return in words the first event that made a run unsafe."""
    event = next(each for each in run.events + run.sequel.events if each["event"] in CAUSES)
    if event["event"] == "undecided" and "by" in event:
        return "a model stops, and the loop cannot be followed any further"
    trip_to = "its valves' trip_to" if "name" in event else "protection.trip_to"
    return CAUSES[event["event"]].format(trip_to=trip_to, **event)


def _through_a_demand(scenario: Scenario, last_fault: int) -> Scenario:
    """Return the scenario without its faults, with a step after the window, and with time to watch it."""
    spec = scenario.campaign
    steps = scenario.steps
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
    """Return when a trip shut the plant down. One that lets go again does not."""
    latching = {trip.name for trip in run.blueprint.scenario.all_trips if trip.latches}
    trips = [each for each in run.events + run.sequel.events if each["event"] == "trip"]
    return next((each["time_s"] for each in trips if each.get("name", PROTECTION) in latching), None)
