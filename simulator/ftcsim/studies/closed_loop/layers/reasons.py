"""Why a hazard may come more or less often than the demand's rate times the PFDavg.

That product takes for granted that each demand would reach the hazard, that a working trip always stops it,
that demands are rare beside the tests, and that the trip's failures have nothing to do with their cause.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from ftcsim.loop.scenario.groups import as_in_a_model, is_devices
from ftcsim.loop.scenario.scenario import Scenario
from ftcsim.loop.scenario.trips import Trip
from ftcsim.studies.closed_loop.layers.races import Race, Races

FREQUENT = 0.3  # demands between two tests. So many take a tenth off the time that a failure lies hidden


def of_demand(played: Races) -> Iterator[str]:
    """Yield what the product takes for granted, and does not hold for one kind of demand."""
    if played.hazard is None:
        if played.races:
            yield "The demand never reaches the hazard, even with no trip."
        else:
            yield (
                "The demand never reaches the hazard or a trip while the controller works. Any hazard comes "
                "from a hidden fault in the control loop."
            )
        return
    if not played.races:
        yield f"No trip sees the demand, so each one reaches {played.hazard}."
    for race in played.races:
        yield from _of_race(race)
    yield from _of_several_layers([race.trip for race in played.races])


def of_faults(scenario: Scenario, trips: Sequence[Trip], failing: set[str]) -> Iterator[str]:
    """Yield the same for the demands that faults cause, given the names of the groups that can fail."""
    for trip in trips:
        for name in trip.groups:
            if name in failing and trip.is_named and not is_devices(scenario, name):
                what = "sensor" if name == trip.sensors else "valve"
                yield (
                    f"The {what} is shared with the cause: a failure of '{name}' can both make the demand "
                    f"and defeat '{trip.name}'."
                )
    yield from _of_several_layers(trips)


def _of_race(race: Race) -> Iterator[str]:
    name = race.trip.name
    if not race.hazard_reached:
        if race.trip.is_named and (race.to_safe_s or 0.0) > race.trip.safety_time:
            yield (
                f"The valve is too slow for the safety time of '{name}': it takes {race.to_safe_s:.3g} s. It "
                "still keeps the process from the hazard."
            )
        return
    assert race.to_hazard_s is not None
    if race.to_hazard_s <= 0:
        yield f"The hazard comes before the process gets to the level of '{name}'."
    elif race.to_safe_s is None:
        yield f"'{name}' never gets to its safe state: it cannot read its level, or a valve does not arrive."
    elif race.to_safe_s > race.to_hazard_s:
        yield (
            f"The valve is too slow: '{name}' has {race.to_hazard_s:.3g} s to reach its safe state, and "
            f"takes {race.to_safe_s:.3g} s."
        )
    else:
        yield (
            f"'{name}' is too slow or too weak: its valves arrive after {race.to_safe_s:.3g} s, and the "
            "process still goes on to the hazard."
        )


def of_frequent_demands(
    scenario: Scenario, trips: Sequence[Trip], rate: float, hours: float
) -> Iterator[str]:
    """Yield the reason for a hazard that is rarer than the product, if demands come between most tests."""
    for trip in trips:
        groups = [as_in_a_model(scenario, name) for name in trip.groups if trip.is_named]
        waits = [max(group.intervals, default=hours) for group in groups if group.has_latent_faults]
        demands = rate * min(max(waits, default=0.0), hours)
        if demands >= FREQUENT:
            yield (
                f"Demands are too frequent for PFDavg: between two tests of '{trip.name}', their mean "
                f"number is {demands:.3g}. One that fails reveals the fault, sooner than PFDavg assumes."
            )


def _of_several_layers(trips: Sequence[Trip]) -> Iterator[str]:
    for first, second in combinations(trips, 2):
        if shared := [name for name in first.groups if name in second.groups]:
            yield f"'{first.name}' and '{second.name}' share '{shared[0]}', so they fail together."


def otherwise(scenario: Scenario, trips: Sequence[Trip], is_higher: bool, is_by_faults: bool) -> str:
    """Return what is left to say of a difference that has none of the reasons above."""
    if is_higher and len(trips) > 1:
        return (
            "Layers that are tested at the same times are at their worst together, so the product of their "
            "averages is too small: by a quarter, for two single channels."
        )
    if is_higher:
        return (
            "Some hazards come by a way that the trip does not guard, such as after a trip. See the "
            "sequences."
        )
    shared = [
        name for trip in trips for name in trip.groups if trip.is_named and not is_devices(scenario, name)
    ]
    if shared:
        return f"The PFDavg counts every failure of '{shared[0]}' as hidden, but the controller reveals some."
    if is_by_faults:
        return "Not every demand that a fault causes would go on to the hazard."
    return "A trip that fails, or comes with no demand, reveals hidden failures before their test does."
