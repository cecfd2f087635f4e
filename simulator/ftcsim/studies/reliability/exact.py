"""A model's exact figures, with each subsystem's share of them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ftcsim.errors import TooBigError
from ftcsim.markov.solve import Solver
from ftcsim.spec.measures import COMPLEMENTS, COUNTED
from ftcsim.spec.model.model import Model
from ftcsim.spec.model.structure import names, series_parts
from ftcsim.studies.heartbeat import working_on
from ftcsim.studies.reliability.bands import band
from ftcsim.studies.reliability.frequencies import breakdown, counted_figure, uncounted_doubts
from ftcsim.studies.reliability.outline import curve_times, curves_for, outline, sawtooth_times, timed
from ftcsim.studies.result import Data, finite, line

if TYPE_CHECKING:
    from ftcsim.trees.solve import TreeSolver

    AnySolver = Solver | TreeSolver

SHARED = ("mean_unavailability", "pfh_per_h", "spurious_trip_rate_per_h")
MOST_SUBSYSTEMS = 30
DOUBT_MATTERS = 0.1


def solver_for(model: Model) -> "AnySolver":
    if model.tree:
        from ftcsim.trees.solve import TreeSolver  # it brings numba, which a chain does without

        return TreeSolver(model, model.tree)
    return Solver(model)


def figure(solver: "AnySolver", name: str, hours: float) -> Data:
    """A measure's exact value, and its SIL band."""
    if name in COUNTED:
        assert isinstance(solver, Solver)  # a fault tree defines neither
        return counted_figure(solver.model, partial(solver.frequencies(hours).measure, name))
    value = finite(solver.measure(name, hours))
    found = {"exact": value} | band(solver.model, name, hours, partial(within_reach, solver))
    if any(chain.in_doubt for chain in solver.model.chains):
        found["hopeful"] = finite(Solver(_hopeful(solver.model)).measure(name, hours))
    return found


def hazards_and_outages(solver: "AnySolver", hours: float) -> Data:
    """Return the fields `hazards` and `outages_per_h`, where the model has them."""
    if not (isinstance(solver, Solver) and solver.model.counting_chains):
        return {}
    return breakdown(solver.model, solver.frequencies(hours))


def _hopeful(model: Model) -> Model:
    """With the states in doubt taken as harmless."""
    chains = (
        replace(each, down=each.down - each.in_doubt, unsafe=each.unsafe - each.in_doubt)
        for each in model.chains
    )
    return replace(model, chains=tuple(chains))


def doubts(figures: Iterable[tuple[str, Data]]) -> Iterator[str]:
    """Yield the warnings of what these named figures owe to states in doubt, and of what those could add."""
    listed = list(figures)
    yield from _counted_doubts(listed)
    yield from uncounted_doubts(listed)


def _counted_doubts(figures: Iterable[tuple[str, Data]]) -> Iterator[str]:
    """One warning, of the figure that owes most to the states in doubt."""

    def share(name: str, found: Data) -> float:
        ends = [math.inf if found[key] is None else found[key] for key in ("exact", "hopeful")]
        least, most = sorted(1 - each if name in COMPLEMENTS else each for each in ends)
        return 1 - least / most if least < most else 0.0

    owed = [(share(*each), each[0]) for each in figures if "hopeful" in each[1]]
    if owed and (most := max(owed))[0] > DOUBT_MATTERS:
        names = dict.fromkeys(name for each, name in owed if each > DOUBT_MATTERS)
        yield (
            f"Up to {most[0]:.0%} of {', '.join(names)} is owed to states in doubt, which count as failures "
            "only for caution. For a measured chain, run the mission again at these rates and times, or with "
            "a smaller --chain-precision."
        )


def within_reach(solver: "AnySolver", name: str, hours: float) -> float | None:
    try:
        return solver.measure(name, hours)
    except TooBigError:
        return None


def analyze(
    model: Model,
    hours: float,
    measures: Sequence[str],
    are_all_needed: bool,
    with_curves: bool,
    with_frequencies: bool = False,
) -> Data:
    """A measure that is too big is left out with a note, unless all are.

    `with_frequencies` adds each hazard and each kind of outage that the model lists.
    """
    solver, data = solver_for(model), outline(model, hours, measures, are_all_needed)
    measures, found = timed(measures, hours), data["measures"]
    refusals: dict[str, TooBigError] = {}
    with working_on("Solving"):
        for number, name in enumerate(measures, 1):
            try:
                with working_on(f"Solving for {name} ({number} of {len(measures)})"):
                    found[name] = figure(solver, name, hours)
            except TooBigError as error:
                refusals[name] = error
        if refusals and not found:
            raise next(iter(refusals.values()))
        reasons = {name: error.problems[0].message for name, error in refusals.items()}
        for reason in dict.fromkeys(reasons.values()):
            left_out = [name for name in reasons if reasons[name] == reason]
            data["notes"].append(
                f"{', '.join(left_out)} {'are' if left_out[1:] else 'is'} left out: {reason}."
            )
        if with_frequencies and hours > 0:
            try:
                data |= hazards_and_outages(solver, hours)
            except TooBigError as error:
                data["notes"].append(f"The hazards and outages are left out: {error.problems[0].message}.")
        data["warnings"] = [*data["warnings"], *doubts(found.items())]
        if not any(name in found for name in COUNTED):  # no measure has told what is in doubt
            outages = data.get("outages_per_h", {})
            data["warnings"] += uncounted_doubts((f"outages_per_h.{kind}", outages[kind]) for kind in outages)
        if data["model"]["is_safety_function"] and (shares := _shares(model, hours, list(found))):
            data["shares"] = shares
        if with_curves and hours and (model.tree is None or model.tree.depends_on_time):
            try:
                data |= _curves(solver, hours, curves_for(list(found)))
            except TooBigError as error:
                data["notes"].append(f"The curves are left out: {error.problems[0].message}.")
    return data


def _curves(solver: "AnySolver", hours: float, wanted: Sequence[str]) -> Data:
    times = curve_times(hours)
    curves = {name: {"exact": solver.curve(name, times).tolist()} for name in wanted}
    data: Data = {"curves": {"time_h": times} | curves} if curves else {}
    if "unavailability" in wanted and (teeth := sawtooth_times(solver.model, hours)):
        data["sawtooth"] = line("exact", teeth, solver.curve("unavailability", teeth))
    return data


def _shares(model: Model, hours: float, measures: Sequence[str]) -> Data:
    """For each part of a series, its figure alone, and that over the sum of those of all the parts."""
    parts = series_parts(model.up, _block_of)
    if not 1 < len(parts) <= MOST_SUBSYSTEMS:
        return {}
    alone: dict[str, dict[str, float | None]] = {name: {} for name in SHARED if name in measures}
    for part in parts:
        solver, label = (
            Solver(replace(model, up=part)),
            " + ".join(dict.fromkeys(map(_block_of, names(part)))),
        )
        for name, values in alone.items():
            values[label] = finite(within_reach(solver, name, hours))
    return {
        name: {label: {"alone": value, "share": (value or 0.0) / total} for label, value in values.items()}
        for name, values in alone.items()
        if None not in values.values() and (total := sum(filter(None, values.values())))
    }


def _block_of(name: str) -> str:
    return name.partition(".")[0]
