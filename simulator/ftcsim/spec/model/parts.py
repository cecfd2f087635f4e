"""A unit's failure rate and coverage from its parts: any part's failure fails the unit."""

import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError, model_validator

from ftcsim.errors import MOST_PROBLEMS, InputError, Problem, choose_from
from ftcsim.spec import bundled, limits
from ftcsim.spec.model.parts_columns import (
    AMOUNT,
    CERTIFICATE,
    COLUMNS,
    COMPLEMENT,
    RATES,
    check_unknown_columns,
    settle_certificates,
    settle_coverages,
)
from ftcsim.spec.reading.cells import BARE_NUMBER, DASH
from ftcsim.spec.reading.fields import FollowOnError, PerHour, Scope, Share, TomlTable, Whole, plain
from ftcsim.spec.reading.quantity import NUMBER, RATE, Quantity, evaluate
from ftcsim.spec.reading.refusals import explain
from ftcsim.spec.reading.rules import barred, broken, check, needed
from ftcsim.spec.reading.sheet import Record
from ftcsim.spec.reading.tables import read_sheet

RANGE = re.compile(rf"{AMOUNT}(?:\s*{DASH.pattern}\s*{AMOUNT})+")  # as in 10-20 FIT
PLAIN_NUMBER = re.compile(r"[0-9]{1,20}(?:\.[0-9]{0,20})?(?:[eE][-+]?[0-9]{1,2})?")
NUMBER_AND_UNIT = re.compile(rf"(?P<number>{PLAIN_NUMBER.pattern})(?P<unit> ?(?:%|/? ?[A-Za-z]+))?")


class Part(TomlTable):
    """One kind of part in a unit. The failure of any part fails the unit."""

    name: str = ""
    """With no rate, the name of a part in the bundled library."""
    count: Whole = 1
    """How many of them one unit has."""
    failure_rate: PerHour | None = None
    """Failure rate of one such part."""
    coverage: Share | None = None
    """Chance that its failure is detected at once."""
    du: PerHour | None = None
    """In place of failure_rate and coverage, as on a certificate: dangerous and undetected."""
    dd: PerHour = 0.0
    """Dangerous and detected."""
    su: PerHour = 0.0
    """Safe and undetected."""
    sd: PerHour = 0.0
    """Safe and detected."""

    RULES = (
        needed("du", "add it beside dd, su and sd, even if it is 0 FIT", beside=CERTIFICATE),
        barred("du", "replaces failure_rate; keep one of the two", beside=["failure_rate"]),
        barred("du", "replaces coverage; keep one of the two", beside=["coverage"]),
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        return self.completed()

    def completed(self) -> Self:
        """Return the part with a failure_rate and a coverage: its own, its certificate's or the library's."""
        if self.failure_rate is not None:
            return self
        if self.du is not None:
            dangerous = self.du + self.dd
            detected = self.dd / dangerous if self.du else 1.0
            return self.model_copy(update={"failure_rate": dangerous, "coverage": detected})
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
        """The rate of dangerous failures of all such parts in one unit."""
        return self.count * (self.failure_rate or 0.0)


@cache
def library() -> dict[str, Part]:
    """Return the bundled parts, by their names."""
    scope = Scope({}, bundled.folder("model"))
    return {part.name: part for part in read_parts("data/part_library.csv", scope)}


def read_parts(file: str, scope: Scope) -> list[Part]:
    """Read a list of parts from a CSV file or a workbook. Notes and warnings on it go to the scope."""
    sheet = read_sheet(scope.attach(file), file, COLUMNS, one_of=("failure_rate", "du", "name"), summed=RATES)
    problems = check_unknown_columns(sheet, file)
    settle_certificates(sheet, file)
    settle_coverages(sheet, file, group_keys=scope.tables[-1] if scope.tables else ())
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


class _RowReader:
    """Reads the rows of one list of parts."""

    def __init__(self, file: str, units: dict[str, str], scope: Scope) -> None:
        self._file = file
        self._units = units  # in the headings
        self._units_of_rates = {
            column: size.value
            for column, unit in units.items()
            if column in RATES and unit and (size := _unit(unit)) and size.dimension == RATE
        }
        self._scope = scope
        self._cached_value = cache(self._value)  # a long list repeats its values
        self._allowed: set[frozenset[str]] = set()

    def part(self, row: Record) -> Part:
        """Return a row's part. An error lists each of its cells that is wrong."""
        values = {}
        problems = []
        for column, cell in row.cells.items():
            if not cell and column not in ("name", "count"):
                continue
            try:
                values[column] = cell if column == "name" and cell else self._cached_value(column, cell)
            except FollowOnError:
                raise
            except InputError as error:
                problems.append(Problem(str(error), self._file, row.line, column))
        if problems:
            raise InputError(*problems)
        part = _blank_part().model_copy(update=values)  # which is several times as quick as to construct one
        try:
            self._check_rules(part)
            return part.completed()
        except InputError as error:
            problems = [replace(problem, file=self._file, line=row.line) for problem in error.problems]
            raise InputError(*problems) from None

    def _check_rules(self, part: Part) -> None:
        """The rules ask only which cells are filled, so rows that are alike in that are checked once."""
        filled = frozenset(part.model_fields_set)
        if filled not in self._allowed:
            check(broken(Part.RULES, part))
            self._allowed.add(filled)

    def _value(self, column: str, cell: str) -> Any:
        if column == "name":
            raise InputError("is empty; name the part, or remove the row if it is a total")
        if rate := self._plain_rate(column, cell):
            return rate
        _check_is_one_value(column, cell)
        quantity = _quantity(cell, self._scope)
        unit = self._units[column]
        if column in RATES and quantity.dimension == NUMBER and not unit:
            fix = f"add one to each cell, or to the heading, as in {column} (/h) or {column} (FIT)"
            raise InputError(f"{cell} has no unit; {fix}")
        if unit and _takes_unit_of_heading(column, cell, quantity):
            factor = unit.lstrip("x×* ")  # as in "rate (x 1e-6/h)"
            scale = _unit(factor) or evaluate(factor, self._scope.lookup)
            quantity = Quantity(quantity.value * scale.value, scale.dimension)
            cell = f"({cell}) * ({unit})"
        return self._checked(column, cell, quantity)

    def _plain_rate(self, column: str, cell: str) -> float | None:
        """Return a rate that is one number in its heading's unit, as most are. It is rounded only once."""
        unit = self._units_of_rates.get(column)
        if unit is None or not PLAIN_NUMBER.fullmatch(cell):
            return None
        numerator, denominator = Decimal(cell).as_integer_ratio()
        rate = numerator * unit.numerator / (denominator * unit.denominator)
        return rate if limits.SMALLEST < rate < limits.LARGEST else None

    def _checked(self, column: str, text: str, quantity: Quantity) -> Any:
        """Return a quantity as the column's type. A wrong one is read as text, for the error to quote."""
        has_right_unit = quantity.dimension == (RATE if column in RATES else NUMBER)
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
    if column in RATES:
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
    return TypeAdapter({"count": Whole, "coverage": Share}.get(column, PerHour))


@cache
def _blank_part() -> Part:
    return Part.model_construct()
