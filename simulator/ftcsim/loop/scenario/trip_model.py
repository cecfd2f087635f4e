"""A scenario as a reliability model of one of its trips: that trip's groups, in series."""

from dataclasses import replace

from ftcsim.errors import InputError, Problem, choose_from
from ftcsim.loop.scenario.groups import as_in_a_model, full_table, is_devices
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.trip_cautions import levels_out_of_range, missing_groups, slow_strokes
from ftcsim.loop.scenario.trips import Trip
from ftcsim.spec.model import structure
from ftcsim.spec.model.cautions import cautions
from ftcsim.spec.model.model import Model
from ftcsim.spec.reading.document import Document
from ftcsim.spec.reading.fields import Scope


class _WithoutPlant(Scenario):
    """A scenario whose tables are checked, but whose plant is not built. So no FMU is run."""

    def _put_together(self, scope: Scope) -> None:
        scope.used.update(scope.parameters)  # The plant might have used any of them.


def read_trip_model(document: Document, top: str | None) -> Model:
    """Return the model of the trip that `top` names, or of a scenario's only trip."""
    scenario, origin = replace(document, as_model=read_trip_model).parse(_WithoutPlant)
    scenario._origin = origin
    model = trip_model(scenario, _chosen(scenario, top))
    return replace(model, origin=replace(origin, notes=(*origin.notes, *model.warnings)))


def trip_model(scenario: Scenario, trip: Trip) -> Model:
    """Return the model that is up while each of a trip's groups could do its part."""
    model = Model(
        title=f"{scenario.name}: {trip.name}",
        mission=scenario.mission.time,
        up=structure.all_of(trip.groups),
        groups=tuple(as_in_a_model(scenario, name) for name in trip.groups),
        chains=(),
        measured={},
        origin=scenario.origin,
        down_is="dangerous",
        trip=trip.name,
    )
    tables = {name: scenario.groups.get(name) or full_table(scenario, name) for name in trip.groups}
    own = replace(model, groups=tuple(group for group in model.groups if is_devices(scenario, group.name)))
    warnings = [
        *slow_strokes(scenario, trip),
        *levels_out_of_range(scenario, trip),
        *missing_groups(trip),
        *cautions(own, tables),
        *_of_shared_groups(scenario, model),
    ]
    return replace(model, warnings=tuple(warnings))


def _of_shared_groups(scenario: Scenario, model: Model) -> list[str]:
    """Return a warning for each group that the trip shares with the controller."""
    warnings = []
    for group in model.groups:
        if is_devices(scenario, group.name):
            continue
        if any(unit.failure_rate for unit in group.units):
            warnings.append(
                f"'{group.name}' is the controller's too. All its failures count as dangerous and undetected "
                "here, but one that causes a demand also defeats the trip, which no PFDavg shows. A mission "
                "gives the hazard frequency."
            )
        else:
            warnings.append(f"'{group.name}' has no failure rate, and counts as PERFECT.")
    return warnings


def _chosen(scenario: Scenario, top: str | None) -> Trip:
    trips = {trip.name: trip for trip in scenario.all_trips if trip.is_named}
    file = scenario.origin.document.name
    if not trips:
        raise InputError(
            Problem("is not a model: it is a scenario with no [trips]; use run, campaign or mission", file)
        )
    if top is None and len(trips) > 1:
        raise InputError(Problem(f"has several trips; choose one by --top: {', '.join(trips)}", file))
    if top is not None and top not in trips:
        raise InputError(Problem(f"'{top}' is not a trip; {choose_from(top, trips)}", file, key="--top"))
    return trips[top or next(iter(trips))]
