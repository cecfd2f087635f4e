"""Deciding how to estimate a model's measures, and running the trials."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ftcsim.errors import InputError, Problem, TooBigError
from ftcsim.execution.runner import Runner
from ftcsim.lifetime import horizon as horizons
from ftcsim.lifetime.horizon import Horizon, Score
from ftcsim.lifetime.reference import SimPyJob
from ftcsim.lifetime.statistics import Sample
from ftcsim.lifetime.tally import LifetimeTally
from ftcsim.spec.measures import AVERAGES, COMPLEMENTS, LONG_RUN
from ftcsim.spec.model.group import EXPONENTIAL
from ftcsim.spec.model.model import Model
from ftcsim.stats.streams import stream_key

ENGINES = ("compiled", "simpy")
METHODS = ("auto", "plain", "splitting")

DEFAULT_TRIALS = {"compiled": 1_000_000, "simpy": 10_000}
# Work is counted in events, not seconds, so that every decision is the same on every machine.
CHUNK_EVENTS = {"compiled": 4_000_000, "simpy": 20_000}
CHUNKS_FOR_PLAIN = 50  # past this, splitting is worth its pilot runs
MOST_CHUNKS = 3_000  # the default cap of a run to a precision
OPTIONAL_CHUNKS = 3  # for a long-run measure that nobody asked for
SETUP_EVENTS = 3  # what starting a trial costs
FEWEST_HITS = 100  # before a precision is believed


@dataclass(frozen=True)
class Request:
    hours: float
    measures: tuple[str, ...]
    essential: tuple[str, ...]  # the precision is for these; of the others, costly ones are left out
    trials: int | None = None  # with a precision, the cap
    precision: float | None = None
    engine: str = "compiled"
    method: str = "auto"
    seed: int = 1
    with_curves: bool = False


@dataclass
class Simulation:
    samples: dict[str, Sample] = field(default_factory=dict)  # for each measure
    notes: list[str] = field(default_factory=list)
    reached_precision: bool = True


def simulate(model: Model, request: Request, runner: Runner) -> Simulation:
    if model.tree and (request.engine == "simpy" or request.method == "splitting"):
        raise InputError(
            "a fault tree has no events in time, so its trials are plain draws; remove --engine and --method"
        )
    model = model.without_unused()
    if request.method == "splitting" and not _can_split(model, request):
        raise InputError(
            "--method splitting: needs the compiled engine and exponential lives; use --method plain"
        )
    result = Simulation()
    if measures := [name for name in request.measures if name not in LONG_RUN]:
        model.check_proof_tests(request.hours)
        (_TreeStage if model.tree else _Stage)(model, request, horizons.mission(request.hours), measures).run(
            runner, result
        )
    for name, horizon in zip(LONG_RUN, (horizons.first_failure, horizons.steady_state), strict=True):
        if name not in request.measures or (request.precision and name not in request.essential):
            continue
        if chosen := horizon(model):
            _Stage(model, request, chosen, [name]).run(runner, result)
        elif name in request.essential:
            result.notes.append(
                f"{name} is not simulated: a chain can leave a loop for good, after any length of time."
            )
    return result


def _can_split(model: Model, request: Request) -> bool:
    return request.engine == "compiled" and all(group.life == EXPONENTIAL for group in model.groups)


class _Stage:
    """The measures that one kind of trial gives."""

    def __init__(self, model: Model, request: Request, horizon: Horizon, measures: Sequence[str]) -> None:
        self.model, self.request, self.measures = model, request, measures
        slowness = CHUNK_EVENTS["compiled"] // CHUNK_EVENTS[request.engine]
        self.horizon = replace(horizon, most_events=horizon.most_events // slowness)
        self.targets = [name for name in measures if name in request.essential]
        self.is_weighted = False
        self.longest_outage = horizons.longest_outage(model)
        self.has_unsplit_draws = any(group.can_start_failed for group in model.groups) or any(
            chance < 1 for chain in model.chains for test in chain.tests for _, _, chance in test.moves
        )

    def run(self, runner: Runner, result: Simulation) -> None:
        request, is_optional = self.request, not self.targets and self.horizon.name != "mission"
        job = self._plain_job()
        try:
            if is_optional and not self._is_cheap(job):
                return
            pilot = self._pilot(job)
            if self.sample(pilot).is_usable and self._should_split(job, pilot):
                self.is_weighted = True
                job = job.splitting(self._key("importance"), self._late_from(), self._rarity)
                pilot = self._pilot(job)
        except KeyboardInterrupt:
            runner.was_interrupted = True
            return
        sample = self.sample(pilot)
        if sample.is_usable:
            job = replace(job, chunk_size=self._chunk_size(pilot))
            stage = "lifetimes" if self.horizon.name == "mission" else self.measures[0]
            trials = min(
                self._most_trials(job, pilot), OPTIONAL_CHUNKS * job.chunk_size if is_optional else math.inf
            )
            sample = self.sample(
                runner.run(stage, job, int(trials), self._needed if request.precision else None)
            )
        self._report(sample, runner, result)

    def sample(self, tally: LifetimeTally) -> Sample:
        return Sample(
            tally,
            self.horizon,
            self.is_weighted,
            self.longest_outage,
            self.model.down_is == "spurious",
            self.has_unsplit_draws,
        )

    def _report(self, sample: Sample, runner: Runner, result: Simulation) -> None:
        name = self.measures[0]
        if sample.is_usable:
            result.samples |= dict.fromkeys(self.measures, sample)
            if self.horizon.name == "late window":
                result.notes.append(
                    f"{name} is the average from {self.horizon.begin:.3g} h to {self.horizon.end:.3g} h, "
                    "which assumes that the system has settled by then."
                )
        elif sample.trials and self.horizon.name == "mission":
            message = (
                f"one lifetime takes more than the limit of {self.horizon.most_events:,} events; "
                "shorten the time"
            )
            raise TooBigError(Problem(message, self.model.origin.document.name))
        elif sample.trials and sample.tally.endless and name == "mttf_h":
            result.notes.append(
                "mttf_h is infinite: a simulated system reached a state from which it can never fail."
            )
        elif sample.trials:
            result.notes.append(
                f"{name} has no estimate: a trial did not end within {self.horizon.most_events:,} events."
            )
        if self.request.precision and not (sample.is_usable and self._needed(sample.tally) <= sample.trials):
            result.reached_precision = False
            if sample.is_usable and not runner.was_interrupted:
                result.notes.append(
                    f"The cap of {sample.trials:,} trials was hit before {' and '.join(self.targets)} "
                    f"reached a precision of {self.request.precision:g}. --trials sets another cap."
                )

    def _key(self, purpose: str) -> int:
        return stream_key(self.request.seed, f"{self.horizon.name} {purpose}")

    def _plain_job(self) -> Any:
        with_curves = self.request.with_curves and self.horizon.name == "mission"
        if self.request.engine == "simpy":
            return SimPyJob(self.model, self.horizon, self._key("trials"), with_curves)
        from ftcsim.lifetime.compiled import CompiledJob

        return CompiledJob(self.model, self.horizon, self._key("trials"), with_curves)

    def _pilot(self, job: Any) -> LifetimeTally:
        """A few trials of another stream, to see what one costs."""
        job = replace(job, key=self._key("pilot"))
        for trials in (4, 64, 1024):
            tally: LifetimeTally = job(0, trials)
            if tally.trials < trials or tally.events > CHUNK_EVENTS[self.request.engine] / 100:
                break
        return tally

    def _is_cheap(self, job: Any) -> bool:
        if self.horizon.name == "late window":
            return False
        tally = self._pilot(replace(job, horizon=replace(self.horizon, most_events=2_000)))
        return self.sample(tally).is_usable and tally.events < 100 * tally.trials

    def _chunk_size(self, pilot: LifetimeTally) -> int:
        cost = (pilot.events / pilot.trials + SETUP_EVENTS) * (3 if self.is_weighted else 1)
        size = sum(len(group.units) for group in self.model.groups) + len(self.model.chains)
        return max(int(CHUNK_EVENTS[self.request.engine] / cost / max(size / 20, 1)), 1)

    def _most_trials(self, job: Any, pilot: LifetimeTally) -> int:
        if self.request.trials or not self.request.precision:
            return self.request.trials or min(
                DEFAULT_TRIALS[self.request.engine], MOST_CHUNKS * job.chunk_size
            )
        # Splitting looks ahead to every reachable failure, so if it saw none, more trials will hardly help.
        is_hopeless = self.is_weighted and not self._rarity(pilot)
        return int((3 if is_hopeless else MOST_CHUNKS) * job.chunk_size)

    def _should_split(self, job: Any, pilot: LifetimeTally) -> bool:
        request = self.request
        if request.method != "auto" or not request.precision or not _can_split(self.model, request):
            return request.method == "splitting"
        if self.has_unsplit_draws:
            return False
        size = self._chunk_size(pilot)
        tally = replace(job, key=self._key("pilot"))(0, max(size // 4, 1))
        if not self.sample(tally).is_usable:
            return False
        is_rare = any(self.sample(tally).hits(name) < 0.05 * tally.trials for name in self.targets)
        return is_rare and self._needed(tally) > min(CHUNKS_FOR_PLAIN * size, request.trials or math.inf)

    def _needed(self, tally: LifetimeTally) -> float:
        """How many trials the precision seems to take."""
        sample, factor = self.sample(tally), 0.0
        for name in self.targets if sample.is_usable else ():
            factor = max(factor, (sample.interval(name).precision / (self.request.precision or 1)) ** 2)
            if name not in COMPLEMENTS:
                factor = max(factor, FEWEST_HITS / sample.hits(name) if sample.hits(name) else math.inf)
        return sample.trials * factor

    def _rarity(self, tally: LifetimeTally) -> float:
        """The smallest of the target measures, as a chance for each trial."""
        sums = tally.sums
        scores = {self.sample(tally).score(name) for name in self.targets or self.measures}
        chances = [
            sums[score] / (sums[Score.HOURS] if score == Score.HOURS_DOWN else tally.trials)
            for score in scores
            if sums[score]
        ]
        return float(min(chances, default=0.0))

    def _late_from(self) -> float:
        """Only failures near the end bear on the state at the end, so those get copies of their own."""
        if not {"unavailability", "availability"} & set(self.targets):
            return math.inf
        repairs = [unit.repair_time or 0.0 for group in self.model.groups for unit in group.units]
        stretch = 6 * (max(repairs, default=0.0) or self.longest_outage / 2)
        return self.horizon.end - stretch if 0 < stretch < self.horizon.end / 2 else math.inf


class _TreeStage(_Stage):
    """Every trial of a fault tree costs the same, so it needs no pilot."""

    def run(self, runner: Runner, result: Simulation) -> None:
        from ftcsim.lifetime.tree import TreeJob

        assert self.model.tree
        request, self.longest_outage = self.request, math.inf
        job = TreeJob(
            self.model.tree, self.horizon, self._key("trials"), bool({*self.measures} & {*AVERAGES})
        )
        trials = request.trials or (
            MOST_CHUNKS * job.chunk_size if request.precision else DEFAULT_TRIALS["compiled"]
        )
        self._report(
            self.sample(runner.run("trials", job, trials, self._needed if request.precision else None)),
            runner,
            result,
        )
