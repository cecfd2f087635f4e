"""A run names what is still moving in it. Each pace is worked out by hand."""

import pytest

import ftcsim
from helpers import fault

FLOW = {
    "controller": "dual",
    "duration": "300 s",
    "sample_time": "0.5 s",
    "setpoint": 50,
    "plant": {"numerator": [2], "denominator": [4, 1], "range": [0, 100], "unit": "m3/h"},
    "pid": {"kp": 0.5, "ti": "5 s", "limits": [0, 100]},
}


def remarks(result):
    return " ".join([*result.data["warnings"], *result.data["notes"]])


def test_a_standbys_integral_creeps_while_the_process_is_at_rest():
    # The valve sticks 0.0005 short of 25. The error is 0.001, which kp / ti turns into 1e-4 a second.
    result = ftcsim.run(FLOW | {"faults": [fault("mlc.A", "stuck", value=24.9995)]})
    assert result.outcome == "latent"
    assert "the process is at rest, but the command of mlc.B creeps by 0.36 an hour" in remarks(result)
    assert "does not settle" not in remarks(result)


def test_nothing_creeps_in_a_loop_that_is_merely_settling():
    for seconds in (60, 100, 150, 200, 300):
        steps = [{"at": "10 s", "setpoint": 60}]
        assert "creeps" not in remarks(ftcsim.run(FLOW | {"steps": steps, "duration": f"{seconds} s"}))


def counting(setpoint, measurement, state, dt):
    state[1] += dt
    return state[0]


def ramping(setpoint, measurement, state, dt):
    state[0] += 1e-5 * dt
    return state[0]


@pytest.mark.slow
def test_an_undecided_loop_at_rest_names_the_memory_of_its_law():
    scenario = ftcsim.load_scenario(
        FLOW | {"controller": "simplex", "pid": {"limits": [0, 100]}}, law=counting
    )
    said = remarks(ftcsim.run(scenario))
    assert "the process is at rest, but the `state` of the control law keeps changing" in said


@pytest.mark.slow
def test_an_undecided_loop_says_how_far_its_process_moves():
    scenario = ftcsim.load_scenario(
        FLOW | {"controller": "simplex", "pid": {"limits": [0, 100]}}, law=ramping
    )
    # A gain of 2, and 1e-5 a second for 2,400 s.
    assert "Over a further 2,400 s, the process still moves by 0.048 m3/h" in remarks(ftcsim.run(scenario))
