"""A transmitter saturates at its range, and a level that it cannot read gets a warning."""

import math

import pytest

import ftcsim
from helpers import detections, events, fault

CONTROLLERS = ["simplex", "standby", "dual", "tmr", "voted"]
VOTE = {"channels": 3, "need": 2}


def tank(controller="simplex", sign=1, zero=0, **keys):
    """A lag of 20 s that rests at 4 with the valve at 0.25, and is read from 0 to 8. `sign` mirrors it."""
    plant = {
        "numerator": [16 * sign],
        "denominator": [20, 1],
        "operating_point": {"process": zero},
        "range": sorted([zero, zero + 8 * sign]),
        "unit": "m",
    }
    table = {"controller": controller, "sample_time": "0.5 s", "duration": "10 min", "plant": plant}
    return table | {"setpoint": zero + 4 * sign, "pid": {"kp": 0.1 * sign, "ti": "20 s"}} | keys


def range_warnings(result):
    return [each for each in result.data["warnings"] if "transmitter's range" in each]


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize(("sign", "zero"), [(1, 0), (-1, 0), (1, -273)])
def test_a_setpoint_past_the_range_opens_the_valve_fully(controller, sign, zero):
    steps = [{"at": "5 s", "setpoint": zero + 9 * sign}]
    result = ftcsim.run(tank(controller, sign, zero, steps=steps))
    # The anti-windup stops the integral within one sample's increment of the limit.
    assert result.trace["process"][-1] == pytest.approx(zero + 16 * sign, abs=16 * 0.1 * 0.5 / 20)
    (warning,) = range_warnings(result)
    assert "[{}, {}] m".format(*sorted([zero, zero + 8 * sign])) in warning
    assert "beyond what the valve" not in " ".join(result.data["notes"])
    assert result.data["response"] is None


def test_with_no_range_nothing_saturates():
    table = tank(steps=[{"at": "5 s", "setpoint": 9}])
    del table["plant"]["range"]
    result = ftcsim.run(table)
    assert result.trace["process"][-1] == pytest.approx(9)
    assert not range_warnings(result)


def test_the_operator_reads_no_further_than_the_controller():
    steps = [{"at": "1 s", "mode": "manual"}, {"at": "5 s", "setpoint": 9}]
    result = ftcsim.run(tank(steps=steps, operator={"response_time": "1 s"}))
    assert result.trace["process"][-1] > 15


@pytest.mark.parametrize("vote", [{}, VOTE])
@pytest.mark.parametrize(("level", "trips"), [(7.9, True), (8, False), (9, False)])
def test_a_trip_acts_only_inside_the_range(vote, level, trips):
    result = ftcsim.run(tank(protection=vote | {"trip_above": level}, steps=[{"at": "0 s", "runaway": True}]))
    assert bool(events(result, "trip")) == trips
    assert result.outcome == ("nominal" if trips else "unsafe")
    assert len(range_warnings(result)) == (0 if trips else 1)


def test_a_low_trip_below_the_range_never_acts():
    protection = VOTE | {"trip_below": -9, "trip_to": 0}
    result = ftcsim.run(tank(sign=-1, protection=protection, steps=[{"at": "0 s", "runaway": True}]))
    assert not events(result, "trip")
    assert "protection.trip_below" in range_warnings(result)[0]


@pytest.mark.parametrize(("bias", "trips"), [(-0.9, True), (-1.1, False)])
def test_a_fault_distorts_the_saturated_reading(bias, trips):
    """The process goes to 16, but the bistables see at most 8 and their bias."""
    table = tank(protection=VOTE | {"trip_above": 7}, steps=[{"at": "1 s", "runaway": True}])
    result = ftcsim.run(table | {"faults": [fault("bp", "bias", 0, value=bias)]})
    assert bool(events(result, "trip")) == trips


@pytest.mark.parametrize("controller", ["tmr", "voted"])
@pytest.mark.parametrize(
    ("kind", "keys", "method"),
    [
        ("halt", {}, "validity"),
        ("bit_flip", {"becomes": "inf"}, "validity"),
        ("stuck", {"value": 12}, "vote"),
    ],
)
def test_a_failed_sensor_is_found_among_saturated_ones(controller, kind, keys, method):
    steps = [{"at": "0 s", "runaway": True}]
    result = ftcsim.run(tank(controller, steps=steps, faults=[fault("sensor.B", kind, 200, **keys)]))
    assert detections(result) == [("sensor.B", method)]


def test_a_start_outside_the_range_gives_no_derivative_kick():
    loop = {"process": "h", "valve": "u", "setpoint": 4, "range": [0, 8]}
    loop["pid"] = {"kp": 0.01, "td": "5 s"}
    plant = {"start": {"h": 12}, "derivatives": {"h": "(16 * u - h) / 20"}}
    result = ftcsim.run({"controller": "simplex", "plant": plant, "loops": [loop]})
    assert result.trace["command"][0] == pytest.approx(0.25 + 0.01 * (4 - 8))


def test_a_watched_state_with_no_loop_has_no_range():
    loop = {"process": "h", "valve": "u", "setpoint": 4, "range": [0, 8], "pid": {"kp": 0.1}}
    plant = {
        "states": {"h": 4, "p": 25},
        "derivatives": {"h": "(16 * u - h) / 20", "p": "(100 * u - p) / 10"},
    }
    table = {"controller": "simplex", "plant": plant, "loops": [loop]}
    table |= {"protection": {"process": "p", "trip_above": 50}, "steps": [{"at": "0 s", "runaway": True}]}
    result = ftcsim.run(table)
    assert events(result, "trip")[0]["time_s"] == pytest.approx(10 * math.log(75 / 50), abs=0.05)
    assert not range_warnings(result)


def test_every_study_warns():
    table = tank(protection=VOTE | {"trip_above": 9}, duration="10 s")
    table |= {"random_faults": {"rates": {"cpu": "1e-4/h"}}, "mission": {"time": "100 h"}}
    assert range_warnings(ftcsim.campaign(table, trials=2))
    assert range_warnings(ftcsim.search(table, trials=2))
    assert range_warnings(ftcsim.mission(table, trials=2, coverage_trials=2, chain=False))


def test_a_setpoint_from_python_warns():
    simulation = ftcsim.Simulation(tank())
    simulation.setpoint = 9
    simulation.advance("1 s")
    assert len(range_warnings(simulation.result())) == 1


def test_a_switching_level_past_the_range_warns():
    table = tank(setpoint=7, law={"on": "below", "hysteresis": 3, "starts_on": True}, pid={})
    result = ftcsim.run(table)
    assert result.trace["process"][-1] == pytest.approx(16)
    assert "never switches" in range_warnings(result)[0]


def test_a_runback_past_the_range_warns():
    result = ftcsim.run(tank(limiter={"rate": "0.1/s", "runback": "1/s", "limit": 7, "trip": 9}))
    assert "limiter.trip" in range_warnings(result)[0]
