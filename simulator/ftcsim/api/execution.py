"""Running a long study: its workers, its checkpoints, and what is left of it after Ctrl-C."""

from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from ftcsim.errors import InputError
from ftcsim.execution.checkpoint import FILE_NAME, Checkpoint
from ftcsim.execution.cluster import ClusterError, dask_client
from ftcsim.execution.runner import Runner
from ftcsim.execution.workers import all_cores
from ftcsim.storage.files import check_not_an_input
from ftcsim.studies.result import Data, Heading

MOST_WORKERS = 1024

Overrides = Mapping[str, object] | None


def completed(heading: Data, found: Data) -> Data:
    remarks = {key: [*heading.get(key, ()), *found.get(key, ())] for key in ("notes", "warnings")}
    return heading | found | {key: list(dict.fromkeys(texts)) for key, texts in remarks.items()}


def execute(
    study: Callable[[Runner], Data],
    heading: Heading,
    workers: int | None,
    client: Any = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
    with_curves: bool = False,
) -> Data:
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"--workers: is {workers}; give a number from 1 to {MOST_WORKERS}")
    folder = None if checkpoints is None else Path(checkpoints)
    if folder:
        check_not_an_input(folder / FILE_NAME, heading.paths)
    checkpoint = Checkpoint(folder, heading.identity(with_curves) if folder else None)
    checkpoint.begin(resume)
    try:
        with (
            dask_client(client) as connected,
            closing(Runner(workers or all_cores(), connected, checkpoint)) as runner,
        ):
            found = study(runner)
    except ClusterError as error:
        saved = "What was done is saved: add --resume to the same command, with or without --scheduler"
        advice = saved if folder else "With --out, such a run can be resumed"
        raise InputError(f"{error}. {advice}") from None
    checkpoint.save(is_finished=not runner.was_interrupted)
    return completed(heading, found) | {"partial": runner.was_interrupted}
