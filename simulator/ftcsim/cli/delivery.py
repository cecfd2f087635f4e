"""Runs a command's study, and hands its result over: printed, in the --out folder, and as saved files."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from ftcsim.cli.output import ExitStatus, emit, keep_output_clean, say, with_progress
from ftcsim.errors import InputError, Problem
from ftcsim.execution import checkpoint
from ftcsim.storage.files import check_not_an_input, write_atomically
from ftcsim.storage.seals import check_replaceable, sealed

if TYPE_CHECKING:
    from ftcsim import Result

# --json leaves these fields out. The result.json under --out has them.
TOO_LONG_TO_PRINT = ("trace", "curves", "sawtooth", "charts", "chain_file", "worst_run")


@dataclass(frozen=True)
class Delivery:
    """Where a result goes, as the command's options say."""

    as_json: bool
    out: Path | None
    force: bool
    save_model: Path | None = None
    save_scenario: Path | None = None
    is_full: bool = False

    def run(
        self,
        study: Callable[[], "Result"],
        *,
        inputs: Sequence[str | None] = (),
        starts_checkpoint: bool = False,
        allow_code: bool = False,
    ) -> NoReturn:
        """Run `study`, hand its result over, and exit. Files that are in the way are refused before the work.

        inputs: the files that the command names, which a saved model or scenario must not replace.
        starts_checkpoint: the study will begin a new checkpoint, so --force discards an unfinished one.
        allow_code: the study may load native code, whose printing must be kept out of the result.
        """
        self._check_destinations([Path(name) for name in inputs if name is not None])
        if starts_checkpoint and self.force and self.out:
            (self.out / checkpoint.FILE_NAME).unlink(missing_ok=True)
        if allow_code:
            keep_output_clean()
        self.hand_over(with_progress(study))

    def hand_over(self, result: "Result") -> NoReturn:
        """Print and write `result`, and exit with the status that it calls for."""
        try:
            self._print(result)
        finally:  # The work is not lost if standard output cannot be written.
            if self.out:
                self._write_folder(result, self.out)

        if result.partial:
            advice = " Add --resume to the same command to continue." if self.out else ""
            say(f"Interrupted: the result is partial.{advice}")
            raise typer.Exit(ExitStatus.INTERRUPTED)

        if self.save_model:
            # A mission saves its measured chain, and a campaign the model with its measured coverage.
            field = "chain_file" if "chain_file" in result.data else "model_file"
            self._save_text(result, field, self.save_model)
        if self.save_scenario:
            self._save_text(result, "scenario", self.save_scenario)
        raise typer.Exit(ExitStatus.DONE if result.passed else ExitStatus.CHECK_FAILED)

    def _check_destinations(self, inputs: list[Path]) -> None:
        from ftcsim.report.folder import check_folder

        for path in (self.save_model, self.save_scenario):
            if path:
                _check_writable(path, inputs, self.force)
        if self.out and not self.force:
            check_folder(self.out)

    def _print(self, result: "Result") -> None:
        if self.as_json:
            emit(json.dumps(_shortened(result.data), indent=1, allow_nan=False))
        else:
            emit(result.text(full=self.is_full))

    def _write_folder(self, result: "Result", folder: Path) -> None:
        *others, last = with_progress(lambda: result.save(folder, force=self.force))
        say(f"Wrote {last}, and beside it {', '.join(path.name for path in others)}")

    def _save_text(self, result: "Result", field: str, path: Path) -> None:
        """Write the text of a file, which the result holds in `field`, to `path`."""
        text = result.data.get(field)
        if not isinstance(text, str) or not text:
            raise InputError(Problem("was not written, as this result has nothing to save there", str(path)))
        write_file(path, text, result._inputs, self.force)


def write_file(path: Path, text: str, inputs: list[Path], force: bool, comment: str = "#") -> None:
    """Write `text` with a seal, by which a later command can tell whether the user has edited it.

    `comment` starts a comment in the file's language.
    """
    _check_writable(path, inputs, force)
    write_atomically(path, sealed(text, comment))
    say(f"Wrote {path}")


def _check_writable(path: Path, inputs: list[Path], force: bool) -> None:
    """Refuse to replace an input, and without `force` any file that the user wrote or edited."""
    check_not_an_input(path, inputs)
    if not force:
        check_replaceable(path)


def _shortened(result: Mapping[str, object]) -> dict[str, object]:
    """Return a result of any kind without its long fields, and without the text of its input files."""
    short = {field: value for field, value in result.items() if field not in TOO_LONG_TO_PRINT}
    if short.get("kind") == "campaign":  # whose rows are its trials
        short.pop("rows", None)
    if isinstance(inputs := short.get("inputs"), dict):
        files = [{"name": file["name"], "sha256": file["sha256"]} for file in inputs["files"]]
        short["inputs"] = inputs | {"files": files}
    # The results of `demo` and `reproduce` hold other results.
    if isinstance(parts := short.get("parts"), list):
        short["parts"] = [_shortened(part) for part in parts]
    if isinstance(studies := short.get("studies"), dict):
        short["studies"] = {name: _shortened(study) for name, study in studies.items()}
    return short
