"""The measured chain: pilots find its states, and batches follow until its figures are precise enough."""

import math
from dataclasses import dataclass

from ftcsim.execution.runner import Runner
from ftcsim.loop.drivers.chain.batch import Batch, Guide
from ftcsim.loop.drivers.chain.tally import ChainTally, MeasuredBatch
from ftcsim.loop.fault_mix import FaultMix
from ftcsim.stats.streams import python_stream, stream_key
from ftcsim.studies.closed_loop.chain.counts import Counts
from ftcsim.studies.closed_loop.chain.guide import guide_from, states_to_keep
from ftcsim.studies.closed_loop.chain.solution import Solution

# Effort is counted in samples of a plain loop, so that every decision is the same on every machine.
MOST_EFFORT = 6e8  # at a precision of 10%: under a minute on two cores
PILOT_EFFORT = 6e6
PILOT_SIZE, FIRST_SIZE, LARGEST_SIZE = 200, 150, 1_500  # plays in a batch
FEWEST_BATCHES, SURVEYS, MOST_STAGES = 12, 2, 4
COARSE = 0.2  # past this precision, the first plays are halved
SMALLEST_RESOLVED = 1e-3  # a smaller unsafety may get an upper bound alone
MOST_OVERLAP = 0.15


class NoChainError(Exception):
    """Says why no chain can hold a scenario."""


@dataclass(frozen=True)
class ChainJob:
    """Each trial is a batch."""

    mix: FaultMix
    hours: float
    key: int
    guide: Guide
    size: int
    surveys: int
    most_effort: float
    chunk_size: int = 1
    needs_gil: bool = True

    def empty(self) -> ChainTally:
        """Return the tally of no batches."""
        return ChainTally()

    def __call__(self, first: int, count: int) -> ChainTally:
        """Play the batch numbered `first`."""
        cost = self.mix.scenario.cost_of_a_sample
        batch = Batch(self.mix, self.hours, self.guide, python_stream(self.key, first))
        found = batch.measure(self.size, first < self.surveys, self.most_effort / cost)
        return ChainTally([found], batch.effort * cost)


def measure_chain(
    mix: FaultMix, hours: float, seed: int, precision: float, runner: Runner
) -> Solution | None:
    """None where it was interrupted."""
    _check_scenario(mix)
    most_effort, effort = MOST_EFFORT * (0.1 / precision) ** 2, 0.0

    def play(
        stage: str, guide: Guide, size: int, batches: int, surveys: int, most: float
    ) -> list[MeasuredBatch]:
        nonlocal effort
        job = ChainJob(mix, hours, stream_key(seed, stage), guide, size, surveys, most)
        tally = runner.run(stage, job, batches)
        effort += tally.effort
        return tally.batches

    pilots, guide = list[MeasuredBatch](), Guide()
    is_coarse = precision > COARSE
    for number in (1,) if is_coarse else (1, 2):
        pilots += play(f"chain, pilot {number}", guide, PILOT_SIZE * number, 1, 1, PILOT_EFFORT * number)
        if runner.was_interrupted:
            return None
        kept = states_to_keep(pilots)
        guide = guide_from(hours, Counts(mix, pilots, kept), 0.1)
    batches: list[MeasuredBatch] = []
    size, count, pilot_effort = FIRST_SIZE // (1 + is_coarse), FEWEST_BATCHES, effort
    for stage in range(1, MOST_STAGES + 1):
        most = max(most_effort, MOST_EFFORT) / count / (2 if stage == 1 else 0.5)
        batches += play(
            f"chain, round {stage}", guide, size, count, (SURVEYS - is_coarse) * (stage == 1), most
        )
        if runner.was_interrupted:
            return None
        counts = Counts(mix, batches, kept)
        solution, done = Solution(counts, hours), sum(batch.size for batch in batches)
        _check_overlap(solution)
        affordable = (most_effort - pilot_effort) / (effort - pilot_effort)
        more = int(done * (_growth(solution, precision, affordable) - 1))
        if more < 1:
            break
        count = max(math.ceil(more / LARGEST_SIZE), FEWEST_BATCHES)
        size = max(math.ceil(more / count), FIRST_SIZE // 3)
        floor = SMALLEST_RESOLVED / max(solution.solved["unreliability"].figure, SMALLEST_RESOLVED)
        guide = guide_from(hours, counts, floor)
    return solution


def targets(solution: Solution) -> list[str]:
    return ["unreliability", *["unsafety"] * (solution.solved["unsafety"].figure > SMALLEST_RESOLVED)]


def _growth(solution: Solution, precision: float, affordable: float) -> float:
    """By which to multiply the plays. Early estimates of that are rough, so it goes in steps."""
    widths = [solution.interval(name).precision for name in targets(solution)]
    if max(widths) <= precision or affordable < 1.1:
        return 1.0
    figure = solution.solved["unreliability"].figure
    if (
        solution.unseen("unreliability") > precision * figure * affordable
    ):  # what is unseen cannot be bounded so
        widths = [solution.sampling_precision(name) for name in targets(solution)]
        if max(widths) <= precision and solution.in_doubt("unreliability") <= precision * figure / 2:
            return 1.0
    wanted = max(1.15 * (max(widths) / precision) ** 2, 1.3)
    return min(wanted if wanted < 6 else max(wanted / 5, 3.0), 8.0, affordable)


def _check_scenario(mix: FaultMix) -> None:
    scenario = mix.scenario
    spec = scenario.mission
    if scenario.random_faults.rate_factor:
        raise NoChainError("its failure rates follow the plant's state, and a chain's rates are constant")
    if scenario.signals.noise:
        raise NoChainError("with noise the loop never rests between events")
    if (busy := (spec.load_change_rate + spec.overspeed_rate) * spec.hold / 3600) > MOST_OVERLAP:
        raise NoChainError(
            f"demands last for {min(busy, 1):.0%} of the time, and a chain takes each as an instant"
        )


def _check_overlap(solution: Solution) -> None:
    if solution.overtaken > MOST_OVERLAP:
        raise NoChainError(
            "faults take so long to do their harm that a repair, another fault or the mission's end often "
            "comes first, and a chain takes each as an instant"
        )
