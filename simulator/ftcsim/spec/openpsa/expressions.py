"""From the elements of expressions to numbered steps of arithmetic."""

import math
import re
from collections.abc import Mapping

from ftcsim.spec.model.tree import MISSION_TIME, Step
from ftcsim.spec.openpsa.definitions import Definition
from ftcsim.spec.openpsa.elements import Element
from ftcsim.spec.openpsa.functions import BUILT_INS, FUNCTIONS
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR, LONGEST_NUMERAL

# For each unit that has to do with time: the unit of time that it goes with.
TIME_BASES = {"hours": "hours", "hours-1": "hours", "years": "years", "years-1": "years", "fit": "fit"}
PLAIN_UNITS = ("bool", "int", "float", "demands")
TRUTHS = {"true": True, "1": True, "false": False, "0": False}
NUMERAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def truth(element: Element) -> bool:
    """Return the value of a <constant> or a <bool>."""
    element.takes(0)
    if element["value"].lower() not in TRUTHS:
        raise element.refuse(f"'{element['value']}' is no truth value; write true or false")
    return TRUTHS[element["value"].lower()]


def whole(element: Element, key: str, least: int, most: int) -> int:
    """Return an attribute that must be a whole number from `least` to `most`."""
    if not (re.fullmatch("[0-9]{1,9}", element[key]) and least <= int(element[key]) <= most):
        raise element.refuse(
            f'<{element.tag}> has {key}="{element[key]}"; give a whole number from {least} to {most}'
        )
    return int(element[key])


class Expressions:
    """The steps of one tree, so far. A method that adds steps returns the number of its result."""

    def __init__(self, targets: Mapping[Element, Definition]) -> None:
        self.steps: list[Step] = []
        self.parameters: dict[Definition, int] = {}  # the step for each one's value
        self._targets = targets
        self._owner = ""
        self._file = ""
        self._line = 0

    def begin(self, definition: Definition) -> None:
        """Make this definition the owner of the steps that follow, which their errors name."""
        self._owner = definition.name
        self._move_to(definition.element)

    def step(self, operation: str, *arguments: int, value: float = 0.0) -> int:
        """Add an operation on earlier steps."""
        self.steps.append(Step(operation, arguments, self._owner, self._file, self._line, value))
        return len(self.steps) - 1

    def number(self, value: float) -> int:
        """Add a constant."""
        return self.step("float", value=value)

    def complement(self, step: int) -> int:
        """Add 1 minus an earlier step."""
        return self.step("sub", self.number(1), step)

    def read(self, element: Element) -> int:
        """Add the steps of an expression."""
        self._move_to(element)
        tag = element.tag
        if tag in ("bool", "constant"):
            return self.number(float(truth(element)))
        if tag in ("float", "int"):
            return self.number(_number(element))
        if tag == "parameter":
            self._time_base(element)  # which checks its unit
            return self.parameters[self._targets[element]]
        if tag == MISSION_TIME:
            element.takes(0)
            return self.step(tag, value=HOURS_PER_YEAR if self._time_base(element) == "years" else 1.0)
        if tag == "switch":
            return self._switch(element)
        if tag in FUNCTIONS:
            return self._function(element)
        raise element.refuse(f'<{tag}> is not an expression; give a number, as in <float value="0.01"/>')

    def _move_to(self, element: Element) -> None:
        self._file = element.file
        self._line = element.line

    def _switch(self, element: Element) -> int:
        """Nest the cases as if-then-else, from the last outward, so that the first that holds decides."""
        *cases, default = element.takes()
        result = self.read(default)
        for case in reversed(cases):
            if case.tag != "case":
                fix = "a <switch> holds cases, and then a default"
                raise case.refuse(f"<{case.tag}> cannot stand here; {fix}")
            condition, value = case.takes(2)
            result = self.step("ite", self.read(condition), self.read(value), result)
        return result

    def _function(self, element: Element) -> int:
        children = element.takes(*FUNCTIONS[element.tag].counts)
        if element.tag in BUILT_INS:
            bases = {base for child in children if (base := self._time_base(child))}
            if len(bases) > 1:
                mixed = " and ".join(sorted(bases))
                raise element.refuse(f"<{element.tag}> mixes {mixed}; give all its arguments in hours")
        arguments = [self.read(child) for child in children]
        self._move_to(element)
        return self.step(element.tag, *arguments)

    def _time_base(self, element: Element) -> str | None:
        """Return the unit of time that a parameter or the mission time is declared in, if any."""
        defined_in = None
        if element in self._targets:
            defined_in = self._targets[element].element.attributes.get("unit")
        default = "hours" if element.tag == MISSION_TIME else defined_in
        unit = element.attributes.get("unit", default)
        if unit is None:
            return None
        known = (*TIME_BASES, *PLAIN_UNITS)
        if unit not in known:
            raise element.refuse(f"'{unit}' is not a unit; use one of {', '.join(known)}")
        if defined_in and unit != defined_in:
            raise element.refuse(f"'{element['name']}' is defined in {defined_in}, not {unit}; correct one")
        return TIME_BASES.get(unit)


def _number(element: Element) -> float:
    element.takes(0)
    text = element["value"]
    if len(text) > LONGEST_NUMERAL or not NUMERAL.fullmatch(text) or math.isinf(float(text)):
        raise element.refuse(f"'{text[:30]}' is not a number; write one with a point, as in 1.5e-4")
    return float(text)
