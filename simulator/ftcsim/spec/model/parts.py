"""A unit's failure rate and coverage from its parts: any part's failure fails the unit."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError, model_validator

from ftcsim.errors import MOST_PROBLEMS, InputError, Problem, choose_from
from ftcsim.spec import bundled, limits
from ftcsim.spec.reading.cells import BARE_NUMBER, DASH, lines_in_words
from ftcsim.spec.reading.fields import FollowOnError, PerHour, Scope, Share, TomlTable, Whole, plain
from ftcsim.spec.reading.quantity import LITERAL, NUMBER, RATE, Quantity, evaluate
from ftcsim.spec.reading.refusals import explain
from ftcsim.spec.reading.sheet import Record, Sheet
from ftcsim.spec.reading.tables import read_sheet

COLUMNS = {
    "name": ("part", "part name", "module", "component", "item"),
    "count": ("quantity", "qty", "number"),
    "failure_rate": ("rate", "lambda", "λ"),
    "coverage": ("detection", "detection rate", "diagnostic coverage", "dc"),
}
# A number and perhaps a unit. No part of it backtracks, so that a long cell is as quick as a short one.
AMOUNT = rf"(?>{LITERAL})\s*+(?:%|(?:/|per )?\s*+[^\W\d]++)?"
RANGE = re.compile(rf"{AMOUNT}(?:\s*{DASH.pattern}\s*{AMOUNT})+")  # as in 10-20 FIT
COMPLEMENT = re.compile(r"1\s*-\s*0?[.,][0-9]+")  # as in 1-0.1
NUMBER_AND_UNIT = re.compile(
    r"(?P<number>[0-9]{1,20}(?:\.[0-9]{0,20})?(?:[eE][-+]?[0-9]{1,2})?)(?P<unit> ?(?:%|/? ?[A-Za-z]+))?"
)


class Part(TomlTable):
    """One kind of part in a unit. The failure of any part fails the unit."""

    name: str = ""
    """With no failure_rate, the name of a part in the bundled library."""
    count: Whole = 1
    """How many of them one unit has."""
    failure_rate: PerHour | None = None
    """Failure rate of one such part."""
    coverage: Share | None = None
    """Chance that its failure is detected at once."""

    @model_validator(mode="after")
    def _from_library(self) -> Self:
        return self.completed()

    def completed(self) -> Self:
        """Return the part, with the library's rate and coverage if it has no rate of its own."""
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
        """The failure rate of all such parts in one unit."""
        return self.count * (self.failure_rate or 0.0)


@cache
def library() -> dict[str, Part]:
    """Return the bundled parts, by their names."""
    scope = Scope({}, bundled.folder("model"))
    return {part.name: part for part in read_parts("data/part_library.csv", scope)}


def read_parts(file: str, scope: Scope) -> list[Part]:
    """Read a list of parts from a CSV file or a workbook. Notes and warnings on it go to the scope."""
    sheet = read_sheet(scope.attach(file), file, COLUMNS, one_of=("failure_rate", "name"))
    problems = _check_unknown_columns(sheet, file)
    if "coverage" in sheet.units:
        group_has_coverage = bool(scope.tables) and "coverage" in scope.tables[-1]
        _settle_coverages(sheet, file, group_has_coverage)
    reader = _RowReader(file, sheet.units, scope)
    parts = []
    for row in sheet.rows:
        try:
            parts.append(reader.part(row))
        except FollowOnError:
            raise
        except InputError as error:
            problems += error.problems
        if len(problems) >= MOST_PROBLEMS:
            break
    if problems:
        raise InputError(*problems)
    scope.notes += sheet.notes
    scope.warnings += sheet.warnings
    return parts


def _check_unknown_columns(sheet: Sheet, file: str) -> list[Problem]:
    """Return a problem for each one of numbers, which may be a misspelt heading. Those of text get a note."""
    problems = []
    for heading, cells in sheet.others.items():
        if heading and all(BARE_NUMBER.match(cell) for cell in cells.values()):
            message = f"unknown column of numbers; remove it, or {choose_from(heading, COLUMNS)}"
            problems.append(Problem(message, file, sheet.header_line, heading))
        else:
            sheet.notes.append(f"The column '{heading}' of {file} is not used.")
    return problems


def _settle_coverages(sheet: Sheet, file: str, group_has_coverage: bool) -> None:
    """Decide what each empty coverage means. It must not make a unit look safer, so as a rule it is 0."""
    empty = [row for row in sheet.rows if not DASH.sub("", row.cells["coverage"])]
    for row in empty:
        row.cells["coverage"] = ""
    if group_has_coverage and len(empty) == len(sheet.rows):
        return
    read_as_zero = []
    from_library = []
    for row in empty:
        if row.cells.get("failure_rate"):
            row.cells["coverage"] = "0"
            read_as_zero.append(row.line)
        else:
            from_library.append(row.line)
    if read_as_zero:
        sheet.warnings.append(f"An empty coverage is read as 0: {file}, {lines_in_words(read_as_zero)}.")
    if from_library:
        place = f"{file}, {lines_in_words(from_library)}"
        sheet.notes.append(f"The library gives the rate and the coverage of {place}.")
    if complements := [row.line for row in sheet.rows if COMPLEMENT.fullmatch(row.cells["coverage"])]:
        place = f"{file}, {lines_in_words(complements)}"
        sheet.warnings.append(f"A coverage such as 1-0.1 is read as a difference, not as a range: {place}.")


class _RowReader:
    """Reads the rows of one list of parts."""

    def __init__(self, file: str, units: dict[str, str], scope: Scope) -> None:
        self._file = file
        self._units = units  # in the headings
        self._scope = scope
        self._cached_value = cache(self._value)  # a long list repeats its values

    def part(self, row: Record) -> Part:
        """Return a row's part. An error lists each of its cells that is wrong."""
        values = {}
        problems = []
        for column, cell in row.cells.items():
            if not cell and column in ("failure_rate", "coverage"):
                continue
            try:
                values[column] = self._cached_value(column, cell)
            except FollowOnError:
                raise
            except InputError as error:
                problems.append(Problem(str(error), self._file, row.line, column))
        if problems:
            raise InputError(*problems)
        try:
            return Part.model_construct(**values).completed()
        except InputError as error:
            raise InputError(Problem(str(error), self._file, row.line)) from None

    def _value(self, column: str, cell: str) -> Any:
        if column == "name":
            if not cell:
                raise InputError("is empty; name the part, or remove the row if it is a total")
            return cell
        _check_is_one_value(column, cell)
        quantity = _quantity(cell, self._scope)
        unit = self._units[column]
        if column == "failure_rate" and quantity.dimension == NUMBER and not unit:
            fix = "add one to each cell, or to the heading, as in failure_rate (/h) or failure_rate (FIT)"
            raise InputError(f"{cell} has no unit; {fix}")
        if unit and _takes_unit_of_heading(column, cell, quantity):
            factor = unit.lstrip("x×* ")  # as in "rate (x 1e-6/h)"
            scale = _unit(factor) or evaluate(factor, self._scope.lookup)
            quantity = Quantity(quantity.value * scale.value, scale.dimension)
            cell = f"({cell}) * ({unit})"
        return self._checked(column, cell, quantity)

    def _checked(self, column: str, text: str, quantity: Quantity) -> Any:
        """Return a quantity as the column's type. A wrong one is read as text, for the error to quote."""
        has_right_unit = quantity.dimension == (RATE if column == "failure_rate" else NUMBER)
        is_in_range = quantity.value == 0 or limits.SMALLEST <= abs(float(quantity.value)) <= limits.LARGEST
        given = quantity if has_right_unit and is_in_range else text
        try:
            return _adapter(column).validate_python(given, context=self._scope)
        except ValidationError as error:
            complaints = explain(error, Part)
        if not complaints:
            raise FollowOnError("a parameter is wrong")
        _, message = complaints[0]
        raise InputError(str(message))


def _check_is_one_value(column: str, cell: str) -> None:
    if not cell:
        raise InputError("is empty; write how many there are")
    if DASH.fullmatch(cell):
        raise InputError(f"is a dash ('{cell}'), which could mean none or not known; write the number, or 0")
    is_complement = column == "coverage" and COMPLEMENT.fullmatch(cell)
    if RANGE.fullmatch(cell) and not is_complement:
        fix = "write one value, or put a difference in brackets"
        raise InputError(f"'{cell[:40]}' looks like a range; {fix}")


def _takes_unit_of_heading(column: str, cell: str, quantity: Quantity) -> bool:
    """A heading such as "rate (FIT)" or "coverage (%)" gives its unit to the plain numbers below it."""
    if column == "failure_rate":
        return quantity.dimension == NUMBER
    return column == "coverage" and BARE_NUMBER.fullmatch(cell) is not None


def _quantity(cell: str, scope: Scope) -> Quantity:
    """Evaluate a cell. Nearly all are a number and perhaps a unit, and so need not wait for the parser."""
    if simple := NUMBER_AND_UNIT.fullmatch(cell):
        unit = _unit(simple["unit"] or "1")
        if unit is not None:
            return Quantity(Fraction(Decimal(simple["number"])) * unit.value, unit.dimension)
    return evaluate(cell, scope.lookup)


@lru_cache
def _unit(text: str) -> Quantity | None:
    """Return the size of a unit such as "FIT" or "/h", or None if it takes a parameter or is no unit."""
    if text.lstrip().lower().startswith(("/", "per ")):
        text = f"1 {text}"
    try:
        return evaluate(text)
    except InputError:
        return None


@cache
def _adapter(column: str) -> TypeAdapter[Any]:
    return TypeAdapter({"count": Whole, "failure_rate": PerHour, "coverage": Share}[column])
