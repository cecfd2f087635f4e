"""What every result of a model has: its time, its measures, and the model as it was read."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ftcsim.errors import InputError, Problem
from ftcsim.spec.measures import (
    AVERAGES,
    COMPLEMENTS,
    COUNTED,
    CURVE_POINTS,
    CURVES,
    LONG_RUN,
    MEANINGS,
    RECIPROCALS,
    chosen,
)
from ftcsim.spec.model.group import Group
from ftcsim.spec.model.model import Chain, Model
from ftcsim.spec.model.structure import names, spell
from ftcsim.spec.reading.quantity import duration
from ftcsim.studies.reliability.bands import renewal_warnings
from ftcsim.studies.result import Data, finite

MOST_TEETH = 300
TRIP_RATE = "spurious_trip_rate_per_h"
LISTS_NEEDED = {
    "hazard_frequency_per_h": "hazards = { NAME = [states] }",
    "failure_on_demand": "demands = { met = [states], failed = [states] }",
}


def measures_for(model: Model, asked: Sequence[str], claimed: Sequence[str] = ()) -> tuple[str, ...]:
    """With none asked for, those that mean something for this model."""
    if tree := model.tree:
        defined = [
            "unavailability",
            "availability",
            *["mean_unavailability", "risk_reduction_factor"] * tree.depends_on_time,
        ]
        for name in (*asked, *claimed):
            if name not in defined:
                message = f"this fault tree does not define {name}; use one of {', '.join(defined)}"
                raise InputError(Problem(message, tree.file))
        return chosen([*(asked or (defined if tree.schedules else defined[:2])), *claimed])
    is_dangerous = model.down_is in (None, "dangerous")
    applies = {
        "risk_reduction_factor": is_dangerous,
        "pfh_per_h": is_dangerous,
        TRIP_RATE: bool(model.tripping) or model.down_is == "spurious",
        "hazard_frequency_per_h": any(chain.hazard_states is not None for chain in model.counting_chains),
        "failure_on_demand": any(chain.demands for chain in model.counting_chains),
    }
    for name in (*asked, *claimed):
        if name in COUNTED and not applies[name]:
            message = (
                f"this model does not define {name}; give a chain that `up` uses {LISTS_NEEDED[name]}, "
                "or run `ftcsim mission` on a scenario"
            )
            raise InputError(Problem(message, model.origin.document.name))
    return chosen([*(asked or (name for name in MEANINGS if applies.get(name, True))), *claimed])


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
    """In hours; NaN where no measure depends on it."""
    if time is not None:
        hours = duration(time, "--time", may_be_zero=True)
        if not timed(measures, hours):
            raise InputError(f"--time: must be above zero for {measures[0]}, which is an average over it")
        return hours
    if model.mission is None and not set(measures) <= set(LONG_RUN):
        message = 'is missing; add it, as in mission = "1 yr", or give --time'
        raise InputError(Problem(message, model.origin.document.name, key="mission"))
    return model.mission or math.nan


def timed(measures: Sequence[str], hours: float) -> tuple[str, ...]:
    return tuple(name for name in measures if hours or name not in AVERAGES)


def outline(model: Model, hours: float, measures: Sequence[str], are_all_needed: bool) -> Data:
    used, notes, warnings = model.without_unused(), [], list(model.warnings)
    is_on_demand = any(group.visits or group.can_trip or group.can_start_failed for group in used.groups)
    is_on_demand |= bool(model.tree and model.tree.schedules)
    is_safety_function = model.down_is == "dangerous" or (model.down_is is None and is_on_demand)
    has_safety = any(0 < block.fail_safe < 1 for block in used.blocks) or any(
        each.unsafe for each in used.chains
    )
    if averages := [name for name in measures if name not in timed(measures, hours)]:
        notes.append(f"A time of 0 has no average, so there is no {', '.join(averages)}.")
    if TRIP_RATE in measures and not model.tripping and model.down_is != "spurious":
        warnings.append(
            "The spurious-trip rate is 0 only because nothing here can trip. Give su, sd or "
            'shutdown_on_detection, or down_is = "spurious".'
        )
    shows_sil = are_all_needed or is_safety_function
    if shows_sil and "mean_unavailability" in timed(measures, hours):
        warnings += renewal_warnings(model)
    if any(group.has_outages for group in used.groups):
        notes.append(
            "Units under test are out of service, all at once unless they are staggered. Where that takes "
            "the system down, it counts in every measure but pfh_per_h."
        )
    return {
        "time_h": finite(hours),
        "measures": {},
        "notes": notes,
        "warnings": warnings,
        "model": {
            **_summary(model),
            "down_is": model.down_is,
            "blocks": [_describe(model, block) for block in model.blocks],
            "shows_safety": are_all_needed or has_safety,
            "shows_sil": shows_sil,
            "is_safety_function": is_safety_function,
        },
    }


def _summary(model: Model) -> Data:
    if not (tree := model.tree):
        return {"up": spell(model.up)}
    return {"tree": {"top": tree.top, "events": len(tree.logic.events), "deviates": len(tree.deviates)}}


def _describe(model: Model, block: Group | Chain) -> Data:
    """`in_up` says how `up` sees the block: whole, by its units, both, or not at all."""
    named = [name for name in names(model.up) if name.partition(".")[0] == block.name]
    in_up = "not" if not named else "units" if block.name not in named else "both" if named[1:] else "whole"
    if isinstance(block, Chain):
        tests = sorted(set(block.intervals))
        return {"name": block.name, "in_up": in_up, "states": len(block.states), "tests": tests}
    keys = ("failure_rate", "coverage", "repair_time", "safe_rate", "probability")
    return {
        "name": block.name,
        "in_up": in_up,
        "units": len(block.units),
        "need": block.need,
        "proof_test": max(block.intervals, default=None),
        "tests": sorted(set(block.intervals)),
        **{key: list(dict.fromkeys(getattr(unit, key) for unit in block.units)) for key in keys},
    }


def curve_times(hours: float) -> list[float]:
    return [hours * (point + 1) / CURVE_POINTS for point in range(CURVE_POINTS)]


def sawtooth_times(model: Model, hours: float) -> list[float]:
    """Enough times to draw the fall after each proof test or jump, where there are few enough to see."""
    if sum(hours / interval for _, interval in set(model.schedules)) > 2 * MOST_TEETH:
        return []
    tests = {
        time for first, interval in model.schedules for time in np.arange(first or interval, hours, interval)
    }
    if model.tree:
        from ftcsim.spec.openpsa.jumps import jumps  # it brings the format's operations

        tests |= set(jumps(model.tree, hours))
    if not (model.schedules or tests) or len(tests) > MOST_TEETH:
        return []
    teeth = pairwise(
        sorted({0.0, hours, *(float(f"{time:.9g}") for time in tests if time < hours * (1 - 1e-8))})
    )
    return [
        begin + (end - begin) * share
        for begin, end in teeth
        for share in (1e-4, 0.003, 0.02, 0.25, 0.5, 0.75, 1 - 1e-4)
    ]


def curves_for(measures: Sequence[str]) -> list[str]:
    wanted = {(COMPLEMENTS | RECIPROCALS).get(name, name).removeprefix("mean_") for name in measures}
    return [name for name in CURVES if name in wanted]
