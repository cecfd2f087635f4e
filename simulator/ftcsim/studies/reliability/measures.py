"""Which measures of a model are computed, and at what time."""

import math
from collections.abc import Sequence

from ftcsim.errors import InputError, Problem
from ftcsim.spec.measures import AVERAGES, COUNTED, LONG_RUN, MEANINGS, chosen
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.tree import Tree
from ftcsim.spec.reading.quantity import duration

TRIP_RATE = "spurious_trip_rate_per_h"
LISTS_NEEDED = {
    "hazard_frequency_per_h": "hazards = { NAME = [states] }",
    "failure_on_demand": "demands = { met = [states], failed = [states] }",
}


def measures_for(model: Model, asked: Sequence[str], claimed: Sequence[str] = ()) -> tuple[str, ...]:
    """Return the measures to compute, in the standard order, and refuse any that the model does not define.

    With none asked for, they are those that mean something for this model. Those claimed are always among
    them.
    """
    if model.tree:
        return _measures_for_tree(model.tree, asked, claimed)
    is_dangerous = model.down_is in (None, "dangerous")
    applies = {
        "risk_reduction_factor": is_dangerous,
        "pfh_per_h": is_dangerous,
        TRIP_RATE: has_spurious_trips(model),
        "hazard_frequency_per_h": any(chain.hazard_states is not None for chain in model.counting_chains),
        "failure_on_demand": any(chain.demands for chain in model.counting_chains),
    }
    for name in (*asked, *claimed):
        if name in COUNTED and not applies[name]:
            fix = f"give a chain that `up` uses {LISTS_NEEDED[name]}, or run `ftcsim mission` on a scenario"
            if model.trip:
                fix = "it is of the trip's groups alone, so run `ftcsim mission` on this file"
            message = f"this model does not define {name}; {fix}"
            raise InputError(Problem(message, model.origin.document.name))
    usual = [name for name in MEANINGS if applies.get(name, True)]
    return chosen([*(asked or usual), *claimed])


def _measures_for_tree(tree: Tree, asked: Sequence[str], claimed: Sequence[str]) -> tuple[str, ...]:
    at_a_time = ["unavailability", "availability"]
    averages = ["mean_unavailability", "risk_reduction_factor"]
    defined = at_a_time + averages if tree.depends_on_time else at_a_time
    for name in (*asked, *claimed):
        if name not in defined:
            message = f"this fault tree does not define {name}; use one of {', '.join(defined)}"
            raise InputError(Problem(message, tree.file))
    usual = defined if tree.schedules else at_a_time
    return chosen([*(asked or usual), *claimed])


def has_spurious_trips(model: Model) -> bool:
    """Return whether anything in the model can trip the plant with no demand."""
    return bool(model.tripping) or model.down_is == "spurious"


def simulated_measures_for(
    model: Model, asked: Sequence[str], claimed: Sequence[str] = ()
) -> tuple[str, ...]:
    """Return the measures for a Monte Carlo run, and refuse any that only the exact solution gives."""
    measures = measures_for(model, asked, claimed)
    for name in (*asked, *claimed):
        if name in COUNTED:
            message = (
                f"{name} of a model is solved exactly, and cannot be simulated; use `ftcsim analyze`, or "
                "`ftcsim sweep` on a Markov model with no --trials or --precision"
            )
            raise InputError(Problem(message, model.origin.document.name))
    return tuple(name for name in measures if name not in COUNTED)


def mission_time(model: Model, time: str | None, measures: Sequence[str]) -> float:
    """Return the time of the measures in hours: `time` if it is given, and else the model's mission.

    With neither it is NaN, which only the long-run measures allow.
    """
    if time is not None:
        hours = duration(time, "--time", may_be_zero=True)
        if not defined_at(measures, hours):
            raise InputError(f"--time: must be above zero for {measures[0]}, which is an average over it")
        return hours
    if model.mission is None and any(name not in LONG_RUN for name in measures):
        message = 'is missing; add it, as in mission = "1 yr", or give --time'
        raise InputError(Problem(message, model.origin.document.name, key="mission"))
    return model.mission or math.nan


def defined_at(measures: Sequence[str], hours: float) -> tuple[str, ...]:
    """Return those of the measures that have a value at this time. A time of 0 has no averages."""
    if hours == 0:
        return tuple(name for name in measures if name not in AVERAGES)
    return tuple(measures)
