"""A scenario's plant, in whichever form it was given, with its variables named and its equilibrium found.

`linear_plant`, `equations_plant` and `fmus` each make a `PlantModel` from one form. Here is what they share.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ftcsim.loop.fmu.instance import Wiring
from ftcsim.loop.process.equations import Equations
from ftcsim.loop.process.linear import LOAD, Sampled
from ftcsim.loop.process.transfer_functions import Path
from ftcsim.loop.scenario.tables.plant_tables import Loop


class Mention(NamedTuple):
    """A signal of the plant that a scenario names."""

    key: str  # where in the file, for messages
    text: str


@dataclass(frozen=True, eq=False, kw_only=True)
class PlantModel:
    """What a simulation needs to know of a plant. With neither `equations` nor `fmu`, the plant is linear."""

    variables: list[str]
    """Each loop's process, and then the other signals that the scenario can name."""
    rest_values: list[float]
    """Of the variables, with every loop at its setpoint."""
    start_values: list[float]
    rest_commands: list[float | None]
    """For each loop, the command that holds its setpoint, or None if none does."""
    sampled: Sampled
    """The plant itself if it is linear, and otherwise a likeness for time budgets and warnings."""
    equations: Equations | None = None
    start_states: list[float] = field(default_factory=list)
    state_sizes: list[float] = field(default_factory=list)
    """The typical size of each state of the equations, against which its errors are measured."""
    fmu: Wiring | None = None
    load_at_rest: float = 0.0
    """The start value of the FMU's load input, to which the scenario's load is added."""


def without_repeats(mentions: Sequence[Mention], loops: int) -> list[Mention]:
    """Return the first mention of each signal. The list begins with the loops' processes, which all stay."""
    kept = list(mentions[:loops])
    for mention in mentions[loops:]:
        if all(mention.text != each.text for each in kept):
            kept.append(mention)
    return kept


def load_share(loops: Sequence[Loop], number: int) -> float:
    """Return how far a load of 1 closes a loop's valve, in a plant that gives the load no way in.

    Such a plant takes the load at every valve, as the same share of each span.
    """
    return loops[number].pid.span / loops[0].pid.span


def loaded_at_valves(paths: Sequence[Path], loops: Sequence[Loop]) -> list[Path]:
    """Return paths from the valves, and beside each one a path by which the load opposes that valve."""
    from_load = []
    for path in paths:
        factor = -load_share(loops, path.source - 1)
        numerator = tuple(factor * each for each in path.numerator)
        from_load.append(path._replace(source=LOAD, numerator=numerator))
    return [*paths, *from_load]
