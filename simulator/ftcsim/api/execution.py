"""Running a long study: its workers, its checkpoints, and what is left of it after Ctrl-C."""

from collections.abc import Callable, Mapping
from contextlib import closing
from copy import copy
from pathlib import Path
from typing import Any, TypeVar

from ftcsim.errors import InputError
from ftcsim.execution.checkpoint import FILE_NAME, Checkpoint
from ftcsim.execution.cluster import ClusterError, dask_client
from ftcsim.execution.runner import Runner
from ftcsim.execution.workers import all_cores
from ftcsim.results.common import Remarks
from ftcsim.storage.files import check_not_an_input
from ftcsim.studies.result import Provenance, distinct

MOST_WORKERS = 1024

Overrides = Mapping[str, object] | None


Findings = TypeVar("Findings", bound=Remarks)


def with_remarks(provenance: Provenance, findings: Findings) -> Findings:
    """Return a study's findings, with the notes and warnings of its input files before its own."""
    heading = provenance.heading
    own: Remarks = findings
    joined = copy(findings)
    joined["notes"] = distinct([*heading["notes"], *own.get("notes", [])])
    joined["warnings"] = distinct([*heading["warnings"], *own.get("warnings", [])])
    return joined


def execute(
    study: Callable[[Runner], Findings],
    provenance: Provenance,
    workers: int | None,
    client: Any = None,
    checkpoints: str | Path | None = None,
    resume: bool = False,
    with_curves: bool = False,
) -> Findings:
    """Run a study on local workers or a Dask cluster, and return its findings as `with_remarks` does.

    After Ctrl-C they are marked `partial`. A checkpoint made `with_curves` suits only a run with curves.
    """
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"--workers: is {workers}; give a number from 1 to {MOST_WORKERS}")
    if checkpoints is None:
        checkpoint = Checkpoint(None, None)
    else:
        check_not_an_input(Path(checkpoints) / FILE_NAME, provenance.paths)
        checkpoint = Checkpoint(Path(checkpoints), provenance.identity(with_curves))
    checkpoint.begin(resume)
    try:
        with (
            dask_client(client) as connected,
            closing(Runner(workers or all_cores(), connected, checkpoint)) as runner,
        ):
            findings = with_remarks(provenance, study(runner))
    except ClusterError as error:
        if checkpoints is None:
            advice = "With --out, such a run can be resumed"
        else:
            advice = "What was done is saved: add --resume to the same command, with or without --scheduler"
        raise InputError(f"{error}. {advice}") from None
    checkpoint.save(is_finished=not runner.was_interrupted)
    findings["partial"] = runner.was_interrupted
    return findings
