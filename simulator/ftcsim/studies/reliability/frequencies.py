"""The exact frequencies of a model's hazards and outages as a result has them, and their warnings."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from ftcsim.markov.frequencies import Doubt, Frequencies
from ftcsim.spec.model.model import Model
from ftcsim.spec.outcomes import OUTAGE_KINDS
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR
from ftcsim.studies.result import Data, finite


def counted_figure(model: Model, value: Callable[[Doubt], float]) -> Data:
    """Return a figure's exact value. With states in doubt, also give the least and the most it could be."""
    exact = value(Doubt.AS_LISTED)
    figure: Data = {"exact": finite(exact)}
    if math.isnan(exact):
        figure["is_undefined"] = True
    if any(chain.in_doubt for chain in model.counting_chains):
        figure["hopeful"] = finite(value(Doubt.NEVER))
        figure["cautious"] = finite(value(Doubt.ALWAYS))
    return figure


def breakdown(model: Model, frequencies: Frequencies) -> Data:
    """Return the fields `hazards` and `outages_per_h`, each only if the model lists states for it."""
    hazards = {
        name: {
            "frequency_per_h": counted_figure(model, partial(frequencies.hazard_per_hour, name)),
            "ever": counted_figure(model, partial(frequencies.hazard_ever, name)),
        }
        for name in dict.fromkeys(name for chain in model.counting_chains for name in chain.hazards)
    }
    outages = {
        kind: counted_figure(model, partial(frequencies.outages_per_hour, kind))
        for kind in OUTAGE_KINDS
        if any(kind in chain.outages for chain in model.counting_chains)
    }
    fields: Data = {}
    if hazards:
        fields["hazards"] = hazards
    if outages:
        fields["outages_per_h"] = outages
    return fields


def uncounted_doubts(figures: Iterable[tuple[str, Data]]) -> Iterator[str]:
    """Yield one warning if the states in doubt could add to any of these named figures.

    A name may come several times, as in a sweep. The warning then gives the largest addition.
    """
    additions: dict[str, float] = {}
    for name, figure in figures:
        if figure.get("cautious") is not None:
            added = figure["cautious"] - (figure["exact"] or 0.0)
            if added > additions.get(name, 0.0):
                additions[name] = added
    if additions:
        amounts = ", and ".join(_amount(name, added) for name, added in additions.items())
        yield (
            f"States in doubt are entered, and are NOT COUNTED where no list has them. They could add up to "
            f"{amounts}."
        )


def _amount(name: str, added: float) -> str:
    if name == "failure_on_demand":
        return f"{added:.3g} to {name}"
    return f"{added * HOURS_PER_YEAR:.3g} a year to {name}"
