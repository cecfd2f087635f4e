"""The columns of a parts list, and what it means where one is unknown, missing or partly empty.

None of these may make a unit look safer than it is without a word.
"""

import re
from collections.abc import Collection

from ftcsim.errors import Problem, choose_from
from ftcsim.spec.reading.cells import BARE_NUMBER, DASH, lines_in_words, mostly
from ftcsim.spec.reading.quantity import LITERAL
from ftcsim.spec.reading.sheet import Record, Sheet

COLUMNS = {
    "name": ("part", "part name", "module", "component", "item"),
    "count": ("quantity", "qty", "number"),
    "failure_rate": ("rate", "lambda", "λ"),
    "coverage": ("detection", "detection rate", "diagnostic coverage", "dc"),
    "du": ("λdu", "lambda du", "dangerous undetected"),
    "dd": ("λdd", "lambda dd", "dangerous detected"),
    "su": ("λsu", "lambda su", "safe undetected"),
    "sd": ("λsd", "lambda sd", "safe detected"),
}
CERTIFICATE = ("du", "dd", "su", "sd")
RATES = ("failure_rate", *CERTIFICATE)

# A number and perhaps a unit. No part of it backtracks, so that a long cell is as quick as a short one.
AMOUNT = rf"(?>{LITERAL})\s*+(?:%|(?:/|per )?\s*+[^\W\d]++)?"
FIGURE = re.compile(rf"[-+~≈<>x×]?\s*+{AMOUNT}\.?")  # as in 12, x12 or 12 pcs., but not 1N4148
COMPLEMENT = re.compile(r"1\s*-\s*0?[.,][0-9]+")  # as in 1-0.1


def check_unknown_columns(sheet: Sheet, file: str) -> list[Problem]:
    """Return a problem for each one that has mostly numbers, and so may matter. The others get a remark."""
    problems = []
    for heading, by_line in sheet.others.items():
        cells = list(by_line.values())
        figures = [line for line, cell in by_line.items() if FIGURE.fullmatch(cell)]
        is_numeric = mostly(FIGURE.fullmatch, cells) or all(map(BARE_NUMBER.match, cells))
        unused = f"The column '{heading}'" if heading else "A column with no heading"
        unused += f" of {file} is not used"
        if heading and is_numeric:
            message = f"unknown column of numbers; remove it, or {choose_from(heading, COLUMNS)}"
            problems.append(Problem(message, file, sheet.header_line, heading))
        elif figures and not _numbers_the_rows(cells):
            sheet.warnings.append(f"{unused}, though it has a number at {lines_in_words(figures)}.")
        else:
            sheet.notes.append(f"{unused}.")
    return problems


def _numbers_the_rows(cells: list[str]) -> bool:
    return any(cells == [str(first + index) for index in range(len(cells))] for first in (0, 1))


def settle_certificates(sheet: Sheet, file: str) -> None:
    """Warn of each empty dd, su or sd beside a du. It is read as 0."""
    for column in CERTIFICATE[1:]:
        if column not in sheet.units:
            continue
        if lines := [row.line for row in sheet.rows if row.cells.get("du") and not row.cells[column]]:
            sheet.warnings.append(f"An empty {column} is read as 0: {file}, {lines_in_words(lines)}.")


def settle_coverages(sheet: Sheet, file: str, group_keys: Collection[str]) -> None:
    """Decide what each coverage means that the list does not give. As a rule it is 0.

    `group_keys` are those of the group whose parts these are.
    """
    has_column = "coverage" in sheet.units
    empty = [row for row in sheet.rows if not DASH.sub("", row.cells.get("coverage", ""))]
    if has_column:
        _fill_coverages(empty, "")
        _warn_of_complements(sheet, file)
    if "coverage" in group_keys and len(empty) == len(sheet.rows):
        return
    uncovered = [row for row in empty if row.cells.get("failure_rate") and not row.cells.get("du")]
    is_tested = "proof_test" in group_keys or "tests" in group_keys
    if not has_column and not is_tested and len(uncovered) == len(sheet.rows):
        # With no test to find them, undetected failures would never be repaired, which is hardly meant.
        sheet.warnings.append(_no_column(file, "1: EVERY failure is detected at once"))
        return
    sheet.units.setdefault("coverage", "")
    _fill_coverages(uncovered, "0")
    if uncovered and has_column:
        lines = lines_in_words([row.line for row in uncovered])
        sheet.warnings.append(f"An empty coverage is read as 0: {file}, {lines}.")
    elif uncovered:
        sheet.warnings.append(_no_column(file, "0: NO failure is detected at once"))
    from_library = [row.line for row in empty if not any(map(row.cells.get, RATES))]
    if from_library and has_column:
        place = f"{file}, {lines_in_words(from_library)}"
        sheet.notes.append(f"The library gives the rate and the coverage of {place}.")


def _no_column(file: str, assumed: str) -> str:
    return (
        f"{file} has no coverage column, so its rates are given a coverage of {assumed}. Add the column, or "
        "give the group a coverage."
    )


def _fill_coverages(rows: list[Record], cell: str) -> None:
    for row in rows:
        row.cells["coverage"] = cell


def _warn_of_complements(sheet: Sheet, file: str) -> None:
    if lines := [row.line for row in sheet.rows if COMPLEMENT.fullmatch(row.cells["coverage"])]:
        place = f"{file}, {lines_in_words(lines)}"
        sheet.warnings.append(f"A coverage such as 1-0.1 is read as a difference, not as a range: {place}.")
