"""Runs trials in chunks and merges them in order, so a result never depends on where they ran."""

import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Protocol, Self, TypeVar

from ftcsim.errors import InputError
from ftcsim.execution import progress
from ftcsim.execution.checkpoint import Checkpoint
from ftcsim.execution.chunks import Chunk, split
from ftcsim.execution.processes import WorkerProcesses
from ftcsim.execution.workers import on_cluster, on_local_workers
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
    """Runs the stages of one study, one after another, on the same workers and with one checkpoint.

    Ctrl-C raises nothing. It ends the stage with what has been done, and sets `was_interrupted`. Any later
    stage then returns at once.
    """

    workers: int = 1
    client: Any = None  # of a Dask cluster, which takes the place of the local workers
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    was_interrupted: bool = False
    stages_run: int = 0
    processes: WorkerProcesses = field(default_factory=WorkerProcesses)

    def __post_init__(self) -> None:
        self._end_processes = weakref.finalize(self, self.processes.close)

    def close(self) -> None:
        """End the worker processes. They also end when the runner is dropped, or Python exits."""
        self._end_processes()

    def run(
        self,
        stage: str,
        job: Job[TallyType],
        trials: int,
        needed: Callable[[TallyType], float] | None = None,
    ) -> TallyType:
        """Return the merged tally of `trials` trials, or of as many as `needed` says are enough.

        `stage` names the work in the progress line. `needed` is given the tally after each chunk.
        """
        self.stages_run += 1
        key = f"{self.stages_run} {stage}"  # a study may have several stages of one name
        chunks_done, tally = self.checkpoint.resumed(key, job.empty())
        all_chunks = split(trials, job.chunk_size, may_stop_early=needed is not None)
        chunks_left = islice(all_chunks, chunks_done, None)

        def trials_wanted() -> float:
            if needed is None or tally.trials == 0:
                return trials
            return min(needed(tally), trials)

        try:
            if self.was_interrupted or tally.trials >= trials_wanted():
                return tally
            progress.current().update(stage, tally.trials, trials_wanted())
            with closing(self._tallies_of(job, chunks_left)) as chunk_tallies:
                for chunk_tally in chunk_tallies:
                    tally = tally.merge(chunk_tally)
                    chunks_done += 1
                    self.checkpoint.note(key, chunks_done, tally)
                    wanted = trials_wanted()
                    progress.current().update(stage, tally.trials, wanted)
                    if tally.trials >= wanted:
                        break
        except KeyboardInterrupt:
            self.was_interrupted = True
        finally:
            self.checkpoint.save()
        return tally

    def _tallies_of(self, job: Job[TallyType], chunks: Iterator[Chunk]) -> Generator[TallyType]:
        """Choose where the chunks run, and yield their tallies in order."""
        if self.client is not None:
            return on_cluster(job, chunks, self.client)
        if self.workers == 1:
            return (job(chunk.first, chunk.trials) for chunk in chunks)
        return on_local_workers(job, chunks, self.workers, self.processes if job.needs_gil else None)


def check_precision(share: float, option: str = "--precision") -> float:
    """Return a relative precision that a user gave, or refuse it in the name of `option`."""
    if not 1e-6 <= share < 1:
        raise InputError(f"{option}: is {share}; give a share between 1e-6 and 1, as in 0.05")
    return share


def check_trials(trials: int) -> int:
    """Return a user's number of trials as an int, or refuse it. A whole float such as 1e6 will do."""
    is_number = isinstance(trials, int | float) or hasattr(trials, "__index__")  # as numpy's integers have
    if isinstance(trials, bool) or not is_number:
        raise InputError(f"--trials: is {trials!r}; give a whole number")
    if not 1 <= trials <= limits.TRIALS or trials != int(trials):
        raise InputError(f"--trials: is {trials}; give a whole number from 1 to {limits.TRIALS:.0e}")
    return int(trials)
