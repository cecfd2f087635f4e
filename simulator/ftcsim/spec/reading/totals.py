"""Rows of totals, which would count a table's figures twice.

A row is a total if its label says just that, or if it has the word and its figure is the sum of the others.
So a part called "total-pressure sensor" is still counted.
"""

import math
import re

from ftcsim.errors import Problem
from ftcsim.spec.reading.cells import leading_number
from ftcsim.spec.reading.sheet import Sheet

TOTAL = r"(?:(?:sub-?|grand )?totals?\b|sum\b|[합총소]계)"
MENTIONS_TOTAL = re.compile(rf"\b{TOTAL}", re.IGNORECASE)
IS_TOTAL = re.compile(
    rf"{TOTAL}\s*($|[:=(\[]|\W*$|(per|of|for|all|failures?|faults?|rates?|lambda|λ|fit|count)\b)",
    re.IGNORECASE,
)
ROUNDING = 1e-3  # by which a printed total may miss the sum
MOST_NOTES = 10


def find_totals(sheet: Sheet, suspects: dict[int, str], summed: str, file: str) -> list[Problem]:
    """Return a problem for each suspect row that is a total, and note on the sheet that the others count.

    `suspects` has the label of each row that mentions a total, by its line. `summed` is the column to add up.
    """
    if not suspects:
        return []
    values = {row.line: leading_number(row.cells.get(summed, "")) or 0.0 for row in sheet.rows}
    counts = {row.line: leading_number(row.cells.get("count", "")) or 1.0 for row in sheet.rows}
    others = [line for line in values if line not in suspects]
    sums = []
    if len(others) > 1:
        sums.append(sum(values[line] for line in others))
        sums.append(sum(values[line] * counts[line] for line in others))
    problems = []
    for line, label in suspects.items():
        adds_up = any(total != 0 and math.isclose(values[line], total, rel_tol=ROUNDING) for total in sums)
        if adds_up or IS_TOTAL.match(label):
            message = "is a total, which would be counted twice; remove the row, or rename it"
            problems.append(Problem(message, file, line))
        elif len(sheet.notes) < MOST_NOTES:
            note = f"'{label[:60]}' at line {line} of {file} is counted, and not taken for a total."
            sheet.notes.append(note)
    return problems
