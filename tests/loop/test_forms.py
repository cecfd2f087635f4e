"""The same system gives the same answer, however it is written."""

import control
import numpy as np
import pytest
from scipy import signal

import ftcsim
from helpers import play, refusal

REJECTION = {
    "duration": "40 s",
    "sample_time": "20 ms",
    "pid": {"kp": 15, "ti": "25 s", "td": "2 s", "limits": [-1, 1]},
    "steps": [{"at": "1 s", "load": -0.4}],
}


def rotor(damping, **keys):
    """A servo, a reheater and a rotor."""
    denominator = np.polymul([0.3 * 4, 4.3, 1], [12, damping]).tolist()
    return play("tmr", plant={"numerator": [1], "denominator": denominator, **keys}, **REJECTION)


def test_load_reaches_an_undamped_rotor_as_it_reaches_a_barely_damped_one():
    undamped, damped = rotor(0).trace["process"], rotor(1e-5).trace["process"]
    assert undamped == pytest.approx(damped, abs=1e-5)
    assert undamped[51] - 1 == pytest.approx(0.4 / 12 * 0.02, rel=1e-9)  # torque over inertia, at once
    own = rotor(0, load={"numerator": [1], "denominator": [12, 0]})
    assert own.trace["process"] == pytest.approx(undamped, abs=1e-10)


@pytest.mark.parametrize("path", [([3], [7, 1]), ([1, 2], [1, 4, 1]), ([2], [1]), ([1], [2, 1])])
def test_a_load_path_of_its_own_is_subtracted_from_the_process(path):
    plant = {
        "numerator": [2],
        "denominator": [2, 3, 1],
        "load": {"numerator": path[0], "denominator": path[1]},
    }
    trace = play("dual", plant=plant, pid={"kp": 1e-30}, steps=[{"at": "0 s", "load": 0.1}]).trace
    expected = 1 - 0.1 * signal.step(path, T=trace["time_s"])[1]
    assert trace["process"][1:] == pytest.approx(expected[1:], abs=1e-10)


def test_a_wrong_load_path_is_named():
    plant = {"numerator": [1], "denominator": [1, 1]}
    for load, says in [
        ({"numerator": [1, 0], "denominator": [1]}, "plant.load: is not proper"),
        ({"numerator": [1]}, "plant.load.denominator: is missing"),
        ("inptu", "did you mean 'input'"),
    ]:
        assert says in refusal(play, "dual", plant=plant | {"load": load})


@pytest.mark.parametrize("tanks", [2, 3, 5, 8])
@pytest.mark.parametrize("rate", [1e-3, 1, 37.0])
@pytest.mark.parametrize("system", [signal.StateSpace, control.ss])
def test_tanks_in_a_closed_row_are_an_integrator(tanks, rate, system):
    flows = np.eye(tanks, k=1) + np.eye(tanks, k=-1)
    plant = system(rate * (flows - np.diag(flows.sum(axis=1))), np.eye(tanks, 1), np.eye(tanks)[-1:], 0)
    scenario = ftcsim.load_scenario(
        {"controller": "dual", "duration": "1 s", "pid": {"kp": 1e-9}}, plant=plant
    )
    assert set(ftcsim.run(scenario).trace["command"]) == {0}


def test_a_slow_pole_beside_a_fast_one_is_no_integrator():
    plant = {"numerator": [2], "denominator": np.polymul([1e-3, 1], [1e8, 1]).tolist()}
    assert set(play("dual", plant=plant, pid={"kp": 1}).trace["command"]) == {0.5}


def test_a_fault_on_a_reading_is_sized_by_the_measurement():
    """The loop follows its wrong reading, so a fault is unsafe if it is above 5% of the setpoint."""
    table = {
        "controller": "simplex",
        "duration": "5 s",
        "setpoint": 1500,
        "plant": {"numerator": [3000], "denominator": [4, 1]},
        "pid": {"kp": 1e-3, "ti": "4 s"},
        "random_faults": {"targets": ["io"], "kinds": ["ad_fault"]},
    }
    unsafe = ftcsim.campaign(table, trials=2000).data["outcome_shares"]["unsafe"]
    assert unsafe["estimate"] == pytest.approx(np.log(0.5 / 0.05) / np.log(0.5 / 0.01), abs=0.04)
