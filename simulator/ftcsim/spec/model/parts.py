"""A unit's failure rate and coverage from its parts: any part's failure fails the unit."""

import re
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError, model_validator

from ftcsim.errors import InputError, Problem, choose_from
from ftcsim.spec import bundled, limits
from ftcsim.spec.reading.cells import BARE_NUMBER, DASH, lines_in_words
from ftcsim.spec.reading.refusals import explain
from ftcsim.spec.reading.fields import FollowOnError, PerHour, Scope, Share, TomlTable, Whole, plain
from ftcsim.spec.reading.quantity import LITERAL, NUMBER, RATE, Quantity, evaluate
from ftcsim.errors import MOST_PROBLEMS
from ftcsim.spec.reading.tables import Sheet, read_sheet

COLUMNS = {
    "name": ("part", "part name", "module", "component", "item"),
    "count": ("quantity", "qty", "number"),
    "failure_rate": ("rate", "lambda", "λ"),
    "coverage": ("detection", "detection rate", "diagnostic coverage", "dc"),
}
_AMOUNT = rf"(?>{LITERAL})\s*+(?:%|(?:/|per )?\s*+[^\W\d]++)?"
RANGE = re.compile(rf"{_AMOUNT}(?:\s*{DASH.pattern}\s*{_AMOUNT})+")
SIMPLE = re.compile(r"([0-9]{1,20}(?:\.[0-9]{0,20})?(?:[eE][-+]?[0-9]{1,2})?)( ?(?:%|/? ?[A-Za-z]+))?")
COMPLEMENT = re.compile(r"1\s*-\s*0?[.,][0-9]+")


class Part(TomlTable):
    name: str = ""
    """With no failure_rate, the name of a part in the bundled library."""
    count: Whole = 1
    failure_rate: PerHour | None = None
    coverage: Share | None = None

    @model_validator(mode="after")
    def _from_library(self) -> Self:
        return self.completed()

    def completed(self) -> Self:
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
        if heading and all(map(BARE_NUMBER.match, column.values())):
            fix = choose_from(heading, COLUMNS)
            problems.append(
                Problem(f"unknown column of numbers; remove it, or {fix}", file, sheet.header_line, heading)
            )
        else:
            sheet.notes.append(f"The column '{heading}' of {file} is not used.")
    if "coverage" in sheet.units:
        _settle_coverages(
            sheet, file, is_given_by_group=bool(scope.tables) and "coverage" in scope.tables[-1]
        )
    read = cache(partial(_value, scope=scope))  # a long list repeats its values
    for line, cells in sheet.rows:
        values, before = dict[str, Any](), len(problems)
        for key, cell in cells.items():
            try:
                if cell or key in ("name", "count"):
                    values[key] = cell if cell and key == "name" else read(key, cell, sheet.units[key])
            except FollowOnError:
                raise
            except InputError as error:
                problems.append(Problem(str(error), file, line, key))
        try:
            if len(problems) == before:
                parts.append(Part.model_construct(**values).completed())
        except InputError as error:
            problems.append(Problem(str(error), file, line))
        if len(problems) >= MOST_PROBLEMS:
            break
    if problems:
        raise InputError(*problems)
    scope.notes += sheet.notes
    scope.warnings += sheet.warnings
    return parts


def _settle_coverages(sheet: Sheet, file: str, is_given_by_group: bool) -> None:
    """An empty cell must not make a unit look safer."""
    empty = {line: cells for line, cells in sheet.rows if not DASH.sub("", cells["coverage"])}
    lines: dict[str, list[int]] = {"0": [], "": []}
    for line, cells in empty.items():
        cells["coverage"] = "0" if cells.get("failure_rate") else ""  # the library gives rate and coverage
        lines[cells["coverage"]].append(line)
    if is_given_by_group and len(empty) == len(sheet.rows):
        for cells in empty.values():
            cells["coverage"] = ""
        return
    if lines["0"]:
        sheet.warnings.append(f"An empty coverage is read as 0: {file}, {lines_in_words(lines['0'])}.")
    if lines[""]:
        sheet.notes.append(
            f"The library gives the rate and the coverage of {file}, {lines_in_words(lines[''])}."
        )
    if complements := [line for line, cells in sheet.rows if COMPLEMENT.fullmatch(cells["coverage"])]:
        place = f"{file}, {lines_in_words(complements)}"
        sheet.warnings.append(f"A coverage such as 1-0.1 is read as a difference, not as a range: {place}.")


def _value(key: str, cell: str, unit: str, scope: Scope) -> Any:
    if not cell:
        fix = (
            "name the part, or remove the row if it is a total"
            if key == "name"
            else "write how many there are"
        )
        raise InputError(f"is empty; {fix}")
    if DASH.fullmatch(cell):
        raise InputError(f"is a dash ('{cell}'), which could mean none or not known; write the number, or 0")
    if RANGE.fullmatch(cell) and not (key == "coverage" and COMPLEMENT.fullmatch(cell)):
        raise InputError(
            f"'{cell[:40]}' looks like a range; write one value, or put a difference in brackets"
        )
    quantity = _quantity(cell, scope)
    if key == "failure_rate" and quantity.dimension == NUMBER and not unit:
        fix = "add one to each cell, or to the heading, as in failure_rate (/h) or failure_rate (FIT)"
        raise InputError(f"{cell} has no unit; {fix}")
    # A heading such as "rate (1e-6/h)" gives its unit to the plain numbers below it.
    if unit and (
        quantity.dimension == NUMBER
        if key == "failure_rate"
        else key == "coverage" and BARE_NUMBER.fullmatch(cell)
    ):
        scale = _unit(unit.lstrip("x×* ")) or evaluate(unit.lstrip("x×* "), scope.lookup)
        quantity, cell = Quantity(quantity.value * scale.value, scale.dimension), f"({cell}) * ({unit})"
    is_right = quantity.dimension == (RATE if key == "failure_rate" else NUMBER)
    is_right &= not quantity.value or limits.SMALLEST <= abs(float(quantity.value)) <= limits.LARGEST
    try:
        return _adapter(key).validate_python(quantity if is_right else cell, context=scope)
    except ValidationError as error:
        if reasons := explain(error, Part):
            raise InputError(str(reasons[0][1])) from None
        raise FollowOnError("a parameter is wrong") from None


def _quantity(cell: str, scope: Scope) -> Quantity:
    """Nearly every cell is a number and perhaps a unit, and so need not wait for the parser."""
    if (simple := SIMPLE.fullmatch(cell)) and (unit := _unit(simple[2] or "1")):
        return Quantity(Fraction(Decimal(simple[1])) * unit.value, unit.dimension)
    return evaluate(cell, scope.lookup)


@lru_cache
def _unit(text: str) -> Quantity | None:
    try:
        return evaluate(f"1 {text}" if text.lstrip().lower().startswith(("/", "per ")) else text)
    except InputError:
        return None


@cache
def _adapter(key: str) -> TypeAdapter[Any]:
    return TypeAdapter({"count": Whole, "failure_rate": PerHour, "coverage": Share}[key])
