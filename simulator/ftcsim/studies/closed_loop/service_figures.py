"""The figures of years in service, which the missions and the measured chain both give."""

from enum import IntEnum, StrEnum, auto
from typing import NamedTuple

from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.spec.measures import FAILURE_ON_DEMAND as FAILURE_ON_DEMAND
from ftcsim.spec.measures import HAZARD_FREQUENCY as HAZARD_FREQUENCY
from ftcsim.spec.outcomes import OUTAGE_KINDS

SPURIOUS_TRIP_RATE = "spurious_trip_rate_per_h"
FAULTS_ALONE = -1  # in place of a demand's number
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
    """What is counted of one hazard, one kind of outage, one trip or one cause."""

    FREQUENCY = "frequency_per_h"
    EVER = "ever"
    OUTAGES = "outages_per_h"
    DEMANDS_ON_TRIP = "demands_per_h"
    FAILURE_OF_TRIP = "failure_on_demand"
    SPURIOUS_TRIPS = "spurious_trips_per_h"
    HAZARDS_CAUSED = "hazard_frequency_per_h"
    UPSETS_BY_FAULTS = "upsets_per_h"


class Breakdown(NamedTuple):
    """A figure of one hazard, one kind of outage, one trip or one cause."""

    aspect: Aspect
    number: int
    """Of the hazard, the trip or the demand in the scenario; or the `OutageKind`; or `FAULTS_ALONE`."""


Figure = str | Breakdown  # a measure, by its name; or a part of one


def counted_measures(scenario: Scenario) -> list[str]:
    """Return those of the two measures of counted outages that mean something for this scenario."""
    measures = []
    if scenario.hazards:
        measures.append(HAZARD_FREQUENCY)
    if scenario.all_trips:
        measures.append(FAILURE_ON_DEMAND)
    return measures


def chain_counts_demands(scenario: Scenario) -> bool:
    """Return whether a measured chain has failure on demand. It has no state for a trip that lets go."""
    trips = scenario.all_trips
    return bool(trips) and all(trip.latches for trip in trips)


def breakdowns(scenario: Scenario) -> list[Breakdown]:
    """Return the figures of each of a scenario's hazards, and of each kind of outage."""
    hazards = range(len(scenario.hazards))
    of_hazards = [
        Breakdown(aspect, number) for number in hazards for aspect in (Aspect.FREQUENCY, Aspect.EVER)
    ]
    return of_hazards + [Breakdown(Aspect.OUTAGES, kind) for kind in range(len(OUTAGE_KINDS))]
