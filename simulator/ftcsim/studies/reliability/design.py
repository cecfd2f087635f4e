"""Design questions: which value meets a target, and which parameters matter most."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction

from ftcsim.errors import InputError, TooBigError
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.model.model import Model
from ftcsim.spec.reading.quantity import TIME, Quantity, spell
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.exact import doubts, figure, solver_for
from ftcsim.studies.reliability.sweep import at_point, labels
from ftcsim.studies.result import Data, finite
from ftcsim.studies.verdict import PrintedFigure

WIDEST = 60  # doublings or halvings, from the file's value
PART_CYCLE_MATTERS = 1.01
STEP = 1e-4  # relative, for derivatives


@working_on("Solving")
def answers(
    models: Sequence[Model],
    measure: str,
    time: str | None,
    unknown: str | None,
    goal: PrintedFigure | None,
    ranks: bool,
) -> Data:
    data: Data = {"solutions": [], "rankings": [], "notes": [], "warnings": []}
    for name, model in zip(labels(models), models, strict=True):
        source = {"source": name}
        if unknown and goal:
            with working_on(f"Searching for {unknown}"):
                found = solve(model, unknown, measure, goal.value, time)
            data["solutions"].append({**source, "parameter": unknown, "target": goal.text, **found})
            if found["text"]:
                solved, hours = at_point(model, {unknown: found["text"]}, time, measure)
                there = figure(solver_for(solved), measure, hours)
                data["warnings"] += doubts([(measure, there)])
                if (banded := _banded(there, measure)) > PART_CYCLE_MATTERS * (there["exact"] or math.inf):
                    whole = solve(model, unknown, measure, goal.value, time, over_whole_cycles=True)
                    data["solutions"][-1]["over_whole_cycles"] = whole
                    data["warnings"].append(
                        f"At that {unknown}, the {measure} over whole test cycles is {banded:.4g}, and a SIL "
                        f"band rests on that. There the target needs {unknown} = {whole['text'] or '?'}."
                    )
            if measure in ("availability", "unavailability") and model.schedules:
                data["notes"].append(
                    f"The {measure} jumps at each proof test, so this is one crossing of many."
                )
        if ranks:
            with working_on("Ranking the parameters"):
                rows, notes = rank(model, measure, time)
            data["rankings"].append({**source, "parameters": rows})
            data["notes"] += notes
    return data


def _banded(found: Data, measure: str) -> float:
    """The value on which its band rests, if that is of this very measure."""
    basis = found.get("sil_basis", {})
    return (basis["value"] if basis.get("measure") == measure else None) or found["exact"] or 0.0


def solve(
    model: Model, name: str, measure: str, target: float, time: str | None, over_whole_cycles: bool = False
) -> Data:
    """The crossing that is nearest the file's own value, searched for in both directions."""
    from scipy import optimize

    start = _value_of(model, name, time, measure)
    # Near 1, a measure's complement keeps the digits.
    small, small_target = (
        (COMPLEMENTS[measure], 1 - target) if measure in COMPLEMENTS and target > 0.5 else (measure, target)
    )
    value_at = _function(model, name, start.dimension, small, time, over_whole_cycles)
    origin = float(start.value) or 1e-3
    if origin < 0 or _is_count(value_at, origin):
        raise InputError(
            f"--solve {name}: is not a positive, continuous value; use --vary to list its values"
        )

    def excess(log_value: float) -> float:
        return min(value_at(math.exp(log_value)), 1e300) - small_target

    is_above = excess(math.log(origin)) > 0
    fronts = {step: math.log(origin) for step in (math.log(2), -math.log(2))}
    for _ in range(2 * WIDEST):
        for step, place in list(fronts.items()):
            del fronts[step]
            try:
                has_crossed = (excess(place + step) > 0) != is_above
            except InputError:  # past what the model allows, such as a coverage of 1: creep up to it
                fronts |= {step / 2: place} if abs(step) > 1e-13 else {}
                continue
            if has_crossed:
                value = math.exp(optimize.brentq(excess, place, place + step, xtol=1e-13))
                reached = _function(model, name, start.dimension, measure, time, over_whole_cycles)(value)
                return {
                    "value": value,
                    "text": spell(Quantity(Fraction(value), start.dimension)),
                    "reached": finite(reached),
                }
            if abs(place + step - math.log(origin)) < WIDEST * math.log(2):
                fronts[step] = place + step
    return {"value": None, "text": None, "reached": None}


def rank(model: Model, measure: str, time: str | None) -> tuple[list[Data], list[str]]:
    """By elasticity: the relative change of the measure, over that of the parameter."""
    if not model.origin.parameters:
        raise InputError(
            f"--rank: {model.origin.document.name} has no [parameters]; name the values to compare there"
        )
    rows, left_out, coarse = [], [], []
    for name, quantity in model.origin.parameters.items():
        value, value_at = float(quantity.value), _function(model, name, quantity.dimension, measure, time)
        slopes = _slopes(value_at, value, 1 + STEP)
        if slopes and not math.isclose(slopes[0], slopes[-1], rel_tol=0.05, abs_tol=1e-3):
            # A kink or a jump, as where a proof test falls exactly at t. The trend says more.
            slopes = _slopes(value_at, value, 2.0)
            coarse.append(name)
        if slopes:
            rows.append(
                {"parameter": name, "value": spell(quantity), "elasticity": sum(slopes) / len(slopes)}
            )
        else:
            left_out.append(name)
    notes = [
        f"{text}: {', '.join(names)}."
        for text, names in (
            ("Not ranked, being zero, whole numbers or unused", left_out),
            ("Ranked by the trend from half to twice the value, as the measure is not smooth in", coarse),
        )
        if names
    ]
    return sorted(rows, key=lambda row: -abs(row["elasticity"])), notes


def _slopes(value_at: Callable[[float], float], value: float, factor: float) -> list[float]:
    """On logarithmic axes, to each side that the model allows."""
    heights = {}
    for step in (1 / factor, 1.0, factor) if value else ():
        with suppress(InputError):
            if 0 < (found := value_at(value * step)) < math.inf:
                heights[step] = math.log(found)
    centre = heights.pop(1.0, None)
    return [] if centre is None else [(height - centre) / math.log(step) for step, height in heights.items()]


def _value_of(model: Model, name: str, time: str | None, measure: str) -> Quantity:
    if name in model.origin.parameters:
        return model.origin.parameters[name]
    if name != "time":
        raise InputError(
            f"--solve {name}: no such parameter; use one of {', '.join(['time', *model.origin.parameters])}"
        )
    return Quantity(
        Fraction(at_point(model, {}, time or ("1 h" if model.mission is None else None), measure)[1]), TIME
    )


def _function(
    model: Model, name: str, dimension: int, measure: str, time: str | None, over_whole_cycles: bool = False
) -> Callable[[float], float]:
    def value_at(value: float) -> float:
        quantity = Quantity(Fraction(value), dimension)
        changed, hours = at_point(
            model, {name: quantity if name in model.origin.parameters else f"{value!r} h"}, time, measure
        )
        solver = solver_for(changed)
        if over_whole_cycles:
            return _banded(figure(solver, measure, hours), measure)
        return solver.measure(measure, hours)

    return value_at


def _is_count(value_at: Callable[[float], float], value: float) -> bool:
    try:
        value_at(value * (1 - STEP))
    except TooBigError:
        raise
    except InputError as error:
        if "whole number" not in str(error):
            raise
        return True
    return False
