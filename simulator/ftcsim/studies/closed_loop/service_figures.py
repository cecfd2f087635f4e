"""The figures of years in service, which the missions and the measured chain both give."""

from enum import IntEnum, StrEnum, auto
from typing import NamedTuple

from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.spec.measures import FAILURE_ON_DEMAND as FAILURE_ON_DEMAND
from ftcsim.spec.measures import HAZARD_FREQUENCY as HAZARD_FREQUENCY
from ftcsim.spec.outcomes import OutageKind

SPURIOUS_TRIP_RATE = "spurious_trip_rate_per_h"
TIME_DOWN = ("unavailability", "mean_unavailability")


class Doubt(IntEnum):
    """How to count the outages that could not be followed to their end, and all that a chain left out."""

    USUAL = auto()
    """As unsafe, and as reaching only the hazards that were seen."""
    HOPEFUL = auto()
    """As harmless."""
    FEARED = auto()
    """As reaching every hazard, and as failing any demand."""


class Aspect(StrEnum):
    """What is counted of one hazard, or of one kind of outage."""

    FREQUENCY = "frequency_per_h"
    EVER = "ever"
    OUTAGES = "outages_per_h"


class Breakdown(NamedTuple):
    """A figure of one hazard, or of one kind of outage."""

    aspect: Aspect
    number: int
    """Of the hazard in the scenario, or the `OutageKind`."""


Figure = str | Breakdown  # a measure, by its name; or a part of one


def counted_measures(scenario: Scenario) -> list[str]:
    """Return those of the two measures of counted outages that mean something for this scenario."""
    measures = []
    if scenario.hazards:
        measures.append(HAZARD_FREQUENCY)
    if scenario.protection:
        measures.append(FAILURE_ON_DEMAND)
    return measures


def breakdowns(scenario: Scenario) -> list[Breakdown]:
    """Return the figures of each of a scenario's hazards, and of each kind of outage."""
    hazards = range(len(scenario.hazards))
    of_hazards = [
        Breakdown(aspect, number) for number in hazards for aspect in (Aspect.FREQUENCY, Aspect.EVER)
    ]
    return of_hazards + [Breakdown(Aspect.OUTAGES, kind) for kind in OutageKind]
