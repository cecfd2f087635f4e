"""Measuring a chain: pilots find its states, and batches follow until its figures are precise enough.

Effort is counted in samples of a plain loop, never in seconds, so that every decision is the same on every
machine.
"""

import math
from dataclasses import dataclass

from ftcsim.execution.runner import Runner
from ftcsim.loop.drivers.chain.batch import Batch, Guide
from ftcsim.loop.drivers.chain.tally import ChainTally, MeasuredBatch
from ftcsim.loop.fault_mix import FaultMix
from ftcsim.loop.service.plan import service_plan
from ftcsim.stats.streams import python_stream, stream_key
from ftcsim.studies.closed_loop.chain.counts import Counts
from ftcsim.studies.closed_loop.chain.guide import guide_from, states_to_keep
from ftcsim.studies.closed_loop.chain.solution import Solution
from ftcsim.studies.closed_loop.service_figures import HAZARD_FREQUENCY

MOST_EFFORT = 6e8  # at a precision of 10%: under a minute on two cores
PILOT_EFFORT = 6e6
PILOT_SIZE, FIRST_SIZE, LARGEST_SIZE = 200, 150, 1_500  # plays in a batch
FEWEST_BATCHES, MOST_ROUNDS = 12, 4
COARSE = 0.2  # past this precision, the pilots, the surveys and the first plays are halved
SMALLEST_RESOLVED = 1e-3  # a smaller chance of an unsafe end, or of a hazard, may get an upper bound alone
MOST_OVERLAP = 0.15


class NoChainError(Exception):
    """Says why no chain can hold a scenario."""


@dataclass(frozen=True)
class ChainJob:
    """Batches as a job. Each trial is a batch."""

    mix: FaultMix
    hours: float
    key: int
    guide: Guide
    size: int
    surveys: int
    """So many of the first batches play every cell that is not negligible."""
    most_effort: float
    """For each batch."""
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
    """Return the measured chain; or None, if the run was interrupted."""
    _check_scenario(mix)

    def play(
        stage: str, guide: Guide, size: int, batches: int, surveys: int, most_effort: float
    ) -> ChainTally:
        job = ChainJob(mix, hours, stream_key(seed, stage), guide, size, surveys, most_effort)
        return runner.run(stage, job, batches)

    is_coarse = precision > COARSE
    pilots, guide = ChainTally(), Guide()
    for number in (1,) if is_coarse else (1, 2):
        pilots = pilots.merge(
            play(f"chain, pilot {number}", guide, PILOT_SIZE * number, 1, 1, PILOT_EFFORT * number)
        )
        if runner.was_interrupted:
            return None
        guide = guide_from(hours, Counts(mix, pilots.batches, states_to_keep(pilots.batches)), 0.1)

    budget = MOST_EFFORT * (0.1 / precision) ** 2
    tally = ChainTally()
    size = FIRST_SIZE // 2 if is_coarse else FIRST_SIZE
    count = FEWEST_BATCHES
    for number in range(1, MOST_ROUNDS + 1):
        most_in_round = max(budget, MOST_EFFORT) * (0.5 if number == 1 else 2)
        surveys = 0 if number > 1 else 1 if is_coarse else 2
        tally = tally.merge(
            play(f"chain, round {number}", guide, size, count, surveys, most_in_round / count)
        )
        if runner.was_interrupted:
            return None
        solution = Solution(Counts(mix, tally.batches, guide.kept), hours)
        _check_overtaking(solution)
        affordable = (budget - pilots.effort) / tally.effort
        more = int(_size_of(tally.batches) * (_growth(solution, precision, affordable) - 1))
        if more < 1:
            break
        count = max(math.ceil(more / LARGEST_SIZE), FEWEST_BATCHES)
        size = max(math.ceil(more / count), FIRST_SIZE // 3)
        floor = SMALLEST_RESOLVED / max(solution.value("unreliability"), SMALLEST_RESOLVED)
        guide = guide_from(hours, solution.counts, floor)
    return solution


def targets(solution: Solution) -> list[str]:
    """Return the measures that are to reach the precision."""
    measures = ["unreliability"]
    if solution.value("unsafety") > SMALLEST_RESOLVED:
        measures.append("unsafety")
    if solution.value(HAZARD_FREQUENCY) * solution.hours > SMALLEST_RESOLVED:
        measures.append(HAZARD_FREQUENCY)
    return measures


def _size_of(batches: list[MeasuredBatch]) -> int:
    return sum(batch.size for batch in batches)


def _growth(solution: Solution, precision: float, affordable: float) -> float:
    """Return the factor by which to multiply the plays. Early estimates are rough, so it goes in steps."""
    widest = max(solution.interval(name).precision for name in targets(solution))
    if widest <= precision or affordable < 1.1:
        return 1.0
    allowed = precision * solution.value("unreliability")
    if solution.unseen("unreliability") > allowed * affordable:  # no affordable plays would bound the unseen
        widest = max(solution.sampling_precision(name) for name in targets(solution))
        if widest <= precision and solution.in_doubt("unreliability") <= allowed / 2:
            return 1.0
    wanted = max(1.15 * (widest / precision) ** 2, 1.3)
    step = wanted if wanted < 6 else max(wanted / 5, 3.0)
    return min(step, 8.0, affordable)


def _check_scenario(mix: FaultMix) -> None:
    scenario = mix.scenario
    if scenario.random_faults.rate_factor:
        raise NoChainError("its failure rates follow the plant's state, and a chain's rates are constant")
    if scenario.signals.noise:
        raise NoChainError("with noise the loop never rests between events")
    busy = sum(each.rate * scenario.seconds(each.hold) / 3600 for each in service_plan(scenario).demands)
    if busy > MOST_OVERLAP:
        raise NoChainError(
            f"demands last for {min(busy, 1):.0%} of the time, and a chain takes each as an instant"
        )


def _check_overtaking(solution: Solution) -> None:
    if solution.overtaken > MOST_OVERLAP:
        raise NoChainError(
            "faults take so long to do their harm that a repair, another fault or the mission's end often "
            "comes first, and a chain takes each as an instant"
        )
