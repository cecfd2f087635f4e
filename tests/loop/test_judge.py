"""The process decides what is safe, in every mode."""

import math

import pytest

import ftcsim
from helpers import events, fault, near, play, refusal

LAG = {
    "plant": {"numerator": [200], "denominator": [50, 1]},
    "pid": {"kp": 0.02, "ti": "50 s"},
    "setpoint": 100,
}
TANK = {
    "plant": {"numerator": [-0.05], "denominator": [1, 0]},
    "pid": {"kp": -2, "ti": "80 s", "limits": [-1, 1]},
}
REACTOR = {
    "plant": {"numerator": [1], "denominator": [4, -1]},
    "pid": {"kp": 6, "ti": "5 s", "limits": [-4, 4]},
}
HALT = fault("cpu.A", "halt", 10)


def when(result, name):
    return next(
        each["time_s"] for each in result.events + result.data["later"]["events"] if each["event"] == name
    )


def stuck(value, target="cpu", **tables):
    mix = {"kinds": ["stuck"], "values": {"stuck": value}, "targets": [target], "rates": {target: "1e-3/h"}}
    return {"controller": "simplex", "duration": "5 s", "random_faults": mix, **tables}


def missions(table, trials=600):
    return ftcsim.mission(table, time="1000 h", trials=trials, coverage_trials=50, workers=1)


@pytest.mark.slow
def test_the_process_is_judged_in_manual():
    result = play("simplex", fault("io.A", "stuck", 10, value=0.9), **LAG)
    assert result.outcome == "unsafe"
    assert events(result, "manual")
    assert when(result, "deviation") == pytest.approx(10 - 50 * math.log(1 - 5 / 80), abs=0.06)
    assert near(missions(stuck(0.9, "io", sample_time="1 s", **LAG)).measures["safety"], math.exp(-1))


@pytest.mark.parametrize(("response", "outcome"), [(3, "fail_safe"), (15, "unsafe")])
def test_the_operator_must_be_in_time(response, outcome):
    """The held plant crosses 5 of its move of 20 after 14.4 s."""
    keys = {"steps": [{"at": "10 s", "load": 0.1}], "operator": {"response_time": f"{response} s"}}
    result = play("simplex", HALT, duration="300 s", hazards={"low": "process < 95"}, **keys, **LAG)
    assert result.outcome == outcome
    assert when(result, "operator") == 10 + response
    assert set(result.trace["command"][: 20 * (10 + response)]) == {0.5}
    assert result.trace["command"][-1] == pytest.approx(0.6, abs=1e-3)


def test_a_run_warns_where_its_outcome_would_change_later():
    result = play(
        "simplex", HALT, steps=[{"at": "55 s", "load": 0.1}], hazards={"low": "process < 95"}, **LAG
    )
    assert result.outcome == "fail_safe"
    assert "becomes unsafe" in result.data["warnings"][0]
    assert when(result, "hazard") == pytest.approx(55 - 50 * math.log(0.75), abs=0.06)


def test_in_manual_a_setpoint_need_not_be_followed():
    steps = [{"at": "20 s", "setpoint": 130}]
    assert play("simplex", HALT, steps=steps, **LAG).outcome == "fail_safe"
    assert play("simplex", HALT, steps=[*steps, {"at": "20 s", "load": 0.1}], **LAG).outcome == "unsafe"


@pytest.mark.parametrize(("controller", "target"), [("simplex", "cpu"), ("dual", "mlc"), ("tmr", "cpu")])
def test_control_returns_with_no_bump_if_the_logic_can_run(controller, target):
    steps = [{"at": "15 s", "setpoint": 120}, {"at": "30 s", "mode": "auto"}]
    keys = {"steps": steps, "duration": "400 s", **LAG}
    refused = play(controller, fault(target, "halt", 10), **keys)
    assert not events(refused, "auto")
    assert "could not run" in str(refused)
    result = play(controller, fault(target, "halt", 10), repairs=[{"at": "20 s", "target": target}], **keys)
    assert result.outcome == "fail_safe"
    assert when(result, "auto") == 30
    assert len(events(result, "manual")) == 1
    assert result.trace["command"][600] == pytest.approx(0.5, abs=1e-3)
    assert result.trace["process"][-1] == pytest.approx(120, abs=0.1)


def test_a_planned_manual_is_judged_against_automatic_control():
    steps = [{"at": "5 s", "mode": "manual"}, {"at": "6 s", "load": 0.2}]
    assert play("dual", steps=steps, **LAG).outcome == "unsafe"


def test_a_hazard_is_unsafe_with_no_fault_and_has_its_name():
    hazards = {"cold": "process <= 90", "hot": "process > 110", "wide": "command > 0.99"}
    result = play("tmr", steps=[{"at": "1 s", "setpoint": 115}], hazards=hazards, **LAG)
    (event,) = events(result, "hazard")
    assert (result.outcome, event["name"]) == ("unsafe", "hot")
    assert "hazard: hot" in result.html()
    assert event["time_s"] == result.trace["time_s"][(result.trace["process"] > 110).argmax()]
    assert "share of the span" in refusal(play, "tmr", hazards={"cold": "process < 90%"}, **LAG)


def test_a_mission_gives_the_chance_of_each_hazard():
    """Stuck anywhere in [0, 1], the process ends anywhere in [0, 200]. A third of the outputs freeze."""
    table = stuck(0, hazards={"hot": "process > 160", "cold": "process < 20"}, sample_time="1 s", **LAG)
    del table["random_faults"]["values"]
    found = missions(table | {"mission": {"load_change_rate": "0/h"}}, 1500).data["hazards"]
    for name, share in (("hot", 0.2), ("cold", 0.1)):  # a later fault replaces a harmless one
        leaves = 2 / 3 * 0.95
        figure = ftcsim.Measure(**{key: found[name][key] for key in ("estimate", "low", "high")})
        assert near(figure, 2 / 3 * share / leaves * -math.expm1(-leaves))


@pytest.mark.parametrize(("trip_to", "outcome"), [(None, "unsafe"), (-1, "unsafe"), (1, "nominal")])
def test_a_trip_must_bring_the_process_back(trip_to, outcome):
    protection = {"trip_above": 1.05} | ({} if trip_to is None else {"trip_to": trip_to})
    result = play("dual", steps=[{"at": "5 s", "load": 0.8}], protection=protection, duration="10 s", **TANK)
    assert events(result, "trip")
    assert result.outcome == outcome
    assert ("protection.trip_to" in str(result)) == (trip_to is None)


def test_a_hazard_after_the_end_of_a_run_spoils_its_trip():
    keys = {"steps": [{"at": "5 s", "load": 0.8}], "protection": {"trip_above": 1.05, "trip_to": 1}}
    result = play("dual", hazards={"dry": "process < 0.1"}, duration="10 s", **keys, **TANK)
    assert result.outcome == "unsafe"
    assert not events(result, "hazard")
    assert "hazard dry" in str(result)


def test_a_low_trip_and_a_spurious_one():
    low = {"protection": {"trip_below": 90, "trip_to": 1}, **LAG}
    assert play("simplex", fault("cpu.A", "stuck", value=0), **low).outcome == "fail_safe"
    racks = fault("bp.A", "halt"), fault("bp.B", "halt")
    assert play("simplex", *racks, **low).outcome == "spurious_trip"
    assert play("simplex", *racks, protection={"trip_below": 90}, **LAG).outcome == "unsafe"
    both = play("simplex", *racks, protection={"trip_below": 90, "trip_above": 110}, **LAG)
    assert both.outcome == "spurious_trip"
    assert "is not judged" in str(both)


def test_wrong_protection_is_named():
    for table, says in [
        ({}, "trip_below"),
        ({"trip_below": 1.5}, "protection.trip_below: is not below"),
        ({"trip_above": 2, "trip_to": 3}, "protection.trip_to: is outside"),
    ]:
        assert says in refusal(play, "dual", protection=table)


@pytest.mark.parametrize("first", [HALT, fault("cpu.A", "stuck", 10)])
def test_an_unstable_plant_does_not_rest(first):
    result = play("simplex", first, **REACTOR)
    assert result.outcome == "unsafe"
    assert "disturbance of 0.1%" in str(result)
    assert when(result, "deviation") == pytest.approx(10 + 4 * math.log(1 + 0.05 / 0.008), abs=0.11)
    assert play("dual", fault("mlc.A", "halt"), **REACTOR).outcome == "recovered"


@pytest.mark.parametrize("seconds", [1e2, 1e5, 1e8])
@pytest.mark.parametrize(("value", "outcome"), [(0.526, "unsafe"), (0.524, "latent")])
def test_a_trial_plays_on_however_slow_the_plant(seconds, value, outcome):
    loop = {"plant": {"numerator": [2], "denominator": [seconds, 1]}, "pid": {"kp": 1, "ti": f"{seconds} s"}}
    result = ftcsim.campaign(stuck(value, campaign={"load_change": 0}, **loop), trials=20)
    assert result.outcomes[outcome] == 20
    assert result.data["undecided"] == 0


def test_a_slow_drift_is_not_skipped():
    slow = {"plant": {"numerator": [2], "denominator": [3000, 1]}, "pid": {"kp": 500, "ti": "20 s"}}
    assert near(missions(stuck(0.53, sample_time="5 ms", **slow), 200).measures["safety"], math.exp(-1))


@pytest.mark.parametrize(("level", "is_reached"), [(1.0739, True), (1.0745, False)])
def test_a_long_step_jumps_over_no_level(level, is_reached):
    """A step of 0.04, at a damping of 0.05, peaks at 0.0742 after 1,573 s and ends far below."""
    plant = {"numerator": [2], "denominator": [250_000, 50, 1]}
    keys = {
        "plant": plant,
        "pid": {"kp": 0.01},
        "hazards": {"peak": f"process > {level}"},
        "allowed_deviation": 1,
    }
    result = play("simplex", fault("cpu.A", "stuck", 0, value=0.52), **keys)
    assert (result.data["later"]["outcome"] == "unsafe") == is_reached


def creeping(setpoint, measurement, state, dt):
    state[1] += dt
    return state[0] + setpoint - measurement


@pytest.mark.slow
def test_what_cannot_be_decided_counts_as_unsafe_and_widens_the_interval():
    table = stuck(0.5, plant={"numerator": [2], "denominator": [0.2, 1]}, campaign={"watch": "1 s"})
    table["random_faults"] |= {"kinds": ["bias"], "values": {"bias": 0.001}, "sizes": [0.5, 0.9]}
    result = ftcsim.campaign(ftcsim.load_scenario(table, law=creeping), trials=2, workers=1)
    assert result.data["undecided"] == result.outcomes["unsafe"] == 2
    assert "undecided" in str(result)
    assert (result.data["outcome_shares"]["unsafe"]["low"], result.coverage.high) == (0, 1)


def test_a_fault_that_leaves_no_trace_is_masked():
    assert play("simplex", fault("cpu.A", "spike", 59, value=0.3)).outcome == "recovered"
    assert play("simplex", fault("cpu.A", "state_flip", bit=47)).outcome == "recovered"  # feedback undoes it
    assert play("tmr", fault("cpu.B", "state_flip", bit=47)).outcome == "latent"  # no feedback reaches it
    assert play("tmr", fault("cpu.B", "spike", value=0.3, period="1 s")).outcome == "latent"


@pytest.mark.slow
def test_masked_faults_lower_the_rate_in_the_measured_model():
    mix = {"kinds": {"spike": 3, "halt": 1}, "rates": {"cpu": "2e-3/h"}}
    result = ftcsim.mission({"controller": "tmr", "random_faults": mix}, time="1000 h", trials=400)
    unit, found = math.exp(-0.5), result.data["coverage_by_unit"]["cpu.B"]
    assert found["masked"] / found["trials"] == pytest.approx(0.75, abs=0.03)
    assert found["estimate"] == 1
    assert result.measures["reliability"].exact == pytest.approx(3 * unit**2 - 2 * unit**3, abs=0.02)
    assert result.verdict == "agrees"


def test_a_short_hold_is_warned_of_with_a_value_that_would_do():
    oven = {"plant": {"numerator": [900], "denominator": [2000, 1]}, "pid": {"kp": 0.02, "ti": "200 s"}}
    table = stuck(0.5, setpoint=450, sample_time="5 s", **oven)
    short = missions(table | {"mission": {"load_change_rate": "1/week"}}, 200)
    assert short.measures["safety"].estimate == 1
    assert short.data["assumed"]["mission.hold"] == "60 s"
    assert any('mission.hold = "2 h"' in each for each in short.data["warnings"])  # 3 time constants
    long = missions(table | {"mission": {"load_change_rate": "1/week", "hold": "2 h"}}, 200)
    rate = 1000 / 168
    assert near(long.measures["safety"], (rate * math.exp(-1) - math.exp(-rate)) / (rate - 1))
    assert "mission.hold" not in str(long)


def test_other_defaults_that_decide_a_figure_are_warned_of():
    def warnings(table):
        return " ".join(ftcsim.campaign(table, trials=20).data["warnings"])

    slow = {
        "plant": {"numerator": [2], "denominator": [5e4, 1]},
        "pid": {"kp": 300, "ti": "500 s"},
        "sample_time": "1 s",
    }
    assert "operator.response_time" in warnings(stuck(0.9, "io", **slow))
    assert "campaign.load_change" in warnings(stuck(0.5, allowed_deviation=0.3))
    assert "allowed_deviation" in warnings(stuck(0.5, setpoint=0))
    assert "mission.load_change_rate" in str(missions(stuck(0.5), 20))
    assert warnings(stuck(0.5)) == ""


def test_step_figures_are_from_the_final_value():
    """Closed, this is 3 / (s^2 + 2 s + 4): a damping of 0.5, and a final value of 0.75."""
    keys = {"plant": {"numerator": [1], "denominator": [1, 2, 1]}, "pid": {"kp": 3, "limits": [-9, 9]}}
    steps = [{"at": "0 s", "setpoint": 1}]
    found = play("dual", setpoint=0, steps=steps, sample_time="1 ms", duration="9 s", **keys).data["response"]
    assert found["overshoot"] == pytest.approx(math.exp(-math.pi / 3**0.5), abs=1e-3)
    assert (found["peak_time_s"], found["offset"]) == pytest.approx((math.pi / 3**0.5, 0.25), abs=2e-3)
    assert found["settling_time_s"] == pytest.approx(4.04, abs=0.01)
