"""What each cell of Ko and Choi's Tables 3 to 11 stands for. printed.toml has their digits, row by row."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

MEASURES = ("availability", "reliability", "safety")
PARTS = ("processor", "io", "whole")
YEARS = (1, 1.5)
LAYOUTS = ("1x1", "2x1", "2x2")
MEASURE_OF_TABLE = {3: "availability", 4: "reliability", 5: "safety"}  # their rows are values of beta
LAYOUT_OF_TABLE = {6: "1x1", 7: "2x1", 8: "2x2"}  # their rows are parts


class Cell(NamedTuple):
    """One figure of the demand setter."""

    measure: str
    part: str
    """The processors, the I/O, or the whole, which is the two in series."""
    years: float
    layout: str = "2x2"
    """The number of processors, and that of I/O units."""
    beta: float = 0.2
    """The share of the processors' failures that have a common cause."""
    gamma: float = 0.5
    """The share of failures that are safe."""

    def canonical(self) -> "Cell":
        """Return the cell with all that cannot bear on it fixed, so that equal figures compare equal."""
        processors, ios = self.layout.split("x")
        if self.part == "processor":
            ios = "1"
        elif self.part == "io":
            processors = "1"
        beta = 0.0 if processors == "1" else self.beta
        return self._replace(layout=f"{processors}x{ios}", beta=beta)

    def changes(self) -> dict[str, object]:
        """Return the overrides that make the bundled model "mds" that of this cell."""
        cell = self.canonical()
        processors, ios = cell.layout.split("x")
        changes: dict[str, object] = {
            "processors": processors,
            "ios": ios,
            "beta": cell.beta,
            "gamma": cell.gamma,
        }
        if self.part != "whole":
            changes["up"] = self.part
        return changes


class PrintedCell(NamedTuple):
    """A cell as one table prints it."""

    table: int
    cell: Cell
    text: str


# Cells that fit neither set of rates though their neighbours do.
MISPRINTS = {
    cell.canonical(): f"misprint: {evidence}"
    for cell, evidence in [
        (Cell("availability", "processor", 1, beta=0.15), "out of line with the rest of its column"),
        (Cell("safety", "processor", 1.5, "1x1"), "its own equation 40 gives one tenth less"),
        (Cell("availability", "io", 1.5, "1x1"), "it fits neither set of rates, unlike A(1) beside it"),
    ]
}


def printed_cells(tables: Mapping[str, Mapping[str, str]]) -> Iterator[PrintedCell]:
    """Yield every cell that the tables of printed.toml have a figure for."""
    for number, rows in tables.items():
        table = int(number)
        for row, texts in rows.items():
            for cell, text in zip(_cells_of_row(table, row), texts.split(), strict=True):
                if text != "-":
                    yield PrintedCell(table, cell, text)


def _cells_of_row(table: int, row: str) -> list[Cell]:
    """Return a row's cells from left to right. `row` is its key, which each table gives its own meaning."""
    if table in MEASURE_OF_TABLE:
        measure = MEASURE_OF_TABLE[table]
        return [Cell(measure, part, years, beta=float(row)) for years, part in product(YEARS, PARTS)]
    usual = [Cell(measure, "whole", years) for measure, years in product(MEASURES, YEARS)]
    if table == 6:  # one processor has no common cause
        return [cell._replace(part=row, layout=LAYOUT_OF_TABLE[table], beta=0.0) for cell in usual]
    if table in LAYOUT_OF_TABLE:
        return [cell._replace(part=row, layout=LAYOUT_OF_TABLE[table]) for cell in usual]
    if table == 9:
        return [cell._replace(layout=row) for cell in usual]
    if table == 10:
        return [cell._replace(beta=float(row)) for cell in usual]
    return [cell._replace(gamma=float(row)) for cell in usual]
