"""Where chunks of trials run: here, on threads, in processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from ftcsim.errors import InputError

Chunk = tuple[int, int]  # the first trial, and how many
Work = Callable[[int, int], Any]

SECONDS_WORTH_A_PROCESS = 1.5  # about what one takes to start
MOST_RESTARTS = 3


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
    work: Work, chunks: Iterator[Chunk], trials: float, workers: int, client: Any, needs_gil: bool
) -> Generator[Any]:
    """The result of each chunk, in order, wherever it was computed."""
    if client is not None:
        width = max(sum(client.nthreads().values()), 1)
        yield from _in_order(lambda *task: client.submit(*task, pure=False), work, chunks, 3 * width)
    elif workers == 1:
        yield from (work(*chunk) for chunk in chunks)
    elif needs_gil:
        yield from _here_while_short(work, chunks, trials)
        yield from _in_processes(work, chunks, workers)
    else:
        # The first chunk may compile. Here, Ctrl-C can stop that.
        yield from (work(*chunk) for chunk in [next(chunks, None)] if chunk)
        pool = ThreadPoolExecutor(workers)
        try:
            yield from _in_order(pool.submit, work, chunks, 2 * workers)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _here_while_short(work: Work, chunks: Iterator[Chunk], trials: float) -> Iterator[Any]:
    for index, (first, count) in enumerate(chunks):
        started = time.monotonic()
        result = work(first, count)
        seconds_left = (time.monotonic() - started) * (trials - first - count) / count
        yield result
        if index > 0 and seconds_left > 2 * SECONDS_WORTH_A_PROCESS:  # the first chunk includes loading
            return


def _in_processes(work: Work, chunks: Iterator[Chunk], workers: int) -> Iterator[Any]:
    import loky

    unfinished: deque[Chunk] = deque()

    def feed() -> Iterator[Chunk]:
        yield from list(unfinished)
        for chunk in chunks:
            unfinished.append(chunk)
            yield chunk

    for restarts in range(MOST_RESTARTS + 1):
        pool = loky.ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(os.getpid(),))
        try:
            for result in _in_order(pool.submit, work, feed(), 2 * workers):
                unfinished.popleft()
                yield result
            return
        except BrokenExecutor:
            if restarts == MOST_RESTARTS:
                raise InputError(
                    "worker processes keep dying; free some memory, or try --workers 1"
                ) from None
        finally:
            pool.shutdown(kill_workers=True)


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
