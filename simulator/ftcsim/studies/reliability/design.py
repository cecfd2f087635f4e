"""Design questions: which value of a parameter meets a target, and which parameters matter most.

Both treat the exact measure as a function of one parameter, on a logarithmic axis, since rates and times span
many decades. To meet a target, the search doubles and halves the file's value until the measure crosses the
target, and then closes in by Brent's method. To rank a parameter, it takes the slope at the file's value.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import zip_longest

from ftcsim.errors import InputError, TooBigError
from ftcsim.results.common import MeasureFigure, finite
from ftcsim.results.sweep import Crossing, DesignAnswers, Elasticity, Ranking, Solution
from ftcsim.spec.measures import COMPLEMENTS
from ftcsim.spec.model.model import Model
from ftcsim.spec.reading.quantity import TIME, Quantity, spell
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.axes import at_point, source_labels
from ftcsim.studies.reliability.doubts import doubts
from ftcsim.studies.reliability.exact import exact_figure, solver_for
from ftcsim.studies.verdict import PrintedFigure

DOUBLING = math.log(2)
MOST_DOUBLINGS = 60  # or halvings, from the file's value
START_FOR_ZERO = 1e-3  # a logarithmic search cannot start from 0
LOG_TOLERANCE = 1e-13
REACH = 16  # a step is taken to change the measure by at most so many times what the last one's slope gives
HUGE = 1e300  # in place of an infinite measure, with which Brent's method cannot interpolate
PART_CYCLE_MATTERS = 1.01  # where whole test cycles raise the measure by this factor
NUDGE = 1e-4  # relative, for derivatives

Function = Callable[[float], float]
Bracket = tuple[float, float]


@working_on("Solving")
def answers(
    models: Sequence[Model],
    measure: str,
    time: str | None,
    unknown: str | None,
    target: PrintedFigure | None,
    with_ranking: bool,
) -> DesignAnswers:
    """For each model, solve for the parameter `unknown` if one is given, and rank all if that is asked."""
    found = DesignAnswers(solutions=[], rankings=[], notes=[], warnings=[])
    for source, model in zip(source_labels(models), models, strict=True):
        if unknown and target:
            _add_solution(found, source, model, measure, time, unknown, target)
        if with_ranking:
            with working_on("Ranking the parameters"):
                _add_ranking(found, source, model, measure, time)
    return found


def _add_solution(
    found: DesignAnswers,
    source: str,
    model: Model,
    measure: str,
    time: str | None,
    unknown: str,
    target: PrintedFigure,
) -> None:
    with working_on(f"Searching for {unknown}"):
        crossing = solve(model, unknown, measure, target.value, time)
    solution = Solution(
        source=source,
        parameter=unknown,
        target=target.text,
        value=crossing["value"],
        text=crossing["text"],
        reached=crossing["reached"],
    )
    found["solutions"].append(solution)
    if crossing["text"]:
        solved, hours = at_point(model, {unknown: crossing["text"]}, time, measure)
        figure = exact_figure(solver_for(solved), measure, hours)
        found["warnings"] += doubts([(measure, figure)])
        banded = _banded_value(figure, measure)
        if figure["exact"] and banded > PART_CYCLE_MATTERS * figure["exact"]:
            stricter = solve(model, unknown, measure, target.value, time, over_whole_cycles=True)
            solution["over_whole_cycles"] = stricter
            needed = f"{unknown} = {stricter['text']}"
            advice = f"the target needs {needed}" if stricter["text"] else f"no {unknown} meets the target"
            found["warnings"].append(
                f"At that {unknown}, the {measure} over whole test cycles is {banded:.4g}, and a SIL "
                f"band rests on that. There {advice}."
            )
    if measure in ("availability", "unavailability") and model.schedules:
        found["notes"].append(f"The {measure} jumps at each proof test, so this is one crossing of many.")


def _banded_value(figure: MeasureFigure, measure: str) -> float:
    """Return the value of a measure on which its SIL band rests, or else its exact value."""
    basis = figure.get("sil_basis")
    if basis and basis["measure"] == measure and basis["value"]:
        return basis["value"]
    return figure["exact"] or 0.0


def solve(
    model: Model, name: str, measure: str, target: float, time: str | None, over_whole_cycles: bool = False
) -> Crossing:
    """Find the value of the parameter `name`, nearest the file's own, at which `measure` meets `target`."""
    from scipy import optimize

    own = _value_of(model, name, time, measure)
    if measure in COMPLEMENTS and target > 0.5:  # near 1, only the complement keeps the digits
        searched, searched_target = COMPLEMENTS[measure], 1 - target
    else:
        searched, searched_target = measure, target
    value_at = _measure_as_function(model, name, own.dimension, searched, time, over_whole_cycles)
    start = float(own.value) or START_FOR_ZERO
    if start < 0 or _is_count(value_at, start):
        raise InputError(
            f"--solve {name}: is not a positive, continuous value; use --vary to list its values"
        )

    def excess(log_value: float) -> float:
        return min(value_at(math.exp(log_value)), HUGE) - searched_target

    bracket = _nearest_bracket(excess, math.log(start))
    if bracket is None:
        return Crossing(value=None, text=None, reached=None)
    value = math.exp(optimize.brentq(excess, *bracket, xtol=LOG_TOLERANCE))
    measure_at = _measure_as_function(model, name, own.dimension, measure, time, over_whole_cycles)
    return Crossing(
        value=value, text=spell(Quantity(Fraction(value), own.dimension)), reached=finite(measure_at(value))
    )


def _nearest_bracket(excess: Function, start: float) -> Bracket | None:
    """Step up and down from `start` in turn, and return the first step over which `excess` changes sign."""
    at_start = excess(start)
    searches = [_steps(excess, start, at_start, step) for step in (DOUBLING, -DOUBLING)]
    for brackets in zip_longest(*searches):
        for bracket in brackets:
            if bracket:
                return bracket
    return None


def _steps(excess: Function, start: float, at_start: float, step: float) -> Iterator[Bracket | None]:
    """Go one way from `start`. Yield None for each step, and then that over which `excess` changes sign.

    Where a step goes past what the model allows, such as a coverage of 1, shorter ones creep up to there.
    Next to a limit of size each step is very slow, so there they go on only while the target is within reach.
    """
    place = start
    at_place = at_start
    slope = math.inf  # of the last step
    while abs(step) > LOG_TOLERANCE and abs(place - start) < MOST_DOUBLINGS * DOUBLING:
        try:
            ahead = excess(place + step)
        except InputError as error:
            if isinstance(error, TooBigError) and abs(at_place) > REACH * abs(slope * step):
                return
            step /= 2
        else:
            if (ahead > 0) != (at_start > 0):
                yield place, place + step
                return
            slope = (ahead - at_place) / step
            place += step
            at_place = ahead
        yield None


def _add_ranking(found: DesignAnswers, source: str, model: Model, measure: str, time: str | None) -> None:
    """Rank a model's parameters by elasticity: the relative change of the measure, over their own."""
    if not model.origin.parameters:
        raise InputError(
            f"--rank: {model.origin.document.name} has no [parameters]; name the values to compare there"
        )
    ranked = []
    left_out = []
    not_smooth = []
    for name, quantity in model.origin.parameters.items():
        value = float(quantity.value)
        value_at = _measure_as_function(model, name, quantity.dimension, measure, time)
        slopes = _slopes(value_at, value, 1 + NUDGE)
        if slopes and not math.isclose(slopes[0], slopes[-1], rel_tol=0.05, abs_tol=1e-3):
            # A kink or a jump, as where a proof test falls exactly at t. The trend says more.
            slopes = _slopes(value_at, value, 2.0)
            not_smooth.append(name)
        if slopes:
            elasticity = sum(slopes) / len(slopes)
            ranked.append(Elasticity(parameter=name, value=spell(quantity), elasticity=elasticity))
        else:
            left_out.append(name)
    ranked.sort(key=lambda each: abs(each["elasticity"]), reverse=True)
    found["rankings"].append(Ranking(source=source, parameters=ranked))
    if left_out:
        found["notes"].append(f"Not ranked, being zero, whole numbers or unused: {', '.join(left_out)}.")
    if not_smooth:
        found["notes"].append(
            "Ranked by the trend from half to twice the value, as the measure is not smooth in: "
            f"{', '.join(not_smooth)}."
        )


def _slopes(value_at: Function, value: float, factor: float) -> list[float]:
    """Return the slopes on logarithmic axes, down and up by `factor`, as far as the model allows each."""
    if value == 0:
        return []
    heights = {}
    for ratio in (1 / factor, 1.0, factor):
        with suppress(InputError):
            found = value_at(value * ratio)
            if 0 < found < math.inf:
                heights[ratio] = math.log(found)
    centre = heights.pop(1.0, None)
    if centre is None:
        return []
    return [(height - centre) / math.log(ratio) for ratio, height in heights.items()]


def _value_of(model: Model, name: str, time: str | None, measure: str) -> Quantity:
    """Return the value that a parameter, or the time, has before the search."""
    if name in model.origin.parameters:
        return model.origin.parameters[name]
    if name != "time":
        raise InputError(
            f"--solve {name}: no such parameter; use one of {', '.join(['time', *model.origin.parameters])}"
        )
    if not time:
        time = "1 h" if model.mission is None else None  # any time will do to start from
    _, hours = at_point(model, {}, time, measure)
    return Quantity(Fraction(hours), TIME)


def _measure_as_function(
    model: Model, name: str, dimension: int, measure: str, time: str | None, over_whole_cycles: bool = False
) -> Function:
    """Return the exact measure as a function of the parameter `name`, or of the time in hours."""

    def value_at(value: float) -> float:
        is_parameter = name in model.origin.parameters
        setting = Quantity(Fraction(value), dimension) if is_parameter else f"{value!r} h"
        changed, hours = at_point(model, {name: setting}, time, measure)
        solver = solver_for(changed)
        if over_whole_cycles:
            return _banded_value(exact_figure(solver, measure, hours), measure)
        return solver.measure(measure, hours)

    return value_at


def _is_count(value_at: Function, value: float) -> bool:
    """Return whether the model takes a parameter as a whole number, by trying a value that is not one."""
    try:
        value_at(value * (1 - NUDGE))
    except TooBigError:
        raise
    except InputError as error:
        if "whole number" not in str(error):
            raise
        return True
    return False
