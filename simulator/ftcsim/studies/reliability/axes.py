"""The axes of a sweep: their values, and a model at one point of them."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from ftcsim.errors import InputError
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.spec import limits
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.model_file import at_values
from ftcsim.spec.reading.quantity import TIME, UNITS, Quantity, evaluate, spell
from ftcsim.studies.reliability.measures import measures_for, mission_time

Axis = str | Sequence[object]
"""A list of values, "a,b,c", or "first:last:count" with ":log" after it for equal ratios."""

Point = Mapping[str, object]
"""A value for each varied parameter."""

SHORT_TIME = 10 * UNITS["min"].value  # an axis of shorter times is in seconds
SWITCHES = {"true": True, "false": False}
RANGE = re.compile(r"(?P<first>[^:]+):(?P<last>[^:]+):\s*(?P<count>[0-9]{1,9})\s*(?P<log>:\s*log\s*)?")


def axis_values(name: str, axis: Axis, is_of_scenario: bool = False) -> list[object]:
    """Return the values of the axis that varies the parameter `name`."""
    if not isinstance(axis, str):
        return [value.item() if isinstance(value, np.generic) else value for value in axis]
    if ":" in axis:
        return _range_values(name, axis, is_of_scenario)
    words = [word.strip() for word in axis.split(",")]
    return [SWITCHES.get(word.lower(), word) for word in words]


def _range_values(name: str, axis: str, is_of_scenario: bool) -> list[object]:
    match = RANGE.fullmatch(axis)
    if not match or not 2 <= int(match["count"]) <= limits.SWEEP_POINTS:
        raise InputError(
            f'--vary {name}: write "a,b,c" or "first:last:count", with 2 to {limits.SWEEP_POINTS:,} points'
        )
    try:
        first = evaluate(match["first"])
        last = evaluate(match["last"])
    except InputError as error:
        raise InputError(f"--vary {name}: {error}") from None
    if first.dimension != last.dimension or (match["log"] and min(first.value, last.value) <= 0):
        raise InputError(
            f"--vary {name}: give both ends the same kind of unit, and keep them above 0 for log"
        )
    spaced = np.geomspace if match["log"] else np.linspace
    values = spaced(float(first.value), float(last.value), int(match["count"]))
    if is_of_scenario and first.dimension == TIME and values.max() < SHORT_TIME:
        return [f"{3600 * value:.7g} s" for value in values]  # rounded as hours, it could gain a sample
    return [spell(Quantity(Fraction(f"{value:.7g}"), first.dimension)) for value in values]


def at_point(model: Model, point: Point, time: str | None, measure: str) -> tuple[Model, float]:
    """Return the model with the values of a point, and the time of the measure there in hours.

    An axis called "time" takes the place of `time`, unless the model has a parameter of that name.
    """
    changes = dict(point)
    if "time" in changes and "time" not in model.origin.parameters:
        time = str(changes.pop("time"))
    changed = at_values(model, changes)
    return changed, mission_time(changed, time, measures_for(changed, [measure]))


def source_labels(sources: Sequence[Model | Scenario]) -> list[str]:
    """Return a distinct label for each source: its file's name, or else its title, or else a number."""
    names = [source.origin.document.name for source in sources]
    titles = [source.title for source in sources]
    for labels in (names, titles):
        if all(labels) and len(set(labels)) == len(sources):
            return labels
    return [f"{name} {number}" for number, name in enumerate(names, 1)]
