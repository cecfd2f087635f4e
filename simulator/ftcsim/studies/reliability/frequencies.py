"""The exact frequencies of a model's hazards and outages, as a result has them."""

import math
from collections.abc import Callable
from functools import partial

from ftcsim.markov.frequencies import Doubt, Frequencies
from ftcsim.results.common import MeasureFigure, finite
from ftcsim.results.figures import HazardFigures, HazardsAndOutages
from ftcsim.spec.model.model import Model
from ftcsim.spec.outcomes import OUTAGE_KINDS


def counted_figure(model: Model, value: Callable[[Doubt], float]) -> MeasureFigure:
    """Return a figure's exact value. With states in doubt, also give the least and the most it could be."""
    exact = value(Doubt.AS_LISTED)
    figure = MeasureFigure(exact=finite(exact))
    if math.isnan(exact):
        figure["is_undefined"] = True
    if any(chain.in_doubt for chain in model.counting_chains):
        figure["hopeful"] = finite(value(Doubt.NEVER))
        figure["cautious"] = finite(value(Doubt.ALWAYS))
    return figure


def breakdown(model: Model, frequencies: Frequencies) -> HazardsAndOutages:
    """Return the fields `hazards` and `outages_per_h`, each only if the model lists states for it."""
    hazards = {
        name: HazardFigures(
            frequency_per_h=counted_figure(model, partial(frequencies.hazard_per_hour, name)),
            ever=counted_figure(model, partial(frequencies.hazard_ever, name)),
        )
        for name in dict.fromkeys(name for chain in model.counting_chains for name in chain.hazards)
    }
    outages = {
        kind: counted_figure(model, partial(frequencies.outages_per_hour, kind))
        for kind in OUTAGE_KINDS
        if any(kind in chain.outages for chain in model.counting_chains)
    }
    fields = HazardsAndOutages()
    if hazards:
        fields["hazards"] = hazards
    if outages:
        fields["outages_per_h"] = outages
    return fields
