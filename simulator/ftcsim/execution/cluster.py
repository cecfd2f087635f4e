"""Running chunks of trials on a Dask cluster, which may lose its scheduler or lack workers."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from time import sleep
from typing import Any

from ftcsim.errors import InputError
from ftcsim.execution import progress
from ftcsim.execution.identity import release

SECONDS_BETWEEN_LOOKS = 1.0
SECONDS_OF_SILENCE = 60  # after which a scheduler counts as lost


class ClusterError(InputError):
    """The cluster failed. What was done until then is good."""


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
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)  # it would log a lost scheduler with tracebacks
    try:
        with client:
            yield client
    finally:
        log.setLevel(level)


class Cluster:
    def __init__(self, client: Any, work: Callable[[int, int], Any]) -> None:
        import cloudpickle

        self.client, self.task = client, _task(release(), cloudpickle.dumps(work))
        self.threads = 0
        self._look()

    def submit(self, first: int, count: int) -> Any:
        with self._failures():
            return self.client.submit(self.task, first, count, pure=False)

    def result(self, future: Any) -> Any:
        with self._failures():
            while True:
                try:
                    objection, result = future.result(timeout=SECONDS_BETWEEN_LOOKS)
                    break
                except TimeoutError:
                    if future.status == "error":
                        raise
                    self._look()
        if objection:
            raise ClusterError(f"--scheduler: {objection}; install this same ftcsim on every worker")
        return result

    def _look(self) -> None:
        """Counts the workers' threads, and waits while there are none."""
        with self._failures():
            is_announced = False
            while not (threads := sum(self.client.nthreads(callback_timeout=SECONDS_OF_SILENCE).values())):
                if not is_announced:
                    address, is_announced = self.client.scheduler.address, True
                    progress.current().notice(f"Waiting for workers. Start some with: dask worker {address}")
                sleep(SECONDS_BETWEEN_LOOKS / 4)
            self.threads = threads

    @contextmanager
    def _failures(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            message = "one chunk killed every worker that took it; see their logs, and their memory limit"
            raise ClusterError(f"--scheduler: {message}") from None
        except ClusterError:
            raise
        except Exception as error:  # a client that has lost its scheduler raises many kinds
            if self.client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise ClusterError(
                "--scheduler: the connection to the scheduler was lost; start it again"
            ) from None


def _task(wanted: str, work: bytes) -> Callable[[int, int], tuple[str | None, Any]]:
    """Dask sends an inner function whole, so it runs on any worker, whichever ftcsim that has."""

    def trials(first: int, count: int) -> tuple[str | None, Any]:
        import pickle

        from distributed import get_worker

        try:
            from ftcsim.execution.identity import release

            found = f"ftcsim {release()}"
        except ImportError:
            found = "an older ftcsim, or none"
        if found != f"ftcsim {wanted}":
            return f"the worker at {get_worker().address} has {found}, and this is ftcsim {wanted}", None
        return None, pickle.loads(work)(first, count)

    return trials
