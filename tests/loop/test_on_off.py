"""The on/off law, a start away from equilibrium, and failure rates that follow the plant."""

import math

import numpy as np
import pytest
from scipy import integrate

import ftcsim
from helpers import near, refusal

ROOM = {  # it tends to 10 °C with the heater off, and to 30 °C with it on
    "controller": "dual",
    "setpoint": 20,
    "sample_time": "0.1 s",
    "duration": "300 s",
    "allowed_deviation": 3,
    "plant": {"numerator": [20], "denominator": [100, 1], "operating_point": {"process": 10}},
    "law": {"on": "below", "hysteresis": 2},
}
COOLING = {  # the heat falls from 3 to 1, whatever the loop does
    "controller": "simplex",
    "sample_time": "10 min",
    "duration": "10 h",
    "plant": {
        "states": {"x": 1},
        "start": {"heat": 3},
        "derivatives": {"x": "(2*u - x)/6000", "heat": "(1 - heat)/72000"},
    },
    "loops": [{"process": "x", "valve": "u", "setpoint": 1, "pid": {"kp": 0.5, "ti": "100 min"}}],
    "random_faults": {"kinds": ["halt"], "rates": {"cpu": "2e-3/h"}, "rate_factor": "heat^2"},
}


def test_an_on_off_loop_cycles_with_the_period_of_its_closed_form():
    trace = ftcsim.run(ROOM).trace
    switches = trace["time_s"][1:][np.diff(trace["command"]) != 0]
    assert set(trace["command"]) == {0, 1}
    assert switches[0] == pytest.approx(100 * math.log(10 / 9), abs=0.1)
    assert np.diff(switches) == pytest.approx(100 * math.log(11 / 9), abs=0.2)
    assert "out of step" in str(ftcsim.run(ROOM | {"allowed_deviation": 1}))
    assert "no effect beside a law" in refusal(ftcsim.run, ROOM | {"pid": {"kp": 1}})


def test_a_state_starts_where_it_is_given_and_the_others_at_rest():
    trace = ftcsim.run(COOLING).trace
    assert trace["heat"] == pytest.approx(1 + 2 * np.exp(-trace["time_s"] / 72_000), rel=1e-9)
    assert trace["process"] == pytest.approx(1)
    assert "has no derivative" in refusal(ftcsim.run, COOLING, overrides={"plant.start.cold": 1})


@pytest.mark.parametrize("hours", [30, 600])  # the longer one comes to rest, and skips
def test_failure_rates_follow_the_plant(hours):
    exposure = integrate.quad(lambda hour: (1 + 2 * math.exp(-hour / 20)) ** 2, 0, hours)[0]
    found = ftcsim.mission(
        COOLING, time=f"{hours} h", trials=1500 if hours < 100 else 400, coverage_trials=20
    )
    assert near(found.measures["reliability"], math.exp(-2e-3 * exposure))
    assert "constant" in found.data["no_chain"]


def test_a_factor_that_cannot_be_one_is_refused():
    for factor, says in (
        ("1 - heat", "not below 0"),
        ("hat", "is no state"),
        ("command", "of the plant's states"),
    ):
        assert says in refusal(ftcsim.run, COOLING, overrides={"random_faults.rate_factor": factor})
    assert "[plant.derivatives]" in refusal(ftcsim.run, ROOM | {"random_faults": {"rate_factor": "process"}})
