"""Where chunks of trials run: here, on threads, in processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from queue import SimpleQueue
from typing import Any

from ftcsim.errors import InputError

Chunk = tuple[int, int]  # the first trial, and how many
Work = Callable[[int, int], Any]

SECONDS_BEFORE_HELP = 0.3  # a shorter run is not worth a process


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def dask_client(scheduler: Any) -> Iterator[Any]:
    """A client as it is, or a connection to an address for as long as it is needed."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler: needs Dask; install it with pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no scheduler at {scheduler} ({error}); check the address") from None
    with client:
        yield client


def results(
    work: Work, chunks: Iterator[Chunk], workers: int, client: Any, needs_gil: bool
) -> Generator[Any]:
    """The result of each chunk, in order, wherever it was computed."""
    if client is not None:
        width = max(sum(client.nthreads().values()), 1)
        yield from _in_order(lambda *task: client.submit(*task, pure=False), work, chunks, 3 * width)
        return
    # The first chunk may compile. On this thread, Ctrl-C can stop that.
    yield from (work(*chunk) for chunk in islice(chunks, None if workers == 1 else 1))
    helpers = _Helpers(work, workers - 1) if needs_gil else None
    threads = ThreadPoolExecutor(2 * workers if helpers else workers)
    try:
        yield from _in_order(threads.submit, helpers or work, chunks, 4 * workers)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        if helpers:
            helpers.close()


class _Helpers:
    """Processes for work that holds the GIL. This one works too, so nothing waits while they start."""

    def __init__(self, work: Work, count: int) -> None:
        self.work = work
        self.seats: SimpleQueue[Any] = SimpleQueue()  # a process, or None for this one
        self.seats.put(None)
        self.pools: list[Any] = []
        self.is_closed, self.lock = threading.Event(), threading.Lock()
        for _ in range(count):
            threading.Thread(target=self._start_one, daemon=True).start()

    def __call__(self, first: int, count: int) -> Any:
        while not self.is_closed.is_set():
            pool = self.seats.get()
            try:
                result = (
                    self.work(first, count) if pool is None else pool.submit(self.work, first, count).result()
                )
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

    def _start_one(self) -> None:
        if self.is_closed.wait(SECONDS_BEFORE_HELP):
            return
        import loky

        with self.lock:
            if self.is_closed.is_set():
                return
            self.pools.append(
                pool := loky.ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(os.getpid(),))
            )
            warm_up = pool.submit(self.work, 0, 1)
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


def _in_order(submit: Callable[..., Any], work: Work, chunks: Iterator[Chunk], ahead: int) -> Iterator[Any]:
    """Only a few chunks are under way at a time, so memory does not grow with the trials."""
    pending: deque[Any] = deque()
    try:
        for chunk in chunks:
            pending.append(submit(work, *chunk))
            if len(pending) >= ahead:
                yield _wait_for(pending.popleft())
        while pending:
            yield _wait_for(pending.popleft())
    finally:
        for future in pending:
            if not isinstance(future, Future):  # a pool drops its own when it shuts down
                future.cancel()


def _wait_for(future: Any) -> Any:
    while isinstance(future, Future) and not future.done():
        wait([future], timeout=0.2)  # an endless wait cannot be interrupted on Windows
    return future.result()
