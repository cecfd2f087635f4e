"""The margin that each trip leaves: on a run's own demand, and on each kind of demand that a mission has."""

from collections.abc import Iterator

from ftcsim.loop.drivers.run import Run
from ftcsim.loop.scenario.demands import upsets
from ftcsim.results.run import TripMargin
from ftcsim.studies.closed_loop.layers.races import Races, races_of_demand, races_of_script

THIS_RUN = "this run"  # in place of a demand's name


def margins(played: Run, seed: int) -> list[TripMargin]:
    """Return a row for each demand and each trip whose level it passes."""
    scenario = played.blueprint.scenario
    found: list[TripMargin] = []
    has_demand = any(each["event"] in ("trip", "missed_demand") for each in played.events)
    if has_demand and played.faults == list(scenario.faults):  # or else a program has added to its script
        found += _rows(THIS_RUN, races_of_script(scenario, scenario.duration, seed))
    for upset in upsets(scenario):
        found += _rows(upset.name, races_of_demand(scenario, upset))
    return found


def _rows(demand: str, played: Races) -> Iterator[TripMargin]:
    for race in played.races:
        is_timed = race.to_hazard_s is not None and race.to_safe_s is not None
        yield TripMargin(
            demand=demand,
            trip=race.trip.name,
            hazard=played.hazard,
            safety_time_s=race.trip.safety_time,
            time_to_hazard_s=race.to_hazard_s,
            time_to_safe_s=race.to_safe_s,
            margin_s=round((race.to_hazard_s or 0.0) - (race.to_safe_s or 0.0), 9) if is_timed else None,
            room=race.room,
        )


def margin_warnings(rows: list[TripMargin]) -> Iterator[str]:
    """Warn where a healthy trip does not stop a demand, or is allowed more time than the process gives."""
    for row in rows:
        if row["demand"] == THIS_RUN or row["time_to_hazard_s"] is None:
            continue
        order = "after" if row["time_to_hazard_s"] >= 0 else "BEFORE"
        when = f"{abs(row['time_to_hazard_s']):.3g} s {order} the level of '{row['trip']}'"
        where = f"'{row['demand']}' reaches {row['hazard']} {when}"
        if row["room"] is not None and row["room"] < 0:
            yield f"With no trip, {where}. That trip alone does NOT stop it, even with no fault."
        elif row["safety_time_s"] > row["time_to_hazard_s"]:
            yield f"With no trip, {where}, which is less than its safety time of {row['safety_time_s']:g} s."
