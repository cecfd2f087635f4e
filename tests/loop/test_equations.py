"""Nonlinear plants, against scipy's integrators."""

import math

import numpy as np
import pytest
from scipy import integrate

import ftcsim
from helpers import events, play, refusal


def integrated(derivatives, start, commands, step):
    states = [start]
    for held in commands[:-1]:
        states.append(
            integrate.solve_ivp(
                derivatives, (0, step), states[-1], "LSODA", args=held, rtol=1e-11, atol=1e-13
            ).y[:, -1]
        )
    return np.array(states).T


def test_the_quadruple_tank():
    def derivatives(_, h, v1, v2):
        q = np.array([0.071, 0.057, 0.071, 0.057]) * np.sqrt(2 * 981 * h)
        return (
            np.array([q[2] + 0.7 * 3.33 * v1, q[3] + 0.6 * 3.35 * v2, 0.4 * 3.35 * v2, 0.3 * 3.33 * v1]) - q
        ) / [28, 32, 28, 32]

    trace = ftcsim.run("quadruple_tank", overrides={"duration": "150 s"}).trace
    levels, commands = (
        np.array([trace[key] for key in ("process", "process2", "h3", "h4")]),
        list(zip(trace["command"], trace["command2"], strict=True)),
    )
    assert derivatives(0, levels[:, 0], *commands[0]) == pytest.approx(0, abs=1e-13)
    assert levels[:2, 0] == pytest.approx([12.4, 12.7])
    assert levels == pytest.approx(integrated(derivatives, levels[:, 0], commands, 0.5), abs=1e-7)
    found = ftcsim.campaign("quadruple_tank", trials=150, overrides={"controller": "tmr", "faults": []})
    assert found.data["undecided"] == 0
    assert "sensor2.C" in found.data["coverage_by_unit"]


def tank(derivatives, states=None, loop=None, **keys):
    loop = {"process": "x", "valve": "u", "setpoint": 1, "pid": {"kp": 0.5, "ti": "2 s"}} | (loop or {})
    plant = {"states": states or dict.fromkeys(derivatives, 1), "derivatives": derivatives}
    return play("simplex", plant=plant, loops=[loop], **{"duration": "5 s"} | keys)


def test_a_stiff_plant_behind_a_lagging_valve():
    """The fast state follows within a four-hundredth of a sample."""
    keys = {
        "steps": [{"at": "0 s", "setpoint": 1.2}],
        "parameters": {"fast": "0.125 ms"},
        "loop": {"actuator": {"lag": "0.3 s"}},
    }
    trace = tank({"x": "y - x^2", "y": "(2*tanh(u) - y) / fast"}, **keys).trace

    def derivatives(_, state, command):
        return [
            state[1] - state[0] ** 2,
            (2 * np.tanh(state[2]) - state[1]) * 8000,
            (command - state[2]) / 0.3,
        ]

    expected = integrated(derivatives, [1, 1, math.atanh(0.5)], trace["command"][:, None].tolist(), 0.05)
    assert trace["process"] == pytest.approx(expected[0], abs=2e-7)


@pytest.mark.parametrize(
    ("derivatives", "keys", "says"),
    [
        ({"x": "2*u - x", "y": "1 + y^2"}, {}, "derivatives.y: has no equilibrium"),
        ({"x": "2*u - x", "y": "ln(y - 2)"}, {}, "derivatives.y: is not finite"),
        ({"x": "2*u - x", "y": "1e9 * (x - y)"}, {}, "derivatives.y: is too stiff"),
        (
            {"x": "2*u - x", "y": "y^2 * (x - 1) * 50"},
            {"steps": [{"at": "0 s", "setpoint": 1.5}]},
            "y cannot be followed",
        ),
        ({"x": "2*u - sqrt(x) - load"}, {"steps": [{"at": "0 s", "load": 9}]}, "x cannot be followed"),
        ({"x": "2*u - xx"}, {}, "'xx' is no state, valve or parameter"),
        ({"x": "2*u - open(x)"}, {}, "'open' is not a function"),
        ({"x": "1 - x"}, {}, "loops[1].valve: no derivative has 'u'"),
        ({"x": "u - x/2"}, {"hazards": {"high": "z > 2"}}, "hazards.high: 'z' is no state"),
        ({"x": "u - x/2"}, {"setpoint": 2}, "setpoint: has no effect"),
    ],
)
def test_a_plant_that_cannot_be_simulated_is_named(derivatives, keys, says):
    assert says in refusal(tank, derivatives, **keys)


def test_protection_and_hazards_on_other_states():
    plant = {"x": "2*u - x", "heat": "(4*u - heat) / 3"}
    keys = {
        "steps": [{"at": "1 s", "runaway": True}],
        "protection": {"process": "heat", "trip_above": 3},
        "duration": "20 s",
    }
    tripped = tank(plant, hazards={"both": "heat + x > 5.2"}, **keys)
    assert events(tripped, "trip")[0]["time_s"] == pytest.approx(1 + 3 * math.log(2), abs=0.05)
    assert tripped.outcome == "nominal"
    assert tank(plant, hazards={"both": "heat + x > 4.5"}, **keys).outcome == "unsafe"
    assert "heat" in tripped.html()


def test_a_trip_of_one_valve_leaves_the_other_loop_in_control():
    changes = {
        "protection": {"process": "h2", "trip_above": 13.2, "valves": "v2"},
        "faults": [],
        "expect": {},
    }
    trace = ftcsim.run("quadruple_tank", overrides=changes).trace
    assert trace["command2"][-1] == 0
    assert trace["process"][-1] == pytest.approx(12.4, abs=0.05)


def test_a_plant_that_has_rested_follows_the_next_step():
    """With the valve held, x' = 1 - x^2 until the load comes, and then x' = -x^2, so x = 1 / (1 + t)."""
    loop = {"process": "x", "valve": "u", "setpoint": 1, "pid": {"kp": 1}}
    plant = {"states": {"x": 1}, "derivatives": {"x": "2 * (u - load) - x^2"}}
    steps = [{"at": "0 s", "mode": "manual"}, {"at": "10 s", "load": 0.5}]
    trace = play("simplex", plant=plant, loops=[loop], steps=steps, duration="20 s").trace
    since_load = (trace["time_s"] - 10).clip(min=0)
    assert trace["process"] == pytest.approx(1 / (1 + since_load), abs=1e-9)


def test_a_lagging_valve_shuts_all_the_way():
    loop = {"process": "x", "valve": "u", "setpoint": 1, "pid": {"kp": 1}, "actuator": {"lag": "0.2 s"}}
    plant = {"states": {"x": 1}, "derivatives": {"x": "2 * u - x"}}
    halted = {"at": "0 s", "target": "bp", "kind": "halt"}
    keys = {"plant": plant, "loops": [loop], "protection": {"trip_above": 1.5}, "duration": "200 s"}
    trace = play("simplex", halted, **keys).trace
    assert trace["valve"][:1000] == pytest.approx(
        0.5 * np.exp(-trace["time_s"][:1000] / 0.2), rel=1e-9, abs=0
    )
    assert trace["valve"][-1] == 0
