"""A unit's failure rate and coverage from its parts: any part's failure fails the unit."""

import re
from functools import cache
from typing import Self

from pydantic import ValidationError, model_validator

from ftcsim.errors import InputError, Problem, choose_from
from ftcsim.spec import bundled
from ftcsim.spec.document import explain
from ftcsim.spec.fields import PerHour, Scope, Share, Table, Whole, plain
from ftcsim.spec.quantity import LITERAL
from ftcsim.spec.tables import read_sheet

COLUMNS = {
    "name": ("part", "part name", "module", "component", "item"),
    "count": ("quantity", "qty", "number"),
    "failure_rate": ("rate", "lambda", "λ"),
    "coverage": ("detection", "detection rate", "diagnostic coverage", "dc"),
}
BARE_NUMBER = re.compile(rf"[-+]?{LITERAL}")


class Part(Table):
    name: str = ""
    """With no failure_rate, the name of a part in the bundled library."""
    count: Whole = 1
    failure_rate: PerHour | None = None
    coverage: Share | None = None

    @model_validator(mode="after")
    def _from_library(self) -> Self:
        if self.failure_rate is not None:
            return self
        if plain(self.name) not in library():
            fix = choose_from(self.name, library())
            raise InputError(
                f"'{self.name}' has no failure_rate, and is not a library part; add one, or {fix}"
            )
        listed = library()[plain(self.name)]
        coverage = listed.coverage if self.coverage is None else self.coverage
        return self.model_copy(update={"failure_rate": listed.failure_rate, "coverage": coverage})

    @property
    def total_rate(self) -> float:
        return self.count * (self.failure_rate or 0.0)


@cache
def library() -> dict[str, Part]:
    scope = Scope({}, bundled.folder("model"))
    return {part.name: part for part in read_parts("data/part_library.csv", scope)}


def read_parts(file: str, scope: Scope) -> list[Part]:
    sheet = read_sheet(scope.attach(file), file, COLUMNS, ("failure_rate", "name"))
    parts, problems = [], []
    for heading, column in sheet.others.items():
        if heading and all(BARE_NUMBER.match(cell) for cell in column if cell):
            fix = choose_from(heading, COLUMNS)
            problems.append(
                Problem(f"unknown column of numbers; remove it, or {fix}", file, sheet.header_line, heading)
            )
        else:
            scope.notes.append(f"The column '{heading}' of {file} is not used.")
    for line, cells in sheet.rows:
        if cells.get("name") == "":
            problems.append(
                Problem("is empty; name the part, or remove the row if it is a total", file, line, "name")
            )
        if BARE_NUMBER.fullmatch(cells.get("failure_rate", "")) and not sheet.units["failure_rate"]:
            fix = "add one to each cell, or to the heading, as in failure_rate (/h) or failure_rate (FIT)"
            problems.append(
                Problem(f"{cells['failure_rate']} has no unit; {fix}", file, line, "failure_rate")
            )
            continue
        if cells.get("count") == "":
            problems.append(Problem("is empty; write how many there are", file, line, "count"))
        values = {
            column: _with_unit(cell, sheet.units[column], column) for column, cell in cells.items() if cell
        }
        try:
            parts.append(Part.model_validate(values, context=scope))
        except ValidationError as error:
            problems += [
                Problem(str(text), file, line, "".join(map(str, key))) for key, text in explain(error, Part)
            ]
    if problems:
        raise InputError(*problems)
    return parts


def _with_unit(cell: str, unit: str, column: str) -> str:
    """A heading such as "rate (1e-6/h)" scales the bare numbers below it."""
    if column not in ("failure_rate", "coverage") or not unit or not BARE_NUMBER.fullmatch(cell):
        return cell
    unit = unit.lstrip("x×* ")
    return f"{cell} {unit}" if unit.lower().startswith(("/", "per ")) else f"{cell} * ({unit})"
