"""From the elements of expressions to numbered steps of arithmetic."""

import math
import re
from collections.abc import Mapping, Sequence

from ftcsim.spec.model.tree import Step
from ftcsim.spec.openpsa.definitions import Definition
from ftcsim.spec.openpsa.elements import Element
from ftcsim.spec.openpsa.operations import BUILT_INS, OPERATIONS
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR

BASES = {"hours": "hours", "hours-1": "hours", "years": "years", "years-1": "years", "fit": "fit"}
PLAIN_UNITS = ("bool", "int", "float", "demands")
TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def truth(element: Element) -> bool:
    element.takes(0)
    if element["value"].lower() not in TRUTHS:
        raise element.refuse(f"'{element['value']}' is no truth value; write true or false")
    return TRUTHS[element["value"].lower()]


def whole(element: Element, key: str, least: int, most: int) -> int:
    if not (re.fullmatch("[0-9]{1,9}", element[key]) and least <= int(element[key]) <= most):
        raise element.refuse(
            f'<{element.tag}> has {key}="{element[key]}"; give a whole number from {least} to {most}'
        )
    return int(element[key])


class Expressions:
    def __init__(self, targets: Mapping[Element, Definition]) -> None:
        self.targets = targets
        self.steps: list[Step] = []
        self.parameters: dict[Definition, int] = {}
        self.owner, self.line = "", 0

    def step(self, operation: str, *arguments: int, value: float = 0.0) -> int:
        self.steps.append(Step(operation, arguments, self.owner, self.line, value))
        return len(self.steps) - 1

    def number(self, value: float) -> int:
        return self.step("float", value=value)

    def read(self, element: Element) -> int:
        tag, self.line = element.tag, element.line
        if tag in ("float", "int", "bool"):
            return self.number(truth(element) if tag == "bool" else _number(element))
        if tag == "parameter":
            self.base(element)
            return self.parameters[self.targets[element]]
        if tag == "system-mission-time":
            element.takes(0)
            return self.step(tag, value=HOURS_PER_YEAR if self.base(element) == "years" else 1.0)
        if tag == "switch":
            *cases, otherwise = element.takes()
            result = self.read(otherwise)
            for case in reversed(cases):
                if case.tag != "case":
                    raise case.refuse(
                        f"<{case.tag}> cannot stand here; a <switch> holds cases, and then a default"
                    )
                result = self.step("ite", *map(self.read, case.takes(2)), result)
            return result
        if tag not in OPERATIONS:
            raise element.refuse(f'<{tag}> is not an expression; give a number, as in <float value="0.01"/>')
        children = element.takes(*OPERATIONS[tag][0])
        if tag in BUILT_INS and len(bases := set(filter(None, map(self.base, children)))) > 1:
            raise element.refuse(
                f"<{tag}> mixes {' and '.join(sorted(bases))}; give all its arguments in hours"
            )
        arguments = [self.read(child) for child in children]
        self.line = element.line
        return self.step(tag, *arguments)

    def base(self, element: Element) -> str | None:
        """The unit of time that a parameter or the mission time is declared in."""
        declared = self.targets[element].element.attributes.get("unit") if element in self.targets else None
        unit = element.attributes.get("unit", "hours" if element.tag == "system-mission-time" else declared)
        if unit is not None and unit not in (*BASES, *PLAIN_UNITS):
            raise element.refuse(f"'{unit}' is not a unit; use one of {', '.join((*BASES, *PLAIN_UNITS))}")
        if declared and unit != declared:
            raise element.refuse(f"'{element['name']}' is defined in {declared}, not {unit}; correct one")
        return BASES.get(unit or "")

    def shares(self, model: str, factors: Sequence[int], count: int) -> dict[int, int]:
        """For each size of common cause, the share of a member's probability that one such cause has."""
        if model == "phi-factor":
            return dict(enumerate(factors, 1))
        if model == "beta-factor":
            return {1: self.step("sub", self.number(1), factors[0]), count: factors[0]}
        if model == "MGL":
            rests = [*(self.step("sub", self.number(1), each) for each in factors), self.number(1)]
            totals = [self.step("mul", *factors[:at], rests[at]) for at in range(count)]
        else:
            weighted = [self.step("mul", self.number(size), each) for size, each in enumerate(factors, 1)]
            totals = [self.step("div", each, self.step("add", *weighted)) for each in weighted]
        return {
            at + 1: self.step("div", each, self.number(math.comb(count - 1, at)))
            for at, each in enumerate(totals)
        }


def _number(element: Element) -> float:
    element.takes(0)
    text = element["value"]
    if (
        not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text[:80])
        or len(text) > 80
        or math.isinf(float(text))
    ):
        raise element.refuse(f"'{text[:30]}' is not a number; write one with a point, as in 1.5e-4")
    return float(text)
