"""Where chunks of trials run: here, on threads, in processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from functools import partial
from itertools import islice
from queue import SimpleQueue
from typing import Any

from ftcsim.execution.cluster import Cluster

Chunk = tuple[int, int]  # the first trial, and how many
Work = Callable[[int, int], Any]

SECONDS_BEFORE_HELP = 0.3  # a shorter run is not worth a process


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def results(
    work: Work, chunks: Iterator[Chunk], workers: int, client: Any, helpers: "Helpers | None"
) -> Generator[Any]:
    """The result of each chunk, in order, wherever it was computed."""
    if client is not None:
        cluster = Cluster(client, work)
        yield from _in_order(cluster.submit, cluster.result, chunks, lambda: 3 * cluster.threads)
        return
    # The first chunk may compile. On this thread, Ctrl-C can stop that.
    yield from (work(*chunk) for chunk in islice(chunks, None if workers == 1 else 1))
    if helpers and workers > 1:
        helpers.start(work, workers - 1)
    threads = ThreadPoolExecutor(2 * workers if helpers else workers)
    task: Work = partial(helpers.run, work) if helpers else work
    try:
        yield from _in_order(
            lambda *chunk: threads.submit(task, *chunk), _wait_for, chunks, lambda: 4 * workers
        )
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


class Helpers:
    """Processes for work that holds the GIL, for all the stages of a study.

    This one works too, so nothing waits while they start.
    """

    def __init__(self) -> None:
        self.seats: SimpleQueue[Any] = SimpleQueue()  # a process, or None for this one
        self.seats.put(None)
        self.pools: list[Any] = []
        self.is_started, self.is_closed, self.lock = False, threading.Event(), threading.Lock()

    def start(self, work: Work, count: int) -> None:
        for _ in range(0 if self.is_started else count):
            threading.Thread(target=self._start_one, args=[work], daemon=True).start()
        self.is_started = True

    def run(self, work: Work, first: int, count: int) -> Any:
        while not self.is_closed.is_set():
            pool = self.seats.get()
            try:
                result = work(first, count) if pool is None else pool.submit(work, first, count).result()
            except BrokenExecutor:
                continue  # it was killed: another takes its chunk, and its seat stays empty
            except BaseException:
                self.seats.put(pool)
                raise
            self.seats.put(pool)
            return result
        return None

    def close(self) -> None:
        with self.lock:
            self.is_closed.set()
        for pool in self.pools:
            pool.shutdown(kill_workers=True)

    def _start_one(self, work: Work) -> None:
        if self.is_closed.wait(SECONDS_BEFORE_HELP):
            return
        import loky

        with self.lock:
            if self.is_closed.is_set():
                return
            self.pools.append(
                pool := loky.ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(os.getpid(),))
            )
            warm_up = pool.submit(work, 0, 1)
        if warm_up.exception() is None:
            for _ in range(2):  # one chunk runs while the next is on its way
                self.seats.put(pool)


def _follow_parent(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _in_order(
    submit: Callable[[int, int], Any],
    wait_for: Callable[[Any], Any],
    chunks: Iterator[Chunk],
    ahead: Callable[[], int],
) -> Iterator[Any]:
    """Only a few chunks are under way at a time, so memory does not grow with the trials."""
    pending: deque[Any] = deque()
    try:
        for chunk in chunks:
            pending.append(submit(*chunk))
            if len(pending) >= ahead():
                yield wait_for(pending.popleft())
        while pending:
            yield wait_for(pending.popleft())
    finally:
        for future in pending:
            if not isinstance(future, Future):  # a pool drops its own when it shuts down
                future.release()


def _wait_for(future: Future[Any]) -> Any:
    while not future.done():
        wait([future], timeout=0.2)  # an endless wait cannot be interrupted on Windows
    return future.result()
