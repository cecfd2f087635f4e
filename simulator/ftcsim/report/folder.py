"""Writing a result into a folder, in place of the one before and never over a user's work."""

from collections.abc import Iterable
from pathlib import Path

from ftcsim.execution import progress
from ftcsim.report.contents import REPORT, RESULT, as_bytes, makers
from ftcsim.report.earlier import earlier_files, with_listing
from ftcsim.report.page import Data, Page
from ftcsim.storage.files import check_not_an_input, write_atomically
from ftcsim.storage.seals import is_empty, users_work


def check_folder(folder: Path, names: Iterable[str] = (RESULT, REPORT)) -> None:
    earlier = earlier_files(folder)
    paths = [folder / name for name in names]
    if taken := [path for path in paths if not (is_empty(path) or earlier.get(path))]:
        raise users_work(*taken)


def write_folder(folder: Path, page: Page, data: Data, inputs: list[Path], force: bool) -> list[Path]:
    files = makers(page, data)
    for name in files:
        check_not_an_input(folder / name, inputs)
    if not force:
        check_folder(folder, files)
    earlier, written = earlier_files(folder), dict[str, bytes]()
    for name, make in files.items():
        content = as_bytes(make())
        write_atomically(folder / name, with_listing(content, written) if name == REPORT else content)
        written[name] = content
        if name == RESULT:  # from here on, whatever stops the writing, nothing stale stands beside it
            _clear(earlier, files, inputs)
    return [folder / name for name in files]


def _clear(earlier: dict[Path, bool], coming: Iterable[str], inputs: list[Path]) -> None:
    read = {path.resolve() for path in inputs}
    for path, is_untouched in earlier.items():
        if path.name != RESULT and path.resolve() not in read and is_untouched:
            path.unlink(missing_ok=True)
        elif path.name not in coming:
            progress.current().notice(
                f"{path} is from an earlier result. It is kept, as it was edited or read."
            )
