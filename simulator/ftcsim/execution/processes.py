"""Worker processes, for trials that run Python and so cannot share one process's threads.

A process takes seconds to start, so nothing waits for one. A queue holds a ticket for each chunk that could
start now, and at first its only ticket is for this process. Each worker adds its tickets once it is ready. A
thread takes a ticket, runs a chunk where the ticket says, and puts the ticket back.
"""

import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor
from queue import SimpleQueue
from typing import Any

from ftcsim.execution.chunks import Work

SECONDS_BEFORE_STARTING = 0.3  # a shorter run is not worth a process
SECONDS_BETWEEN_PARENT_CHECKS = 0.5
CHUNKS_PER_PROCESS = 2  # one runs while the next is on its way
THIS_PROCESS = None  # as a ticket. Any other ticket is a worker: a loky executor with one process


class WorkerProcesses:
    """The worker processes of one study. They are started once, and serve all its stages."""

    def __init__(self) -> None:
        self._tickets: SimpleQueue[Any] = SimpleQueue()
        self._tickets.put(THIS_PROCESS)
        self._workers: list[Any] = []
        self._is_started = False
        self._closed = threading.Event()
        self._lock = threading.Lock()  # so that no worker starts once `close` has begun

    def start(self, work: Work, count: int) -> None:
        """Start `count` workers in the background, unless an earlier stage has."""
        if self._is_started:
            return
        self._is_started = True
        for _ in range(count):
            threading.Thread(target=self._start_worker, args=[work], daemon=True).start()

    def run(self, work: Work, first: int, count: int) -> Any:
        """Run a chunk in the first process that is free, and return its tally, or None after `close`."""
        while not self._closed.is_set():
            ticket = self._tickets.get()
            try:
                if ticket is THIS_PROCESS:
                    tally = work(first, count)
                else:
                    tally = ticket.submit(work, first, count).result()
            except BrokenExecutor:
                continue  # the worker was killed: its ticket is dropped, and another takes the chunk
            except BaseException:
                self._tickets.put(ticket)
                raise
            self._tickets.put(ticket)
            return tally
        return None

    def close(self) -> None:
        """End every worker, without waiting for its chunk."""
        with self._lock:
            self._closed.set()
        for worker in self._workers:
            worker.shutdown(kill_workers=True)

    def _start_worker(self, work: Work) -> None:
        if self._closed.wait(SECONDS_BEFORE_STARTING):
            return
        import loky

        with self._lock:
            if self._closed.is_set():
                return
            worker = loky.ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(os.getpid(),))
            self._workers.append(worker)
            warm_up = worker.submit(work, 0, 1)  # one trial makes it import and load all that it needs
        if warm_up.exception() is None:
            for _ in range(CHUNKS_PER_PROCESS):
                self._tickets.put(worker)


def _follow_parent(parent: int) -> None:
    """Set up a worker: Ctrl-C is the parent's to handle, and it must not outlive a parent that is killed."""

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(SECONDS_BETWEEN_PARENT_CHECKS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=exit_with_parent, daemon=True).start()
