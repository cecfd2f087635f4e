"""Deciding how to estimate a model's measures, and running the trials.

The measures of a mission share one set of trials, and each long-run measure has a set of its own. Each such
*stage* begins with a few pilot trials. They show what a trial costs, and so how many make a chunk of work.
They also show whether the event is too rare for plain trials, in which case the stage turns to splitting.

Work is counted in events, not seconds, so that every decision is the same on every machine.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.lifetime import horizon as horizons
from ftcsim.lifetime.horizon import LATE_WINDOW, MISSION, Horizon, Score
from ftcsim.lifetime.reference import SimPyJob
from ftcsim.lifetime.statistics import Sample
from ftcsim.lifetime.tally import LifetimeTally
from ftcsim.spec.measures import AVERAGES, COMPLEMENTS, LONG_RUN
from ftcsim.spec.model.group import EXPONENTIAL
from ftcsim.spec.model.model import Model
from ftcsim.stats.streams import stream_key

ENGINES = ("compiled", "simpy")
METHODS = ("auto", "plain", "splitting")
LONG_RUN_HORIZONS = {"mttf_h": horizons.first_failure, "steady_unavailability": horizons.steady_state}

DEFAULT_TRIALS = {"compiled": 1_000_000, "simpy": 10_000}
FEWEST_HITS = 100  # before a precision is believed
RARE = 0.05  # the share of trials with the event, below which splitting is considered

CHUNK_EVENTS = {"compiled": 4_000_000, "simpy": 20_000}
SETUP_EVENTS = 3  # what starting a trial costs
SPLITTING_COST = 3  # of an event with splitting, over one without
SMALL_MODEL = 20  # units and chains; with more, an event costs more in proportion
CHUNKS_FOR_PLAIN = 50  # past this, splitting is worth its pilot runs
MOST_CHUNKS = 3_000  # the default cap of a run to a precision
HOPELESS_CHUNKS = 3  # the cap where splitting has found no way to fail

# For a long-run measure that nobody asked for:
OPTIONAL_CHUNKS = 3
OPTIONAL_MEAN_EVENTS = 100  # in a trial
OPTIONAL_MOST_EVENTS = 2_000

LifetimeJob = Any  # a `SimPyJob` or a `CompiledJob`. The latter brings numba, and is imported only if used.


@dataclass(frozen=True)
class Request:
    """What to estimate, and how."""

    hours: float
    measures: tuple[str, ...]
    essential: tuple[str, ...]
    """The measures that the precision is for. Of the others, costly ones are left out."""
    trials: int | None = None
    """With a precision, this is the cap."""
    precision: float | None = None
    """Run until the 95% half-width is this share of the estimate."""
    engine: str = "compiled"
    method: str = "auto"
    seed: int = 1
    with_curves: bool = False


@dataclass
class Simulation:
    """What the trials gave."""

    samples: dict[str, Sample] = field(default_factory=dict)
    """For each measure that has an estimate, its trials."""
    notes: list[str] = field(default_factory=list)
    reached_precision: bool = True


def simulate(model: Model, request: Request, runner: Runner) -> Simulation:
    """Run the trials that a request needs."""
    model = model.without_unused()
    _check_method(model, request)
    result = Simulation()

    in_mission = [name for name in request.measures if name not in LONG_RUN]
    if in_mission:
        model.check_proof_tests(request.hours)
        stage = _TreeStage if model.tree else _LifetimeStage
        stage(model, request, horizons.mission(request.hours), in_mission).run(runner, result)

    for name, horizon_of in LONG_RUN_HORIZONS.items():
        is_essential = name in request.essential
        if name not in request.measures or (request.precision and not is_essential):
            continue
        horizon = horizon_of(model)
        if horizon is not None:
            _LifetimeStage(model, request, horizon, [name]).run(runner, result)
        elif is_essential:
            result.notes.append(
                f"{name} is not simulated: a chain can leave a loop for good, after any length of time."
            )
    return result


def _check_method(model: Model, request: Request) -> None:
    if model.tree and (request.engine == "simpy" or request.method == "splitting"):
        raise InputError(
            "a fault tree has no events in time, so its trials are plain draws; remove --engine and --method"
        )
    if request.method == "splitting" and not _can_split(model, request):
        raise InputError(
            "--method splitting: needs the compiled engine and exponential lives; use --method plain"
        )


def _can_split(model: Model, request: Request) -> bool:
    return request.engine == "compiled" and all(group.life == EXPONENTIAL for group in model.groups)


def _has_unsplit_draws(model: Model) -> bool:
    """Return whether a failed start, or a move at a test, comes by chance. Splitting forces neither."""
    if any(group.can_start_failed for group in model.groups):
        return True
    return any(chance < 1 for chain in model.chains for test in chain.tests for _, _, chance in test.moves)


class _Stage(ABC):
    """The trials of one horizon, and the measures that they give."""

    def __init__(self, model: Model, request: Request, horizon: Horizon, measures: Sequence[str]) -> None:
        self.model = model
        self.request = request
        self.measures = measures
        self.targets = [name for name in measures if name in request.essential]
        slowness = CHUNK_EVENTS["compiled"] // CHUNK_EVENTS[request.engine]
        self.horizon = replace(horizon, most_events=horizon.most_events // slowness)
        self.is_mission = horizon.name == MISSION
        self.is_weighted = False
        self.longest_outage = math.inf if model.tree else horizons.longest_outage(model)
        self.has_unsplit_draws = _has_unsplit_draws(model)

    @abstractmethod
    def run(self, runner: Runner, result: Simulation) -> None:
        """Run the trials, and add their samples and notes to `result`."""

    def _key(self, purpose: str) -> int:
        """Return the key of this stage's stream of random numbers for one purpose."""
        return stream_key(self.request.seed, f"{self.horizon.name} {purpose}")

    def _sample(self, tally: LifetimeTally) -> Sample:
        return Sample(
            tally=tally,
            horizon=self.horizon,
            is_weighted=self.is_weighted,
            longest_outage=self.longest_outage,
            down_is_trip=self.model.down_is == "spurious",
            has_unsplit_draws=self.has_unsplit_draws,
        )

    def _stopping_rule(self) -> Callable[[LifetimeTally], float] | None:
        """Return what tells the runner how many trials are needed, or None to run them all."""
        return self._trials_needed if self.request.precision else None

    def _trials_needed(self, tally: LifetimeTally) -> float:
        """Return how many trials the precision seems to take, or 0 if more would be of no use."""
        assert self.request.precision
        sample = self._sample(tally)
        if not sample.is_usable:
            return 0.0
        factor = 0.0
        for name in self.targets:
            factor = max(factor, (sample.interval(name).precision / self.request.precision) ** 2)
            if name not in COMPLEMENTS:  # a reliability near 1 is precise even if no failure is seen
                hits = sample.hits(name)
                factor = max(factor, FEWEST_HITS / hits if hits else math.inf)
        return sample.trials * factor

    def _report(self, tally: LifetimeTally, runner: Runner, result: Simulation) -> None:
        """Add the stage's trials to the result, or a note on why they give no estimate."""
        sample = self._sample(tally)
        if sample.is_usable:
            result.samples |= dict.fromkeys(self.measures, sample)
            if self.horizon.name == LATE_WINDOW:
                result.notes.append(
                    f"{self.measures[0]} is the average from {self.horizon.begin:.3g} h to "
                    f"{self.horizon.end:.3g} h, which assumes that the system has settled by then."
                )
        elif sample.trials > 0:
            result.notes.append(self._note_on_unended(tally))

        if not self.request.precision or (sample.is_usable and self._trials_needed(tally) <= sample.trials):
            return
        result.reached_precision = False
        if sample.is_usable and not runner.was_interrupted:
            result.notes.append(
                f"The cap of {sample.trials:,} trials was hit before {' and '.join(self.targets)} "
                f"reached a precision of {self.request.precision:g}. --trials sets another cap."
            )

    def _note_on_unended(self, tally: LifetimeTally) -> str:
        """Return the note for a long-run measure with a trial that did not end. For a mission, refuse."""
        limit = self.horizon.most_events
        if self.is_mission:
            message = f"one lifetime takes more than the limit of {limit:,} events; shorten the time"
            raise TooBigError(Problem(message, self.model.origin.document.name))
        (name,) = self.measures
        if name == "mttf_h" and tally.endless > 0:
            return "mttf_h is infinite: a simulated system reached a state from which it can never fail."
        return f"{name} has no estimate: a trial did not end within {limit:,} events."


class _LifetimeStage(_Stage):
    """Trials in which units fail and are repaired in time."""

    def run(self, runner: Runner, result: Simulation) -> None:
        is_optional = not self.targets and not self.is_mission
        job = self._plain_job()
        try:
            if is_optional and not self._is_cheap(job):
                return
            tally = self._pilot(job)
            if self._sample(tally).is_usable and self._should_split(job, tally):
                self.is_weighted = True
                job = job.splitting(self._key("importance"), self._late_from(), self._rarity)
                tally = self._pilot(job)
        except KeyboardInterrupt:
            runner.was_interrupted = True
            return

        if self._sample(tally).is_usable:  # or else the pilot's trials are reported, to say why not
            job = replace(job, chunk_size=self._chunk_size(tally))
            trials = self._most_trials(job.chunk_size, tally)
            if is_optional:
                trials = min(trials, OPTIONAL_CHUNKS * job.chunk_size)
            label = "lifetimes" if self.is_mission else self.measures[0]
            tally = runner.run(label, job, trials, self._stopping_rule())
        self._report(tally, runner, result)

    def _plain_job(self) -> LifetimeJob:
        with_curves = self.request.with_curves and self.is_mission
        if self.request.engine == "simpy":
            return SimPyJob(self.model, self.horizon, self._key("trials"), with_curves)
        from ftcsim.lifetime.compiled import CompiledJob

        return CompiledJob(self.model, self.horizon, self._key("trials"), with_curves)

    def _pilot(self, job: LifetimeJob) -> LifetimeTally:
        """Run a few trials of another stream, to see what one costs."""
        job = replace(job, key=self._key("pilot"))
        for trials in (4, 64, 1024):
            tally: LifetimeTally = job(0, trials)
            if tally.trials < trials or tally.events > CHUNK_EVENTS[self.request.engine] / 100:
                break
        return tally

    def _is_cheap(self, job: LifetimeJob) -> bool:
        """Return whether the trials are short enough to be run for a measure that nobody asked for."""
        if self.horizon.name == LATE_WINDOW:
            return False
        tally = self._pilot(replace(job, horizon=replace(self.horizon, most_events=OPTIONAL_MOST_EVENTS)))
        return self._sample(tally).is_usable and tally.events < OPTIONAL_MEAN_EVENTS * tally.trials

    def _chunk_size(self, pilot: LifetimeTally) -> int:
        """Return how many trials make one chunk of work."""
        trial_cost = pilot.events / pilot.trials + SETUP_EVENTS
        if self.is_weighted:
            trial_cost *= SPLITTING_COST
        model_size = sum(len(group.units) for group in self.model.groups) + len(self.model.chains)
        event_cost = max(model_size / SMALL_MODEL, 1)
        return max(int(CHUNK_EVENTS[self.request.engine] / trial_cost / event_cost), 1)

    def _most_trials(self, chunk_size: int, pilot: LifetimeTally) -> int:
        """Return how many trials to run, or with a precision, their cap."""
        if self.request.trials:
            return int(self.request.trials)
        if not self.request.precision:
            return min(DEFAULT_TRIALS[self.request.engine], MOST_CHUNKS * chunk_size)
        # Splitting looks ahead to every reachable failure, so if it saw none, more trials will hardly help.
        if self.is_weighted and self._rarity(pilot) == 0:
            return HOPELESS_CHUNKS * chunk_size
        return MOST_CHUNKS * chunk_size

    def _should_split(self, job: LifetimeJob, pilot: LifetimeTally) -> bool:
        """Return whether splitting was asked for, or plain trials would be too slow for the precision."""
        request = self.request
        if request.method != "auto":
            return request.method == "splitting"
        if not request.precision or not _can_split(self.model, request) or self.has_unsplit_draws:
            return False
        chunk_size = self._chunk_size(pilot)
        tally = replace(job, key=self._key("pilot"))(0, max(chunk_size // 4, 1))
        sample = self._sample(tally)
        if not sample.is_usable:
            return False
        is_rare = any(sample.hits(name) < RARE * sample.trials for name in self.targets)
        affordable = min(CHUNKS_FOR_PLAIN * chunk_size, request.trials or math.inf)
        return is_rare and self._trials_needed(tally) > affordable

    def _rarity(self, tally: LifetimeTally) -> float:
        """Return the smallest of the target measures as a chance, or 0 if none of their events was seen."""
        sample = self._sample(tally)
        chances = []
        for name in self.targets or self.measures:
            score = sample.score(name)
            if tally.sums[score] > 0:
                out_of = tally.sums[Score.HOURS] if score == Score.HOURS_DOWN else tally.trials
                chances.append(tally.sums[score] / out_of)
        return min(chances, default=0.0)

    def _late_from(self) -> float:
        """Return when the late stretch begins, or infinity for none.

        Only failures within a few repair times of the end bear on the state at the end. For that measure they
        get classes of their own, and so more copies.
        """
        if not {"unavailability", "availability"} & set(self.targets):
            return math.inf
        repairs = [unit.repair_time or 0.0 for group in self.model.groups for unit in group.units]
        recovery = max(repairs, default=0.0) or self.longest_outage / 2
        stretch = 6 * recovery
        return self.horizon.end - stretch if 0 < stretch < self.horizon.end / 2 else math.inf


class _TreeStage(_Stage):
    """Trials of a fault tree. They all cost the same, so they need no pilot."""

    def run(self, runner: Runner, result: Simulation) -> None:
        from ftcsim.lifetime.tree import TreeJob

        assert self.model.tree
        with_mean = any(name in AVERAGES for name in self.measures)
        job = TreeJob(self.model.tree, self.horizon, self._key("trials"), with_mean)
        if self.request.trials:
            trials = self.request.trials
        elif self.request.precision:
            trials = MOST_CHUNKS * job.chunk_size
        else:
            trials = DEFAULT_TRIALS["compiled"]
        self._report(runner.run("trials", job, trials, self._stopping_rule()), runner, result)
