"""Trips with their own devices, in single runs."""

import math
import tomllib

import numpy as np
import pytest
from scipy import integrate

import ftcsim
from helpers import events, fault
from safety_functions import perfect, tank

RUNAWAY = [{"at": "10 s", "runaway": True}]
TO_LEVEL = 10 * math.log(30 / 22)
TO_HAZARD = 10 * math.log(30 / 6)


def run(*faults, groups=None, trip=None, steps=RUNAWAY, **keys):
    return ftcsim.run(tank(groups, trip, faults=list(faults), steps=steps, **keys))


def names(result, event):
    return [each.get("name") for each in events(result, event)]


def test_a_trip_has_its_name_and_comes_at_its_level():
    (trip,) = events(run(), "trip")
    assert trip["name"] == "high"
    assert 0 <= trip["time_s"] - 10 - TO_LEVEL < 0.5


@pytest.mark.parametrize("group", ["pt", "solver", "xv"])
@pytest.mark.parametrize(("need", "units"), [(1, 1), (1, 2), (2, 2), (2, 3)])
def test_a_group_trips_while_enough_units_work(group, need, units):
    def unsafe_by(failed):
        faults = [fault(f"{group}.{letter}", "du", at=1) for letter in "ABC"[:failed]]
        return run(*faults, groups={group: perfect(units, need=need)}).data["unsafe_by"]

    assert unsafe_by(units - need) is None
    assert unsafe_by(units - need + 1) == "hazard"


@pytest.mark.parametrize("group", ["pt", "solver", "xv"])
def test_enough_safe_failures_trip_with_no_demand(group):
    groups = {group: perfect(3, need=2, **({"stroke_time": "4 s"} if group == "xv" else {}))}
    assert run(fault(f"{group}.A", "su"), groups=groups, steps=[]).outcome == "latent"
    assert run(fault(f"{group}.A", "sd"), groups=groups, steps=[]).outcome == "recovered"
    both = run(fault(f"{group}.A", "sd"), fault(f"{group}.C", "su", at=30), groups=groups, steps=[])
    assert both.outcome == "spurious_trip"


def test_a_detected_failure_is_bypassed_or_shuts_down_as_in_a_model():
    lost = [fault("pt.A", "dd", at=1), fault("pt.B", "du", at=2)]
    assert run(*lost, groups={"pt": perfect(3, need=2)}).outcome == "unsafe"
    assert run(*lost, groups={"pt": perfect(3, need=2, bypass=1)}).outcome == "fail_safe"
    shuts_down = {"pt": perfect(3, need=2, shutdown_on_detection=True)}
    assert run(lost[0], groups=shuts_down, steps=[]).outcome == "recovered"
    assert run(lost[0], fault("pt.B", "dd"), groups=shuts_down, steps=[]).outcome == "spurious_trip"


@pytest.mark.parametrize(("stroke", "is_missed"), [("5 s", False), ("5.5 s", True)])
def test_a_demand_is_missed_if_the_stroke_outlasts_the_safety_time(stroke, is_missed):
    # The load keeps the demand standing, even with the valve shut.
    result = run(groups={"xv": perfect(stroke_time=stroke)}, steps=[{"at": "10 s", "load": -0.8}])
    assert names(result, "missed_demand") == (["high"] if is_missed else [])


LINEAR = {"plant": {"numerator": [50], "denominator": [10, 1]}}
LOOP = {"process": "p", "valve": "feed", "setpoint": 20, "pid": {"kp": 0.02, "ti": "10 s"}}


def in_form(form, lag):
    """The same tank and the same shutoff, written in each form that a plant can take."""
    scenario = tank({"xv": perfect(stroke_time="6 s", trip_to=0.1)}, steps=RUNAWAY, sample_time="50 ms")
    scenario["trips"]["high"]["safety_time"] = "10 s"
    actuator = {"lag": f"{lag} s"} if lag else None
    if form == "transfer function":
        return scenario | ({"valve": actuator} if actuator else {})
    for key in ("setpoint", "pid"):
        del scenario[key]
    scenario["loops"] = [LOOP | ({"actuator": actuator} if actuator else {})]
    if form == "paths":
        scenario["plant"] = {"paths": [{"from": "feed", "to": "p", **LINEAR["plant"]}]}
        return scenario
    flow = "feed" if form == "equations" else "(feed + xv * (0.1 - feed))"
    scenario["plant"] = {"states": {"p": 20}, "derivatives": {"p": f"(50 * {flow} - p) / 10"}}
    if form == "travel by name":
        del scenario["groups"]["xv"]["trip_to"]
    return scenario


@pytest.mark.parametrize("lag", [0, 8])
@pytest.mark.parametrize("form", ["transfer function", "paths", "equations", "travel by name"])
def test_the_plant_gets_the_valve_through_the_travel_and_not_through_its_lag(form, lag):
    result = ftcsim.run(in_form(form, lag))
    tripped_at = events(result, "trip")[0]["time_s"]

    def slope(time, pressure):
        valve = 1 - 0.6 * math.exp(-(time - 10) / lag) if lag else 1.0
        travel = min(max((time - tripped_at) / 6, 0), 1)
        return (50 * (valve + travel * (0.1 - valve)) - pressure) / 10

    times = np.array(result.data["trace"]["time_s"])
    after = times >= 10
    exact = integrate.solve_ivp(slope, (10, 60), [20], t_eval=times[after], rtol=1e-9, max_step=0.05).y[0]
    assert np.array(result.data["trace"]["process"])[after] == pytest.approx(exact, abs=2e-3)
    assert np.array(result.data["trace"]["xv"]) == pytest.approx(np.clip((times - tripped_at) / 6, 0, 1))


def test_a_run_gives_the_time_to_the_hazard_and_the_margin():
    demands = [{"name": "upset", "rate": "1/yr", "runaway": True, "hold": "1 min"}]
    result = run(groups={"xv": perfect(stroke_time="4 s")}, mission={"demands": demands}, sample_time="20 ms")
    assert [row["demand"] for row in result.data["margins"]] == ["this run", "upset"]
    for row in result.data["margins"]:
        assert row["time_to_hazard_s"] == pytest.approx(TO_HAZARD - TO_LEVEL, abs=0.02)
        assert row["time_to_safe_s"] == pytest.approx(4)
        assert row["margin_s"] == pytest.approx(TO_HAZARD - TO_LEVEL - 4, abs=0.02)
        assert row["room"] == pytest.approx(44 - max(result.data["trace"]["process"]))


def test_a_shared_sensor_that_reads_low_makes_the_demand_and_hides_it():
    reads_low = fault("sensor.A", "stuck", at=1, value=5)
    own = run(reads_low, groups={"pt": perfect()}, steps=[])
    shared = run(reads_low, trip={"sensors": "sensor"}, steps=[])
    assert own.outcome == "fail_safe"
    assert shared.data["unsafe_by"] == "hazard"


def test_a_trip_through_the_control_valve_fails_with_it():
    scenario = tank(trip={"valves": "valve"}, steps=RUNAWAY)
    del scenario["groups"]
    assert ftcsim.run(scenario).outcome == "nominal"
    stuck_open = fault("valve.A", "stuck", at=1, value=1)
    assert ftcsim.run(scenario | {"faults": [stuck_open]}).data["unsafe_by"] == "hazard"


def test_a_trip_that_does_not_latch_lets_go_at_its_deadband():
    result = run(trip={"latch": False, "deadband": 3}, sample_time="10 ms", duration="30 s")
    pressure = dict(zip(result.data["trace"]["time_s"], result.data["trace"]["process"], strict=True))
    assert len(events(result, "trip")) > 3
    for event in events(result, "trip"):
        assert pressure[event["time_s"]] == pytest.approx(28, abs=0.03)
    for event in events(result, "reset"):
        assert pressure[event["time_s"]] == pytest.approx(25, abs=0.03)
    assert result.outcome == "nominal"


def test_a_relief_valve_holds_the_hazard_off_when_the_trip_has_failed():
    result = ftcsim.run("vessel_trip", overrides={"faults.1.target": "xv"})
    assert result.data["unsafe_by"] == "failed_on_demand"
    assert names(result, "missed_demand") == ["high_pressure"]
    assert "relief" in names(result, "trip")


def test_two_trips_may_share_their_valves_beside_a_protection():
    scenario = tank({"pt": perfect()}, steps=RUNAWAY, faults=[fault("pt.A", "du", at=1)])
    scenario["trips"]["higher"] = {"above": 31, "safety_time": "5 s", "valves": "xv"}
    scenario["protection"] = {"trip_above": 40, "channels": 1, "need": 1}
    result = ftcsim.run(scenario)
    assert names(result, "trip") == ["higher"]
    assert result.outcome == "fail_safe"


COOLED = """
controller = "simplex"
duration = "20 min"
sample_time = "1 s"
steps = [{ at = "10 s", runaway = true }]
plant.states = { p = 20, T = 80 }
plant.derivatives = { p = "(50 * feed - p) / 60", T = "(200 - 240 * water - T) / 120" }
loops = [
    { process = "p", valve = "feed", setpoint = 20, pid = { kp = 0.08, ti = "40 s" } },
    { process = "T", valve = "water", setpoint = 80, pid = { kp = -0.01, ti = "100 s" } },
]
trips.pressure = { above = 28, safety_time = "5 s", valves = ["feed", "water"] }
"""


@pytest.mark.parametrize(
    ("changes", "temperature"),
    [({}, 200), ({"trips.pressure.valves": "feed"}, 80), ({"groups.valve2.trip_to": 0.75}, 20)],
)
def test_each_valve_has_its_own_trip_position(changes, temperature):
    result = ftcsim.run(tomllib.loads(COOLED), overrides=changes)
    assert result.data["trace"]["process2"][-1] == pytest.approx(temperature, abs=0.1)
    assert any("After a trip, T" in each for each in result.data["warnings"]) == (temperature != 80)


def test_a_campaign_challenges_the_trip_whose_unit_has_failed():
    rates = {"rates": {"du": "1e-6/h"}, "repair_time": "8 h", "proof_test": "1 yr"}
    scenario = tomllib.loads(COOLED) | {"steps": [], "duration": "1 min", "campaign": {"load_change": 0.01}}
    scenario["groups"] = {"pt": {"units": 2, "beta": 0.5, **rates}, "tt": {"units": 1, **rates}}
    scenario["trips"] = {
        "pressure": {"above": 28, "safety_time": "5 s", "sensors": "pt", "valves": "feed"},
        "heat": {"process": "T", "above": 99, "safety_time": "5 s", "sensors": "tt", "valves": "water"},
    }
    scenario["groups"]["valve2"] = {"trip_to": 1}
    scenario["mission"] = {"demands": [{"name": "too hot", "rate": "1/yr", "setpoint": 120, "loop": 2}]}
    result = ftcsim.campaign(scenario, trials=60, workers=1)
    outcomes = {
        row["unit"]: {name for name, count in row["outcomes"].items() if count} for row in result.data["fmea"]
    }
    assert outcomes == {"pt.A": {"latent"}, "pt.B": {"latent"}, "pt": {"unsafe"}, "tt.A": {"unsafe"}}
    for worst in result.data["worst"][:4]:
        assert ftcsim.replay(scenario, worst["trial"]).outcome == worst["outcome"]


def test_a_common_cause_of_some_units_is_replayed_unit_by_unit():
    group = {"units": 3, "need": 2, "rates": {"du": "1e-6/h"}, "ccf": {"model": "mgl", "factors": [1, 0]}}
    result = ftcsim.campaign(tank({"pt": group}), trials=30, workers=1)
    assert {row["unit"] for row in result.data["fmea"]} == {"pt.A+pt.B", "pt.A+pt.C", "pt.B+pt.C"}
    assert result.data["outcomes"]["unsafe"] == 30
    assert len(result.data["worst"][0]["faults"]) == 2


def test_a_search_finds_the_two_valves_that_defeat_the_trip():
    valves = {"units": 2, "rates": {"du": "1e-6/h"}}
    found = ftcsim.search(tank({"xv": valves}), trials=60, workers=1)
    (defeating,) = found.data["unsafe_sets"]
    assert {each["target"] for each in defeating["faults"]} == {"xv.A", "xv.B"}
