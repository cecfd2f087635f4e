"""A mission's figures for each trip and each kind of demand, beside what the trips' own models give."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ftcsim.errors import TooBigError
from ftcsim.loop.scenario.demands import Upset, upsets
from ftcsim.loop.scenario.events import BY_FAULTS
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.trip_model import trip_model
from ftcsim.loop.scenario.trips import Trip
from ftcsim.markov.solve import Solver
from ftcsim.results.mission import DemandFigures, Layer, MissionFindings, Standing, TripFigures
from ftcsim.spec.measures import FAILURE_ON_DEMAND
from ftcsim.spec.reading.quantity import HOURS_PER_YEAR
from ftcsim.studies.closed_loop.layers import reasons
from ftcsim.studies.closed_loop.layers.races import races_of_demand
from ftcsim.studies.closed_loop.mission.estimates import Estimates
from ftcsim.studies.closed_loop.mission.scores import Scored, ScoreKey
from ftcsim.studies.closed_loop.service_figures import FAULTS_ALONE, SPURIOUS_TRIP_RATE, Aspect, Breakdown

BY_CHANCE = 0.002  # that a row is said to differ from a product which is right


def add_layers(found: MissionFindings, estimates: Estimates) -> None:
    """Add the figures of the trips and of the demands, and the table that sets them side by side."""
    scenario = estimates.job.mix.scenario
    demands = [upset for upset in upsets(scenario) if upset.rate]
    if trips := scenario.all_trips:
        found["trips"] = {trip.name: _of_trip(estimates, number, trip) for number, trip in enumerate(trips)}
        textbook = found["trips"][trips[0].name]["failure_on_demand"].get("textbook")
        if len(trips) == 1 and textbook is not None and FAILURE_ON_DEMAND in found["measures"]:
            found["measures"][FAILURE_ON_DEMAND]["textbook"] = textbook
    if not scenario.hazards:
        return
    causes = {upset.name: number for number, upset in enumerate(demands)} | {BY_FAULTS: FAULTS_ALONE}
    found["demands"] = {
        name: DemandFigures(hazard_frequency_per_h=estimates.figure(Breakdown(Aspect.HAZARDS_CAUSED, number)))
        for name, number in causes.items()
    }
    if scenario.trips:
        rows = [_demand(scenario, upset, number) for number, upset in enumerate(demands)]
        found["layers"] = [_layer(found, estimates, cause) for cause in (*rows, _faults(estimates))]
        found["warnings"] += [_warning(layer) for layer in found["layers"] if layer["standing"] == "higher"]


def _of_trip(estimates: Estimates, number: int, trip: Trip) -> TripFigures:
    figures = TripFigures(
        demands_per_h=estimates.figure(Breakdown(Aspect.DEMANDS_ON_TRIP, number)),
        failure_on_demand=estimates.figure(Breakdown(Aspect.FAILURE_OF_TRIP, number)),
        spurious_trips_per_h=estimates.figure(Breakdown(Aspect.SPURIOUS_TRIPS, number)),
    )
    if not trip.is_named:
        return figures
    hours = estimates.job.hours
    model = trip_model(estimates.job.mix.scenario, trip)
    try:
        solver = Solver(model)
        figures["failure_on_demand"]["textbook"] = solver.measure("mean_unavailability", hours)
        spurious = solver.measure(SPURIOUS_TRIP_RATE, hours) if model.tripping else 0.0
        figures["spurious_trips_per_h"]["textbook"] = spurious
    except TooBigError:  # The simulated figures stand by themselves.
        pass
    return figures


@dataclass(frozen=True)
class _Cause:
    """A kind of demand, or faults alone, with what is known of it before the two figures are compared."""

    name: str
    number: int
    rate: float
    trips: Sequence[Trip]
    reasons: list[str]
    has_product: bool


def _demand(scenario: Scenario, upset: Upset, number: int) -> _Cause:
    played = races_of_demand(scenario, upset)
    trips = [race.trip for race in played.races]
    why = list(reasons.of_demand(played))
    return _Cause(upset.name, number, upset.rate, trips, why, has_product=bool(trips or played.hazard))


def _faults(estimates: Estimates) -> _Cause:
    """Return the demands that faults cause. Their layers are all the trips that guard what those disturb."""
    mix = estimates.job.mix
    scenario = mix.scenario
    disturbed = {
        limit
        for number, trip in enumerate(scenario.all_trips)
        for limit in _guarded(scenario, trip)
        if estimates.tally[ScoreKey(Scored.DEMANDS_BY_FAULTS, number)].hits
    }
    trips = [trip for trip in scenario.all_trips if _guarded(scenario, trip) & disturbed]
    rate = estimates.interval(Breakdown(Aspect.UPSETS_BY_FAULTS, 0)).estimate
    failing = {choice.target.group.name for choice in mix.choices}
    why = list(reasons.of_faults(scenario, trips, failing))
    if rate and not trips:
        why.append("No trip sees what these faults do.")
    are_layers = all(_guarded(scenario, trip) == disturbed for trip in trips)
    if not are_layers:
        why.append("These trips guard different limits, so their PFDavg do not multiply.")
    return _Cause(BY_FAULTS, FAULTS_ALONE, rate, trips, why, has_product=rate > 0 and are_layers)


def _guarded(scenario: Scenario, trip: Trip) -> set[tuple[int, str]]:
    """Return the variable that a trip watches, with each side on which it has a level."""
    levels = trip.levels._asdict()
    return {(scenario.variable_of(trip), side) for side, level in levels.items() if math.isfinite(level)}


def _layer(found: MissionFindings, estimates: Estimates, cause: _Cause) -> Layer:
    each_pfd = [found["trips"][trip.name]["failure_on_demand"].get("textbook") for trip in cause.trips]
    known = [pfd for pfd in each_pfd if pfd is not None]
    pfd = float(math.prod(known)) if cause.has_product and known == each_pfd else None
    product = None if pfd is None else cause.rate * pfd
    standing = _standing(estimates, Breakdown(Aspect.HAZARDS_CAUSED, cause.number), product)
    why = cause.reasons.copy()
    job = estimates.job
    if standing != "higher":
        why += reasons.of_frequent_demands(job.mix.scenario, cause.trips[:1], cause.rate, job.hours)
    if standing in ("higher", "lower") and not why:
        why = [
            reasons.otherwise(job.mix.scenario, cause.trips, standing == "higher", cause.name == BY_FAULTS)
        ]
    return Layer(
        demand=cause.name,
        rate_per_h=cause.rate,
        trips=[trip.name for trip in cause.trips],
        pfd_avg=pfd,
        product_per_h=product,
        hazard_frequency_per_h=found["demands"][cause.name]["hazard_frequency_per_h"],
        standing=standing,
        reasons=why,
    )


def _standing(estimates: Estimates, figure: Breakdown, product: float | None) -> Standing:
    if product is None:
        return "no product"
    simulated = estimates.interval(figure, BY_CHANCE)
    if simulated.low > product:
        return "higher"
    if simulated.high < product:
        return "lower"
    if not estimates.hits(figure):
        return "unseen"
    shown = estimates.interval(figure)
    return "consistent" if shown.low <= product <= shown.high else "unclear"


def _warning(layer: Layer) -> str:
    simulated = (layer["hazard_frequency_per_h"]["estimate"] or 0.0) * HOURS_PER_YEAR
    product = (layer["product_per_h"] or 0.0) * HOURS_PER_YEAR
    cause = "faults" if layer["demand"] == BY_FAULTS else f"'{layer['demand']}'"
    return (
        f"From {cause}, the hazard comes {simulated:.3g} times a year, where the rate times the PFDavg gives "
        f"only {product:.3g}. {' '.join(layer['reasons'])}"
    )
