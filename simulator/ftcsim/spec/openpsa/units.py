"""The units of time in a tree's arithmetic, followed from their declarations to wherever they meet.

The format lets a file declare units, but does not say that they are converted, and files often convert by
hand. So ftcsim converts no parameter. It refuses arithmetic that mixes two units with no factor between them.

A unit is kept as the power of each base: a rate per year is {"years": -1}, and a plain number is {}.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ftcsim.spec.model.tree import Step, Tree
from ftcsim.spec.openpsa.functions import DEVIATES
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

Unit = Mapping[str, int]

TIME_UNITS: dict[str, Unit] = {
    "hours": {"hours": 1},
    "hours-1": {"hours": -1},
    "years": {"years": 1},
    "years-1": {"years": -1},
    "fit": {"fit": -1},
}
PLAIN_UNITS = ("bool", "int", "float", "demands")
# Any other operation gives a plain number, but for products and quotients.
KEEP_THEIR_UNIT = {
    *("add", "sub", "neg", "abs", "mod", "min", "max", "mean", "floor", "ceil", "ite", "pow", "sqrt"),
    *DEVIATES,
}
HOURS_PER_FIT = 1e9
CONVERSIONS = (HOURS_PER_YEAR, HOURS_PER_FIT, HOURS_PER_FIT / HOURS_PER_YEAR)
ROUNDING = 0.005  # by which a file's factor may differ from one of those, as 8,766 h in a year does


def is_in_hours(unit: str) -> bool:
    """Return whether a declared unit is hours or per hour, or has nothing to do with time."""
    return set(TIME_UNITS.get(unit, ())) <= {"hours"}


def check_units(tree: Tree, declared: Mapping[int, str], values: Sequence[Any]) -> None:
    """Refuse a tree in which two units of time meet. `declared` has the units of some steps, by number."""
    units: list[Unit] = []
    for number, step in enumerate(tree.steps):
        given = [units[earlier] for earlier in step.arguments]
        if step.operation in ("mul", "div"):
            unit = _of_product(step, given, [values[earlier] for earlier in step.arguments])
        else:
            _check_agree(step, given, f"<{step.operation}>")
            unit = next(filter(None, given), {}) if step.operation in KEEP_THEIR_UNIT else {}
        if number in declared:
            own = TIME_UNITS[declared[number]]
            _check_agree(step, [unit, own], f"the value that is declared in {declared[number]}")
            unit = own
        units.append(unit)
    for number in tree.chances:
        _check_agree(tree.steps[number], [units[number]], "the probability")


def _of_product(step: Step, units: Sequence[Unit], values: Sequence[Any]) -> Unit:
    """Return the unit of a product or a quotient. One that converts by hand has no known unit."""
    powers: Counter[str] = Counter()
    for place, unit in enumerate(units):
        if step.operation == "div" and place > 0:
            powers.subtract(unit)
        else:
            powers.update(unit)
    plain = [
        abs(float(value))
        for value, unit in zip(values, units, strict=True)
        if not unit and np.ndim(value) == 0
    ]
    if any(map(_is_conversion, [*plain, math.prod(plain)])):
        return {}
    return {base: power for base, power in powers.items() if power}


def _is_conversion(factor: float) -> bool:
    return any(abs(factor / each - 1) < ROUNDING or abs(factor * each - 1) < ROUNDING for each in CONVERSIONS)


def _check_agree(step: Step, units: Sequence[Unit], subject: str) -> None:
    bases = sorted({base for unit in units for base in unit})
    if len(bases) > 1:
        raise step.refuse(
            f"{subject} mixes {' and '.join(bases)}; give all its parts in hours, or convert one by a factor "
            "such as 8760 or 1e-9"
        )
