"""From the elements of expressions to numbered steps of arithmetic."""

import math
import re
from collections.abc import Mapping

from ftcsim.spec.model.tree import MISSION_TIME, Step
from ftcsim.spec.openpsa.definitions import Definition
from ftcsim.spec.openpsa.elements import Element
from ftcsim.spec.openpsa.functions import FUNCTIONS
from ftcsim.spec.openpsa.units import PLAIN_UNITS, TIME_UNITS
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR, LONGEST_NUMERAL

HOURS_IN = {"hours": 1.0, "years": float(HOURS_PER_YEAR)}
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
        self.units: dict[int, str] = {}  # of the steps that are declared in a unit of time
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

    def declare(self, step: int, element: Element) -> int:
        """Note the unit that a parameter's definition, or a reference to it, gives to a step."""
        unit = element.attributes.get("unit")
        if unit is None or unit in PLAIN_UNITS:
            return step
        if unit not in TIME_UNITS:
            raise element.refuse(
                f"'{unit}' is not a unit; use one of {', '.join([*TIME_UNITS, *PLAIN_UNITS])}"
            )
        earlier = self.units.setdefault(step, unit)
        if TIME_UNITS[earlier].keys() != TIME_UNITS[unit].keys():
            raise element.refuse(
                f"'{element['name']}' is in {unit}, but its value is in {earlier}; convert it"
            )
        return step

    def read(self, element: Element) -> int:
        """Add the steps of an expression."""
        self._move_to(element)
        tag = element.tag
        if tag in ("bool", "constant"):
            return self.number(float(truth(element)))
        if tag in ("float", "int"):
            return self.number(_number(element))
        if tag == "parameter":
            return self._parameter(element)
        if tag == MISSION_TIME:
            return self._mission_time(element)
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
        arguments = [self.read(child) for child in children]
        self._move_to(element)
        return self.step(element.tag, *arguments)

    def _parameter(self, reference: Element) -> int:
        definition = self._targets[reference]
        defined_in = definition.element.attributes.get("unit")
        unit = reference.attributes.get("unit")
        if defined_in and unit not in (None, defined_in):
            raise reference.refuse(
                f"'{reference['name']}' is defined in {defined_in}, not {unit}; correct one"
            )
        return self.declare(self.parameters[definition], reference)

    def _mission_time(self, element: Element) -> int:
        element.takes(0)
        unit = element.attributes.get("unit", "hours")
        if unit not in HOURS_IN:
            raise element.refuse(f"the mission time cannot be in '{unit}'; use hours or years")
        step = self.step(MISSION_TIME, value=HOURS_IN[unit])
        self.units[step] = unit
        return step


def _number(element: Element) -> float:
    element.takes(0)
    text = element["value"]
    if len(text) > LONGEST_NUMERAL or not NUMERAL.fullmatch(text) or math.isinf(float(text)):
        raise element.refuse(f"'{text[:30]}' is not a number; write one with a point, as in 1.5e-4")
    return float(text)
