"""A detector of the user's own, as Python and compiled, and the same from outside through `Simulation`."""

import math
import random

import numba
import numpy as np
import pytest

import ftcsim
from helpers import detections, events, fault, refusal

TIMES = {"switchover_time": "300 ms"}
both_forms = pytest.mark.parametrize(
    "form", [lambda f: f, pytest.param(numba.njit, marks=pytest.mark.slow)], ids=["Python", "numba"]
)


def run(detector, controller="standby", *faults, **keys):
    table = {"controller": controller, "duration": "25 s", "faults": list(faults), **keys}
    return ftcsim.run(ftcsim.load_scenario(table, detector=detector))


def observer(seen, state, dt):
    state[0] += dt * (2 * seen.command - state[0]) / 10
    return "manual" if abs(seen.readings[0] - state[0]) > 0.1 else ""


def comparison(seen, state, dt):
    """Of two commands that differ, blame the one that is further from the last."""
    first, second = seen.outputs[0], seen.outputs[1]
    if not abs(first - second) > 0.05:
        return ""
    return "cpu.A" if abs(first - seen.command) > abs(second - seen.command) else "cpu.B"


def at_two_seconds(verdict):
    def detector(seen, state, dt):
        state[1] = min(state[1] + 1, 41)
        return verdict if state[1] == 41 else ""

    return detector


@both_forms
def test_an_observer_finds_a_drifting_lone_sensor(form):
    assert ftcsim.run("lone_sensor_drift").outcome == "unsafe"
    result = ftcsim.run(
        ftcsim.load_scenario("lone_sensor_drift", detector=form(observer), overrides={"signals.noise": 0})
    )
    assert (result.outcome, detections(result)) == ("fail_safe", [(None, "detector")])
    # The model is the plant, so the residual is the drift itself: 0.003 a second.
    assert result.data["timings"][0]["time_to_detect_s"] == pytest.approx(0.1 / 0.003, abs=0.3)


@both_forms
def test_a_verdict_comes_before_the_output_and_takes_the_switchover_time(form):
    result = run(form(comparison), "standby", fault("cpu.A", "stuck", value=1.0), detection=TIMES)
    assert [(event["time_s"], event["event"]) for event in result.events[1:]] == [
        (20, "detected"),
        (20.3, "switchover"),
    ]
    assert (result.outcome, result.peak_deviation) == ("recovered", 0)


def test_it_sees_this_samples_readings_and_outputs_and_the_last_command():
    rows = {}

    def witness(seen, state, dt):
        if seen.readings[1] > seen.readings[0] + 0.005:  # which only the faulty run shows
            rows[state[1]] = [seen.setpoint, seen.command, *seen.readings, *seen.outputs]
        state[1] = min(state[1] + 1, 60)
        return ""

    steps = [{"at": "1 s", "setpoint": 1.01}]
    trace = run(witness, "tmr", fault("sensor.B", "bias", at=1, value=0.01), steps=steps).trace
    columns = ["sensor.A", "sensor.B", "sensor.C", "cpu.A", "cpu.B", "cpu.C"]
    assert rows[40] == [1.01, trace["command"][39], *(trace[name][40] for name in columns)]


@pytest.mark.parametrize(
    ("controller", "unit", "following"),
    [
        ("standby", "cpu.A", ["switchover"]),
        ("standby", "cpu.B", []),
        ("standby", "sensor.A", ["manual"]),
        ("standby", "io.A", ["manual"]),
        ("simplex", "cpu.A", ["manual"]),
        ("dual", "mlc.A", ["switchover"]),
        ("dual", "sib.A", ["switchover"]),
        ("dual", "arbiter", ["manual"]),
        ("tmr", "cpu.A", ["switchover"]),
        ("tmr", "io.A", ["switchover"]),
        ("tmr", "sensor.A", []),
        ("voted", "cpu.A", []),
        ("voted", "valve.A", ["manual"]),
    ],
)
def test_a_verdict_and_isolate_both_lead_to_the_controllers_own_switchover(controller, unit, following):
    result = run(at_two_seconds(unit), controller, detection=TIMES)
    assert [event["event"] for event in result.events] == ["detected", *following]
    assert (result.data["false_alarms"], result.peak_deviation) == (1, 0)

    simulation = ftcsim.Simulation({"controller": controller, "detection": TIMES})
    simulation.advance("2 s")
    simulation.isolate(unit)
    simulation.advance("1 s")
    assert [event["event"] for event in simulation.events] == ["detected", *following]
    assert [each["time_s"] for each in simulation.events] == pytest.approx(
        [each["time_s"] for each in result.events], abs=0.051
    )


def test_a_false_alarm_is_judged_against_a_run_that_stays_in_control():
    assert run(at_two_seconds("manual"), valve={"fail_to": 0}).outcome == "unsafe"


def test_a_slow_state_is_followed_past_the_end_of_the_run():
    def cusum(seen, state, dt):
        state[1] += dt * abs(seen.readings[0] - seen.readings[1])
        return "sensor.A" if state[1] > 10 else ""

    [found] = run(cusum, "tmr", fault("sensor.A", "bias", value=0.01)).data["later"]["events"]
    assert found["time_s"] == pytest.approx(20 + 10 / 0.01, abs=0.1)


def test_a_copy_of_a_simulation_has_its_own_state():
    simulation = ftcsim.Simulation(
        ftcsim.load_scenario({"controller": "dual"}, detector=at_two_seconds("mlc.A"))
    )
    simulation.advance("1 s")
    other = simulation.copy()
    for each in (simulation, other):
        each.advance("2 s")
        assert each.events[0]["time_s"] == 2


def test_it_starts_afresh_from_the_process_when_the_operator_hands_back():
    steps = [{"at": "1 s", "mode": "manual"}, {"at": "2 s", "setpoint": 1.5}, {"at": "100 s", "mode": "auto"}]
    changes = {"steps": steps, "faults": [], "operator.response_time": "1 s"}
    result = ftcsim.run(ftcsim.load_scenario("lone_sensor_drift", detector=observer, overrides=changes))
    assert (len(events(result, "auto")), detections(result)) == (1, [])


def divides_by_zero(seen, state, dt):
    state[1] += 1
    return "" if 1 // int(state[1] < 30) else "manual"


def names_no_unit(seen, state, dt):
    return "sensor.Z"


def overruns(seen, state, dt):
    state[8] = 1.0
    return ""


def draws(seen, state, dt):
    state[1] = random.random()
    return ""


@both_forms
@pytest.mark.parametrize(
    ("detector", "says"),
    [
        (divides_by_zero, "`divides_by_zero` raised ZeroDivisionError at 1.45 s"),
        (names_no_unit, "returned 'sensor.Z' at 0 s, which it cannot isolate; did you mean"),
        (overruns, "`state` has 8, by state_size"),
        (draws, "keeps memory outside `state`"),
    ],
)
def test_a_detector_that_goes_wrong_gets_a_clear_message(form, detector, says):
    assert says in refusal(run, form(detector))


def test_a_counter_or_an_estimate_outside_the_state_is_refused():
    memory = {"calls": 0, "estimate": 1.0}

    def counts(seen, state, dt):
        memory["calls"] += 1
        return "manual" if memory["calls"] > 300 else ""

    def filters(seen, state, dt):
        memory["estimate"] += 0.5 * (seen.readings[0] - memory["estimate"])
        return "manual" if abs(memory["estimate"] - 1) > 0.05 else ""

    for detector in (counts, filters):
        assert "keeps memory outside `state`" in refusal(run, detector)


def test_other_mistakes_are_named():
    assert "returned True" in refusal(run, lambda seen, state, dt: True)
    assert "detector(seen, state, dt)" in refusal(run, lambda seen: "")
    assert "detector" in refusal(run, "observer")


def test_state_size_is_the_detectors_too():
    assert ftcsim.run(ftcsim.load_scenario("heated_tank", detector=overruns, state_size=9)).outcome


@pytest.mark.slow
def test_a_campaign_gives_it_a_row_that_is_the_same_in_both_forms():
    table = {"controller": "standby", "duration": "2 s", "campaign": {"watch": "2 s"}}
    table |= {"plant": {"numerator": [2], "denominator": [1, 1]}, "pid": {"kp": 0.5, "ti": "1 s"}}
    table["random_faults"] = {"targets": ["cpu"], "kinds": {"stuck": 1, "bias": 1}}
    plain, compiled = (
        ftcsim.campaign(ftcsim.load_scenario(table, detector=each), trials=40).data
        for each in (comparison, numba.njit(comparison))
    )
    assert (plain["fmea"], plain["coverage_by_method"]) == (compiled["fmea"], compiled["coverage_by_method"])
    row = plain["coverage_by_method"]["detector"]
    assert row["count"] == plain["coverage"]["count"] > 20
    assert row["wrong_blame"] == plain["wrong_blame"]
    assert row["false_alarm"]["count"] == 0
    assert "detector" not in ftcsim.campaign(table, trials=5).coverage_by_method


@pytest.mark.slow
def test_its_false_alarms_meet_their_closed_form():
    """Noise alone passes 3.3 standard deviations in one of n samples, with the chance 1 - (1 - p)^n."""

    @numba.njit
    def limit(seen, state, dt):
        return "manual" if seen.readings[0] > 1.033 else ""

    table = {"controller": "simplex", "duration": "10 s", "signals": {"noise": 0.01}, "pid": {"kp": 1e-6}}
    table["campaign"] = {"watch": "10 s", "load_change": 0}
    table["random_faults"] = {"targets": ["cpu"], "kinds": {"halt": 1}}
    data = ftcsim.campaign(ftcsim.load_scenario(table, detector=limit), trials=1500).data
    chance = 1 - (1 - math.erfc(3.3 / math.sqrt(2)) / 2) ** (data["watched_s"] / 0.05 + 1)
    count = data["coverage_by_method"]["detector"]["false_alarm"]["count"]
    assert abs(count - 1500 * chance) < 4 * math.sqrt(1500 * chance * (1 - chance))


def test_a_simulation_shows_each_sensor_in_either_mode():
    simulation = ftcsim.Simulation({"controller": "tmr"})
    simulation.mode = "manual"
    simulation.inject("sensor.A", "bias", value=0.25)
    simulation.inject("sensor.C", "halt")
    simulation.step()
    assert simulation.mode == "manual"
    np.testing.assert_allclose(simulation.readings, [1.25, 1.0, math.nan])


def test_a_simulation_stays_in_manual_until_its_sensor_is_replaced():
    simulation = ftcsim.Simulation({"controller": "simplex"})
    simulation.isolate("sensor.A")
    simulation.mode = "auto"
    assert simulation.mode == "manual"
    simulation.repair("sensor.A")
    simulation.step()
    simulation.mode = "auto"
    assert simulation.mode == "auto"


def test_a_simulation_refuses_an_unknown_unit_or_mode():
    simulation = ftcsim.Simulation({"controller": "dual"})
    assert "did you mean" in refusal(simulation.isolate, "mlc.C")
    assert '"manual"' in refusal(setattr, simulation, "mode", "hand")
