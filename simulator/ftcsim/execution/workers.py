"""Spreading chunks of trials over threads, processes or Dask, and getting their tallies back in order."""

import os
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from functools import partial
from typing import Any, Protocol

from ftcsim.execution.chunks import Chunk, Work
from ftcsim.execution.cluster import Cluster
from ftcsim.execution.processes import CHUNKS_PER_PROCESS, WorkerProcesses

CHUNKS_AHEAD_PER_WORKER = 4


def all_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_cluster(work: Work, chunks: Iterator[Chunk], client: Any) -> Generator[Any]:
    """Yield the tally of each chunk, in order, from the workers of a Dask client."""
    yield from _in_order(Cluster(client, work), chunks)


def on_local_workers(
    work: Work, chunks: Iterator[Chunk], workers: int, processes: WorkerProcesses | None
) -> Generator[Any]:
    """Yield the tally of each chunk, in order, from threads, or else from `processes` if those are given."""
    first_chunk = next(chunks, None)
    if first_chunk is None:
        return
    yield work(first_chunk.first, first_chunk.trials)  # it may compile. On this thread, Ctrl-C can stop that

    most_under_way = CHUNKS_AHEAD_PER_WORKER * workers
    if processes is None:
        threads = _Threads(work, workers, most_under_way)
    else:
        processes.start(work, workers - 1)  # this process works too
        threads = _Threads(partial(processes.run, work), CHUNKS_PER_PROCESS * workers, most_under_way)
    with closing(threads):
        yield from _in_order(threads, chunks)


class _Executor(Protocol):
    """Somewhere to run chunks."""

    @property
    def most_under_way(self) -> int:
        """How many chunks keep all its workers busy."""

    def submit(self, chunk: Chunk) -> Any:
        """Start a chunk, and return its future."""

    def result(self, future: Any) -> Any:
        """Wait for a chunk, and return its tally."""

    def abandon(self, future: Any) -> None:
        """Give up a chunk whose tally is no longer wanted."""


def _in_order(executor: _Executor, chunks: Iterator[Chunk]) -> Iterator[Any]:
    """Yield each chunk's tally. Few are under way at a time, so memory does not grow with the trials."""
    under_way: deque[Any] = deque()
    try:
        for chunk in chunks:
            under_way.append(executor.submit(chunk))
            if len(under_way) >= executor.most_under_way:
                yield executor.result(under_way.popleft())
        while under_way:
            yield executor.result(under_way.popleft())
    finally:
        for future in under_way:
            executor.abandon(future)


class _Threads:
    """An `_Executor` of threads in this process."""

    def __init__(self, work: Work, count: int, most_under_way: int) -> None:
        self._work = work
        self._pool = ThreadPoolExecutor(count)
        self.most_under_way = most_under_way

    def submit(self, chunk: Chunk) -> Future[Any]:
        return self._pool.submit(self._work, chunk.first, chunk.trials)

    def result(self, future: Future[Any]) -> Any:
        while not future.done():
            wait([future], timeout=0.2)  # an endless wait cannot be interrupted on Windows
        return future.result()

    def abandon(self, future: Future[Any]) -> None:
        future.cancel()

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
