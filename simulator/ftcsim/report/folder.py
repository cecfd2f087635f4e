"""Writing a result into a folder, in place of the one before and never over a user's work."""

from collections.abc import Iterable
from pathlib import Path

from ftcsim.execution import progress
from ftcsim.report.contents import REPORT, RESULT, as_bytes, makers
from ftcsim.report.earlier import earlier_files, with_listing
from ftcsim.report.page import Page
from ftcsim.results.common import Heading
from ftcsim.storage.files import check_not_an_input, write_atomically
from ftcsim.storage.seals import is_empty, users_work


def check_folder(folder: Path, names: Iterable[str] = (RESULT, REPORT)) -> None:
    """Refuse a folder in which any of these files is the user's own, or was edited."""
    earlier = earlier_files(folder)
    paths = [folder / name for name in names]
    if taken := [path for path in paths if not (is_empty(path) or earlier.get(path))]:
        raise users_work(*taken)


def write_folder(folder: Path, page: Page, data: Heading, inputs: list[Path], force: bool) -> list[Path]:
    """Write the files of a result, remove those of an earlier one, and return the paths written.

    `inputs` are never replaced. A user's own files are replaced only with `force`.
    """
    files = makers(page, data)
    for name in files:
        check_not_an_input(folder / name, inputs)
    if not force:
        check_folder(folder, files)
    earlier = earlier_files(folder)
    written: dict[str, bytes] = {}
    for name, make in files.items():
        content = as_bytes(make())
        write_atomically(folder / name, with_listing(content, written) if name == REPORT else content)
        written[name] = content
        if name == RESULT:  # from here on, whatever stops the writing, nothing stale stands beside it
            _remove_earlier(earlier, files, inputs)
    return [folder / name for name in files]


def _remove_earlier(earlier: dict[Path, bool], coming: Iterable[str], inputs: list[Path]) -> None:
    """Remove an earlier result's untouched files, and tell of any other that will stay."""
    read = {path.resolve() for path in inputs}
    for path, is_untouched in earlier.items():
        if path.name == RESULT:
            continue  # it is the new one already
        if is_untouched and path.resolve() not in read:
            path.unlink(missing_ok=True)
        elif path.name not in coming:
            progress.current().notice(
                f"{path} is from an earlier result. It is kept, as it was edited or read."
            )
