"""Which files of an output folder are an earlier result's, just as ftcsim wrote them."""

import csv
import json
import re
from collections.abc import Mapping
from pathlib import Path

from ftcsim.report.contents import REPORT, RESULT, Maker, as_bytes, makers
from ftcsim.report.pages.kinds import page_of
from ftcsim.storage.seals import checksum

LISTING = re.compile(rb"<!-- Checksums, by which ftcsim tells its own files from edited ones: (.*) -->\r?\n")
SECONDS_TO_SAVE = 120  # far more than all the files of a result take


def with_listing(report: bytes, others: Mapping[str, bytes]) -> bytes:
    """The report, which is written last, carries the checksums, so that the folder needs no further file."""
    report += b"\n"
    sums = {name: checksum(content) for name, content in {**others, REPORT: report}.items()}
    listing = (
        f"<!-- Checksums, by which ftcsim tells its own files from edited ones: {json.dumps(sums)} -->\n"
    )
    return report + listing.encode()


def earlier_files(folder: Path) -> dict[Path, bool]:
    """For each file that an earlier result left there, whether it is untouched."""
    present = {path.name: path for path in folder.iterdir() if path.is_file()} if folder.is_dir() else {}
    try:
        if REPORT in present and (listing := LISTING.search(report := present[REPORT].read_bytes())):
            return {
                present[name]: wanted
                == checksum(LISTING.sub(b"", report) if name == REPORT else present[name].read_bytes())
                for name, wanted in json.loads(listing[1]).items()
                if name in present
            }
        # From release 0.1.0, or the report is gone: make the files again from the result, and compare.
        data = json.loads(present[RESULT].read_bytes())
        return {
            present[name]: _looks_made_by(present[name], make, present[RESULT])
            for name, make in makers(page_of(data), data).items()
            if name in present
        }
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, StopIteration, csv.Error):
        return {}


def _looks_made_by(path: Path, make: Maker, result: Path) -> bool:
    """Pages and plots differ between releases, and tables gain columns."""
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
    rows = list(csv.reader(table.decode("utf-8-sig", "replace").splitlines(keepends=True)))
    return set(zip(*rows, strict=True)) if len(set(map(len, rows))) == 1 else {()}
