"""What the frequency of dangerous failure (PFH) would be if detected failures shut the plant down.

IEC 61508's formulas for PFH assume that they do, and ftcsim assumes it only with `shutdown_on_detection`.
With good diagnostics the two figures lie a hundred times apart, so a result that has one names the other.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from ftcsim.errors import TooBigError, first_few
from ftcsim.markov.solve import Solver
from ftcsim.results.common import MeasureFigure
from ftcsim.spec.model.group import Fault
from ftcsim.spec.model.model import Model
from ftcsim.studies.reliability.bands import MOST_NAMED, has_band

PFH = "pfh_per_h"
SAME_FIGURE = 0.01  # relative


def shutdown_notes(model: Model, measures: Collection[str]) -> list[str]:
    """Return a note if `shutdown_on_detection` bears on a PFH among these measures. It has no figure."""
    names = _groups_that_run_on(model, measures)
    return [_note(names, "`analyze` gives both figures.")] if names else []


def exact_shutdown_notes(model: Model, hours: float, measures: Mapping[str, MeasureFigure]) -> list[str]:
    """Return a note of what `shutdown_on_detection` would give, if that differs from the exact PFH."""
    names = _groups_that_run_on(model, measures)
    if not names:
        return []
    groups = tuple(replace(each, shuts_down=True) if each.name in names else each for each in model.groups)
    try:
        other = Solver(replace(model, groups=groups)).measure(PFH, hours)
    except TooBigError:
        return [_note(names, "That model is too big to solve.")]
    if math.isclose(other, measures[PFH]["exact"] or 0.0, rel_tol=SAME_FIGURE):
        return []
    return [_note(names, f"It would then be {other:.3g}/h.")]


def _groups_that_run_on(model: Model, measures: Collection[str]) -> list[str]:
    """Return the groups whose detected failures count in a PFH that is among the measures, and has a band."""
    if PFH not in measures or not has_band(model, PFH):
        return []
    groups = model.without_unused().groups
    return [each.name for each in groups if Fault.DETECTED in each.possible_faults and not each.shuts_down]


def _note(names: list[str], figure: str) -> str:
    listed = first_few([f"'{name}'" for name in names], MOST_NAMED)
    return (
        f"Detected failures count in {PFH}. IEC 61508's formulas assume that they shut the plant down: for "
        f"that, set shutdown_on_detection = true in {listed}. {figure}"
    )
