"""Linear plants, with dead time, valves, sensors and several loops, against python-control."""

import math

import control
import numba
import numpy as np
import pytest
from scipy import signal

import ftcsim
from helpers import detections, events, fault, near, play, refusal

PLANT = {
    "numerator": [-30],
    "denominator": [20, 1],
    "operating_point": {"process": 45, "valve": 0.3},
    "range": [0, 100],
}
CHILLER = {
    "plant": PLANT,
    "setpoint": 45,
    "pid": {"kp": -0.03, "ti": "20 s"},
    "sample_time": "0.5 s",
    "duration": "300 s",
}
LOAD = [{"at": "50 s", "load": 0.2}]


def chiller(controller, *faults, plant=None, **keys):
    return play(controller, *faults, **CHILLER | {"plant": PLANT | (plant or {})} | keys)


def response(commands, step, numerator, denominator, delay, fineness):
    """To held commands, on a grid so fine that the dead time is a whole number of its steps."""
    late = np.concatenate([np.zeros(round(delay / step * fineness)), np.repeat(commands, fineness)])
    held = control.c2d(control.ss(control.tf(numerator, denominator)), step / fineness)
    return control.forced_response(held, U=late).outputs[::fineness][: len(commands)]


def pi_commands(errors, kp, ti, step):
    return kp * (errors + np.cumsum(errors) * step / ti)


@pytest.mark.parametrize(("delay", "lag"), [(3, 0), (0.2, 0), (4.35, 0), (1.7, 2.5)])
def test_dead_time_and_a_valves_lag_are_exact(delay, lag):
    keys = {"plant": {"delay": f"{delay} s", "unit": "°C"}, "valve": {"lag": f"{lag} s"}}
    result = chiller("tmr", steps=[{"at": "0 s", "setpoint": 44}], **keys)
    process, moves = result.trace["process"], result.trace["command"] - 0.3
    assert moves == pytest.approx(pi_commands(44 - process, -0.03, 20, 0.5), abs=1e-12)
    assert process - 45 == pytest.approx(
        response(moves, 0.5, [-30], np.polymul([20, 1], [lag, 1]), delay, 10), abs=1e-9
    )
    if lag:
        assert result.trace["valve"] - 0.3 == pytest.approx(
            response(moves, 0.5, [1], [lag, 1], 0, 1), abs=1e-12
        )
    assert "5 °C" in str(result)


@pytest.mark.parametrize("samples", [3, 24, 200, 5000])
def test_the_stability_check_allows_for_the_delay(samples):
    """An integrator behind n samples is stable below a gain of 2 sin(pi / (4 n + 2)) a sample."""
    plant, limit = (
        {"numerator": [1], "denominator": [1, 0], "delay": f"{samples} s"},
        2 * math.sin(math.pi / (4 * samples + 2)),
    )
    found = [
        play("dual", plant=plant, pid={"kp": each * limit}, sample_time="1 s").data["stable"]
        for each in (0.995, 1.005)
    ]
    assert found == [True, False]


def test_the_parallel_form():
    steps = [{"at": "1 s", "setpoint": 44}]
    classic, parallel, integral = (
        chiller("dual", steps=steps, pid=pid).trace
        for pid in (
            {"kp": -0.03, "ti": "20 s", "td": "2 s"},
            {"kp": -0.03, "ki": "-1.5e-3/s", "kd": "-0.06 s"},
            {"ki": "-0.03/min"},
        )
    )
    assert parallel["process"] == pytest.approx(classic["process"], abs=1e-12)
    errors = integral["setpoint"] - integral["process"]
    assert integral["command"] - 0.3 == pytest.approx(-0.03 / 120 * np.cumsum(errors), abs=1e-12)
    assert "pid.ti: does not go with ki" in refusal(chiller, "dual", pid={"ki": "1/s", "ti": "1 s"})


def test_likely_slips_point_to_the_right_key():
    assert "give ki" in play("dual", pid={"kp": 0, "ti": "9 s"}).data["warnings"][0]
    assert "plant.operating_point" in refusal(
        play, "dual", plant={"numerator": [-30], "denominator": [20, 1]}, setpoint=45
    )
    assert chiller("dual", setpoint=42).trace["command"] == pytest.approx(0.4)
    assert "limit of 10,000 samples" in refusal(chiller, "dual", plant={"delay": "2 h"})


def test_a_rate_limit_and_a_deadband():
    steps = [{"at": "1 s", "setpoint": 35}]
    limited = chiller("dual", steps=steps, valve={"rate_limit": "0.6/min"}).trace
    assert np.diff(limited["valve"])[1:40] == pytest.approx(0.005)
    slack = chiller("dual", steps=steps, valve={"deadband": 0.04}).trace
    gap = slack["command"] - slack["valve"]
    assert np.abs(gap).max() == pytest.approx(0.02)
    assert not np.diff(slack["valve"])[np.abs(gap[1:]) < 0.0199].any()


@pytest.mark.parametrize("controller", ["simplex", "standby", "dual", "tmr", "voted"])
def test_no_processor_sees_a_stuck_valve_but_position_feedback_does(controller):
    stuck = fault("valve.A", "stuck")
    blind = chiller(controller, stuck, steps=LOAD, valve={"lag": "2 s"})
    assert (blind.outcome, detections(blind)) == ("unsafe", [])
    assert blind.trace["process"][-1] == pytest.approx(51, abs=1e-3)
    keys = {
        "steps": LOAD,
        "valve": {"lag": "2 s", "rate_limit": "0.002/s"},
        "detection": {"position_feedback": True},
    }
    seen = chiller(controller, stuck, **keys)
    assert detections(seen) == [("valve.A", "position_feedback")]
    assert events(seen, "manual")
    assert chiller(controller, **keys).events == []


def test_the_other_faults_of_a_valve():
    def trace(kind, value):
        found = chiller("dual", fault("valve.A", kind, 0, value=value), steps=LOAD).trace
        return found["command"], found["valve"]

    for (command, valve), expected in (
        (trace("bias", 0.1), lambda u: u + 0.1),
        (trace("gain", 0.8), lambda u: 0.8 * u),
    ):
        assert valve == pytest.approx(expected(command))
    command, valve = trace("stiction", 0.06)
    slips = np.flatnonzero(np.diff(valve)) + 1
    assert len(slips) > 2
    assert (valve[slips] == command[slips]).all()
    assert np.abs(np.diff(valve)[slips - 1]).min() > 0.06


def test_a_stuck_valve_defeats_the_trip():
    result = chiller("tmr", fault("valve.A", "stuck", value=0), protection={"trip_above": 48, "trip_to": 1})
    assert events(result, "trip")
    assert result.outcome == "unsafe"


def test_a_lone_sensor_misleads_both_processors_and_the_report_says_when_it_is_left_out():
    result = chiller("dual", fault("sensor.A", "bias", value=6))
    assert (result.outcome, detections(result)) == ("unsafe", [])
    assert result.trace["process"][-1] == pytest.approx(39, abs=0.01)
    table = CHILLER | {"controller": "dual", "duration": "10 s"}
    assert "leaves out sensor.A, valve.A" in " ".join(ftcsim.campaign(table, trials=5).data["notes"])
    mix = {"kinds": ["stuck"], "values": {"stuck": 1}, "rates": {"valve": "6e-4/h", "sensor": "4e-4/h"}}
    found = ftcsim.mission(table | {"random_faults": mix}, time="1000 h", trials=600, coverage_trials=50)
    assert near(found.measures["safety"], math.exp(-1))
    assert "leaves out" not in str(found)
    assert found.measures["reliability"].exact == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("controller", ["simplex", "standby", "dual", "tmr", "voted"])
def test_wood_and_berrys_column(controller):
    trace = ftcsim.run(
        "wood_berry", overrides={"controller": controller, "faults": [], "expect": {}, "sample_time": "8 s"}
    ).trace
    paths = {"": [(12.8, 16.7, 1), (-18.9, 21, 3)], "2": [(6.6, 10.9, 7), (-19.4, 14.4, 3)]}
    for (loop, row), kp, ti in zip(paths.items(), (0.375, -0.075), (8.29, 23.6), strict=True):
        parts = [
            response(trace[f"command{each}"], 8, [k], [60 * lag, 1], 60 * late, 2)
            for each, (k, lag, late) in zip(paths, row, strict=True)
        ]
        assert trace[f"process{loop}"] == pytest.approx(sum(parts), abs=1e-9)
        assert trace[f"command{loop}"] == pytest.approx(
            pi_commands(trace[f"setpoint{loop}"] - trace[f"process{loop}"], kp, 60 * ti, 8), abs=1e-12
        )


def test_each_loop_switches_and_fails_on_its_own():
    faults = [
        fault("sib2.A", "halt", 600),
        fault("sib2.B", "halt", 900),
        fault("mlc.A", "bias", 1200, value=0.5),
    ]
    result = ftcsim.run("wood_berry", overrides={"faults": faults, "operator.response_time": "1 d"})
    assert [each["unit"] for each in events(result, "switchover")] == ["sib2.B", "mlc.B"]
    assert [each["loop"] for each in events(result, "manual")] == [2]
    assert np.ptp(result.trace["command2"][180:]) == 0 < np.ptp(result.trace["command"][180:])
    mix = {"kinds": ["halt"], "rates": {"sib": "5e-4/h", "sib2": "5e-4/h"}}
    found = ftcsim.mission(
        "wood_berry",
        overrides={"random_faults": mix, "sample_time": "30 s"},
        time="1000 h",
        trials=600,
        coverage_trials=50,
    )
    assert near(found.measures["reliability"], (2 * math.exp(-0.5) - math.exp(-1)) ** 2)


def test_another_loops_deviation_is_not_shown_in_the_first_loops_unit():
    changes = {"loops.2.allowed_deviation": 0.25, "faults": [fault("valve2.A", "stuck", 10, value=0)]}
    result = ftcsim.run("quadruple_tank", overrides=changes)
    times = np.abs(result.trace["process2"] - result.trace["fault_free2"]).max() / 0.25
    assert f"{times:.3g} times what is allowed (allowed: 2 cm, 0.25 cm)" in str(result)


def test_a_processors_fault_spoils_every_loop_by_its_own_span():
    changes = {
        "controller": "simplex",
        "faults": [fault("cpu.A", "stuck", 10, value=0.5)],
        "loops.2.pid.limits": [-2, 6],
        "expect": {},
    }
    trace = ftcsim.run("wood_berry", overrides=changes).trace
    assert (trace["command"][-1], trace["command2"][-1]) == (0.5, 4)


@pytest.mark.parametrize(
    ("name", "valve", "load", "delay"),
    [
        ("cooler_stiction", ([-60], np.polymul([300, 1], [4, 1])), ([-60], [300, 1]), 45),
        ("reheat_turbine", ([6300, 3000], np.polymul([84, 12, 0], [0.2, 1])), ([3000], [12, 0]), 0),
    ],
)
def test_the_cooler_and_the_reheat_turbine(name, valve, load, delay):
    trace = ftcsim.run(name, overrides={"faults": []}).trace
    step, process = trace["time_s"][1], trace["process"] - trace["process"][0]
    positions, most = [0.0], 0.5 * step if name == "reheat_turbine" else math.inf
    for command in trace["command"] - trace["command"][0]:
        positions.append(np.clip(command, positions[-1] - most, positions[-1] + most))
    loaded = response(trace["load"], step, *load, 0, 1)
    expected = response(positions[1:], step, *valve, delay, 2) - loaded
    assert process == pytest.approx(expected, abs=1e-6 * np.ptp(process))
    assert np.isclose(np.abs(np.diff(positions)), most).any() == (name == "reheat_turbine")


@pytest.mark.parametrize(
    "system", [control.ss, signal.StateSpace, lambda *parts: control.tf(control.ss(*parts))]
)
def test_a_system_with_several_inputs(system):
    parts = np.array([[-1, 0.5], [0, -2.0]]), np.array([[1, 0, -1], [0.3, 2, 0]]), np.eye(2), np.zeros((2, 3))
    loops = [
        {"process": name, "valve": f"to {name}", "setpoint": 0.5, "pid": {"kp": 1, "ti": "1 s"}}
        for name in "ab"
    ]
    table = {"controller": "dual", "duration": "5 s", "loops": loops, "steps": [{"at": "0 s", "load": 0.1}]}
    trace = ftcsim.run(ftcsim.load_scenario(table, plant=system(*parts))).trace
    inputs = [trace["command"], trace["command2"], trace["load"]]
    expected = control.forced_response(control.c2d(control.ss(*parts), 0.05), U=inputs, X0=[0.5, 0.5]).outputs
    assert np.array([trace["process"], trace["process2"]]) == pytest.approx(expected, abs=1e-9)


def averaging_pi(setpoint, measurement, state, dt):
    state[2:] = state[1:-1].copy()
    state[1] = setpoint - measurement
    state[0] += 0.4 * dt * state[1:].mean()
    return state[0] + 5 * state[1]


@pytest.mark.slow
def test_a_law_with_a_large_state_gives_the_same_when_compiled():
    table = {
        "controller": "dual",
        "duration": "10 s",
        "steps": [{"at": "1 s", "load": 0.1}],
        "faults": [fault("mlc.A", "halt", 2)],
    }
    table["repairs"] = [{"at": "4 s", "target": "mlc.A"}]
    plain, compiled = (
        ftcsim.load_scenario(table, law=each, state_size=40)
        for each in (averaging_pi, numba.njit(averaging_pi))
    )
    one, other = ftcsim.run(plain), ftcsim.run(compiled)
    assert one.trace["process"] == pytest.approx(other.trace["process"], abs=1e-12)
    assert not compiled.has_python
    assert (other.trace["mlc.A"][80:] == other.trace["mlc.B"][80:]).all()
    assert other.outcome == "recovered"


def test_a_compiled_law_keeps_to_its_own_state():
    @numba.njit
    def law(setpoint, reading, state, dt):
        state[1] += 1
        state[2 + int(state[1]) % 11] = reading
        return state[0]

    assert "raise state_size" in refusal(ftcsim.run, ftcsim.load_scenario({"controller": "dual"}, law=law))


def test_more_slips_are_named():
    loops = [{"process": to, "valve": by, "setpoint": 0, "pid": {"kp": 1}} for by, to in ("ax", "by")]
    swapped = control.ss(-np.eye(2), np.eye(2), np.eye(2), 0, inputs=["b", "A"], outputs=["x", "y"])
    assert "only some" in refusal(ftcsim.load_scenario, {"controller": "dual", "loops": loops}, plant=swapped)
    assert "frequency response" in refusal(
        ftcsim.load_scenario, "dual_study", plant=control.frd([1, 2], [1, 2])
    )
    assert "valve.deadband: is as wide" in refusal(
        ftcsim.run, {"controller": "dual", "valve": {"deadband": 2}}
    )
    for text in ("1.2 < process", "process > 1.2 and command > 0.5"):
        assert "one signal" in refusal(ftcsim.run, {"controller": "dual", "hazards": {"high": text}})
