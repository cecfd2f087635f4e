"""A table of a CSV file or a workbook, once its columns are known. Its cells are still text."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Record(NamedTuple):
    """One row, with a cell for each known column."""

    line: int
    cells: dict[str, str]


@dataclass
class Sheet:
    """The rows of a table, and what the user should be told of how they were read."""

    rows: list[Record]
    units: dict[str, str]
    """For each known column that the table has, the unit in its heading, or ""."""
    others: dict[str, dict[int, str]]
    """For each heading that is not known, its filled cells by their lines."""
    header_line: int
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def lines(self) -> list[int]:
        """The line of each row."""
        return [row.line for row in self.rows]
