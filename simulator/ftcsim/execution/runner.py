"""Runs trials in chunks and merges them in order, so a result never depends on where they ran."""

import weakref
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Protocol, Self, TypeVar

from ftcsim.errors import InputError
from ftcsim.execution import progress
from ftcsim.execution.checkpoint import Checkpoint
from ftcsim.execution.workers import Chunk, Helpers, results
from ftcsim.spec import limits


class Mergeable(Protocol):
    """What some trials found. It is a dataclass of plain values, so that a checkpoint can hold it."""

    @property
    def trials(self) -> int:
        """How many trials it covers."""

    def merge(self, other: Self) -> Self:
        """Return the tally of these trials followed by the `other` ones. Neither tally is changed."""


TallyType = TypeVar("TallyType", bound=Mergeable, covariant=True)


class Job(Protocol[TallyType]):
    """Work that is split into numbered trials, of which any run can be done anywhere."""

    @property
    def chunk_size(self) -> int:
        """About a tenth of a second of trials. It follows from the inputs, never from a clock."""

    @property
    def needs_gil(self) -> bool:
        """Whether the trials run Python, and so need processes in place of threads."""

    def empty(self) -> TallyType:
        """Return the tally of no trials."""

    def __call__(self, first: int, count: int, /) -> TallyType:
        """Run `count` trials, from the one numbered `first`."""


@dataclass
class Runner:
    workers: int = 1
    client: Any = None
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    was_interrupted: bool = False
    stages_run: int = 0
    helpers: Helpers = field(default_factory=Helpers)

    def __post_init__(self) -> None:
        self.close = weakref.finalize(self, self.helpers.close)

    def run(
        self,
        stage: str,
        job: Job[TallyType],
        trials: int,
        needed: Callable[[TallyType], float] | None = None,
    ) -> TallyType:
        """Return the merged tally of `trials` trials, or of as many as `needed` says are enough."""
        self.stages_run += 1
        key = f"{self.stages_run} {stage}"
        done, tally = self.checkpoint.resumed(key, job.empty())
        chunks = islice(_chunks(trials, job.chunk_size, grows=needed is not None), done, None)

        def goal() -> float:
            return min(needed(tally), trials) if needed and tally.trials else trials

        try:
            if not self.was_interrupted and tally.trials < goal():
                progress.current().update(stage, tally.trials, goal())
                helpers = self.helpers if job.needs_gil else None
                with closing(results(job, chunks, self.workers, self.client, helpers)) as parts:
                    for part in parts:
                        done, tally = done + 1, tally.merge(part)
                        self.checkpoint.note(key, done, tally)
                        total = goal()
                        progress.current().update(stage, tally.trials, total)
                        if tally.trials >= total:
                            break
        except KeyboardInterrupt:
            self.was_interrupted = True
        finally:
            self.checkpoint.save()
        return tally


def check_precision(share: float, option: str = "--precision") -> float:
    if not 1e-6 <= share < 1:
        raise InputError(f"{option}: is {share}; give a share between 1e-6 and 1, as in 0.05")
    return share


def check_trials(trials: int) -> int:
    if isinstance(trials, bool) or (not isinstance(trials, int | float) and not hasattr(trials, "__index__")):
        raise InputError(f"--trials: is {trials!r}; give a whole number")
    if not 1 <= trials <= limits.TRIALS or trials != int(trials):
        raise InputError(f"--trials: is {trials}; give a whole number from 1 to {limits.TRIALS:.0e}")
    return int(trials)


def _chunks(trials: int, size: int, grows: bool) -> Iterator[Chunk]:
    """A run that may stop early starts with small chunks, so that it overshoots by little."""
    first = 0
    while first < trials:
        count = min(size, trials - first, max(first // 4, 256) if grows else size)
        yield first, count
        first += count
