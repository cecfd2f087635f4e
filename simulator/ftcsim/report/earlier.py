"""Which files of an output folder are an earlier result's, just as ftcsim wrote them.

Only those may be replaced or removed without --force. A report ends with the checksum of every file that was
written with it, which settles the question. Without that listing, the files are made again from result.json
and compared.
"""

import csv
import json
import re
from collections.abc import Mapping
from pathlib import Path

from ftcsim.report.contents import REPORT, RESULT, Maker, as_bytes, makers
from ftcsim.report.pages.kinds import page_of
from ftcsim.storage.seals import checksum

LISTING_TITLE = "Checksums, by which ftcsim tells its own files from edited ones"
LISTING = re.compile(rf"<!-- {LISTING_TITLE}: (.*) -->\r?\n".encode())
SECONDS_TO_SAVE = 120  # far more than all the files of a result take
# What reading a file that is not ftcsim's own can raise.
NOT_OURS = (ValueError, LookupError, TypeError, AttributeError, RecursionError, StopIteration, csv.Error)


def with_listing(report: bytes, others: Mapping[str, bytes]) -> bytes:
    """Return the report with the checksums of itself and the `others`, so that they need no file."""
    report += b"\n"
    checksums = {name: checksum(content) for name, content in {**others, REPORT: report}.items()}
    return report + f"<!-- {LISTING_TITLE}: {json.dumps(checksums)} -->\n".encode()


def earlier_files(folder: Path) -> dict[Path, bool]:
    """Return each file that an earlier result left in a folder, with whether it is untouched."""
    if not folder.is_dir():
        return {}
    present = {path.name: path for path in folder.iterdir() if path.is_file()}
    try:
        if REPORT in present and (listing := LISTING.search(present[REPORT].read_bytes())):
            return _by_checksums(present, json.loads(listing[1]))
        if RESULT in present:  # from release 0.1.0, or the report is gone
            return _by_making_again(present)
    except NOT_OURS:
        pass
    return {}


def _by_checksums(present: Mapping[str, Path], checksums: Mapping[str, str]) -> dict[Path, bool]:
    is_untouched = {}
    for name, listed in checksums.items():
        if path := present.get(name):
            content = path.read_bytes()
            if name == REPORT:
                content = LISTING.sub(b"", content)
            is_untouched[path] = checksum(content) == listed
    return is_untouched


def _by_making_again(present: Mapping[str, Path]) -> dict[Path, bool]:
    data = json.loads(present[RESULT].read_bytes())
    return {
        present[name]: _looks_made_by(present[name], make, present[RESULT])
        for name, make in makers(page_of(data), data).items()
        if name in present
    }


def _looks_made_by(path: Path, make: Maker, result: Path) -> bool:
    """Return whether a file is what some release made of `result`.

    Pages and plots differ between releases, so their age and their maker's mark decide. Tables gain columns.
    """
    content = path.read_bytes()
    is_as_old = abs(path.stat().st_mtime - result.stat().st_mtime) < SECONDS_TO_SAVE
    if path.suffix == ".png":
        return is_as_old and b"Software\0Matplotlib" in content[:200]
    if path.name == REPORT:
        is_whole = content.startswith(b"<!doctype html>") and content.endswith(b"</html>")
        return is_as_old and is_whole and b"<p>With ftcsim 0.1.0" in content
    if path.suffix == ".csv":
        return _columns(content) <= _columns(as_bytes(make()))
    return checksum(content) == checksum(as_bytes(make()))


def _columns(table: bytes) -> set[tuple[str, ...]]:
    """Return the columns of a CSV file. An empty or ragged one gets a column that no true table has."""
    lines = table.decode("utf-8-sig", "replace").splitlines(keepends=True)
    rows = list(csv.reader(lines))
    if len({len(row) for row in rows}) != 1:
        return {()}
    return set(zip(*rows, strict=True))
