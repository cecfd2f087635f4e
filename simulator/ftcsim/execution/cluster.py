"""Running chunks of trials on a Dask cluster, which may lose its scheduler or lack workers."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from time import sleep
from typing import Any

from ftcsim.errors import InputError
from ftcsim.execution import progress
from ftcsim.execution.chunks import Chunk, Work
from ftcsim.execution.identity import release

SECONDS_TO_CONNECT = 10
SECONDS_BETWEEN_COUNTS = 1.0  # of the workers, while a chunk is awaited
SECONDS_BETWEEN_IDLE_COUNTS = 0.25  # while there is no worker at all
SECONDS_OF_SILENCE = 60  # after which a scheduler counts as lost
CHUNKS_AHEAD_PER_THREAD = 3


class ClusterError(InputError):
    """The cluster failed. What was done until then is good."""


@contextmanager
def dask_client(scheduler: Any) -> Iterator[Any]:
    """Connect to a scheduler's address for the length of a `with` block. A client, or None, is passed on."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler: needs Dask; install it with pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no scheduler at {scheduler} ({error}); check the address") from None
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)  # it would log a lost scheduler with tracebacks
    try:
        with client:
            yield client
    finally:
        log.setLevel(level)


class Cluster:
    """Runs the chunks of one job on a Dask client's workers, and reports failures as `ClusterError`."""

    def __init__(self, client: Any, work: Work) -> None:
        import cloudpickle

        self._client = client
        self._task = _task(release(), cloudpickle.dumps(work))
        self._threads = self._wait_for_threads()

    @property
    def most_under_way(self) -> int:
        """How many chunks keep all the workers busy. It changes as workers come and go."""
        return CHUNKS_AHEAD_PER_THREAD * self._threads

    def submit(self, chunk: Chunk) -> Any:
        """Start a chunk, and return its future."""
        with self._explaining_failures():
            return self._client.submit(self._task, chunk.first, chunk.trials, pure=False)

    def result(self, future: Any) -> Any:
        """Wait for a chunk, and return its tally."""
        with self._explaining_failures():
            objection, tally = self._wait_for(future)
        if objection:
            raise ClusterError(f"--scheduler: {objection}; install this same ftcsim on every worker")
        return tally

    def abandon(self, future: Any) -> None:
        """Give up a chunk whose tally is no longer wanted."""
        future.release()

    def _wait_for(self, future: Any) -> Any:
        """Return a future's value. Counting the workers meanwhile shows that the scheduler answers."""
        while True:
            try:
                return future.result(timeout=SECONDS_BETWEEN_COUNTS)
            except TimeoutError:
                if future.status == "error":  # then the trials themselves raised it
                    raise
                self._threads = self._wait_for_threads()

    def _wait_for_threads(self) -> int:
        """Return how many threads the workers have. While there are none, tell the user and wait."""
        with self._explaining_failures():
            threads = self._count_threads()
            if threads == 0:
                address = self._client.scheduler.address
                progress.current().notice(f"Waiting for workers. Start some with: dask worker {address}")
            while threads == 0:
                sleep(SECONDS_BETWEEN_IDLE_COUNTS)
                threads = self._count_threads()
            return threads

    def _count_threads(self) -> int:
        return sum(self._client.nthreads(callback_timeout=SECONDS_OF_SILENCE).values())

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        """Turn the cluster's own failures into `ClusterError`. An error in the trials passes through."""
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            message = "one chunk killed every worker that took it; see their logs, and their memory limit"
            raise ClusterError(f"--scheduler: {message}") from None
        except ClusterError:
            raise
        except Exception as error:  # a client that has lost its scheduler raises many kinds
            is_lost = self._client.status != "running" or isinstance(error, CancelledError | OSError)
            if not is_lost:
                raise
            message = "the connection to the scheduler was lost; start it again"
            raise ClusterError(f"--scheduler: {message}") from None


def _task(our_release: str, pickled_work: bytes) -> Callable[[int, int], tuple[str | None, Any]]:
    """Return what a worker runs. That gives (None, a tally), or (an objection, None) if its ftcsim differs.

    Dask sends an inner function whole, so it runs on any worker, as long as it uses nothing of this module.
    """

    def trials(first: int, count: int) -> tuple[str | None, Any]:
        import pickle

        from distributed import get_worker

        try:
            from ftcsim.execution.identity import release

            theirs = f"ftcsim {release()}"
        except ImportError:
            theirs = "an older ftcsim, or none"
        ours = f"ftcsim {our_release}"
        if theirs != ours:
            return f"the worker at {get_worker().address} has {theirs}, and this is {ours}", None
        work = pickle.loads(pickled_work)
        return None, work(first, count)

    return trials
