"""An isolated unit returns to service once it has passed every check for long enough."""

import pytest

from helpers import events, fault, play

READMIT = {"readmit_after": "5 s"}
STEP = [{"at": "7 s", "setpoint": 1.01}]


def returns(result):
    every_event = result.data["events"] + result.data["later"]["events"]
    return [(event["time_s"], event["unit"]) for event in every_event if event["event"] == "readmitted"]


@pytest.mark.parametrize(
    ("controller", "first", "second"),
    [
        ("tmr", "sensor.A", "sensor.B"),
        ("voted", "sensor.A", "sensor.B"),
        ("tmr", "cpu.A", "cpu.C"),
        ("voted", "cpu.A", "cpu.B"),
        ("dual", "mlc.A", "mlc.B"),
        ("standby", "cpu.A", "cpu.B"),
        ("standby", "link.AB", "cpu.A"),
        ("dual", "sib.A", "sib.B"),
        ("tmr", "io.A", "io.B"),
    ],
)
def test_a_unit_that_dropped_out_covers_the_next_fault_with_no_bump(controller, first, second):
    faults = fault(first, "halt", at=5, duration="0.5 s"), fault(second, "halt", at=30)
    assert events(play(controller, *faults, steps=STEP), "manual")
    result = play(controller, *faults, steps=STEP, detection=READMIT)
    assert returns(result) == [(10.5, first)]
    assert (result.outcome, result.data["wrong_blames"]) == ("recovered", 0)
    assert result.peak_deviation < 1e-5


@pytest.mark.parametrize(
    ("controller", "unit", "peer"), [("dual", "mlc.A", "mlc.B"), ("tmr", "cpu.A", "cpu.B")]
)
def test_a_readmitted_processor_computes_as_its_peer_does(controller, unit, peer):
    trace = play(controller, fault(unit, "state_flip", at=5, bit=52), steps=STEP, detection=READMIT).trace
    assert trace[unit][250:].tolist() == trace[peer][250:].tolist()


@pytest.mark.parametrize(
    ("controller", "wrong"),
    [
        ("tmr", fault("cpu.A", "halt")),
        ("tmr", fault("cpu.A", "bias", value=0.3)),
        ("tmr", fault("sensor.A", "bias", value=0.3)),
        ("tmr", fault("io.A", "ad_fault", value=0.3)),
        ("dual", fault("sib.A", "da_fault")),
        ("standby", fault("cpu.A", "alu", value=0.001)),
    ],
)
def test_a_unit_that_still_fails_a_check_stays_out(controller, wrong):
    result = play(controller, wrong, detection=READMIT)
    assert (result.outcome, returns(result)) == ("recovered", [])


def test_a_frozen_sensor_stays_out_though_it_agrees_with_its_peers():
    keys = {"detection": READMIT | {"flat_line": "1 s"}, "signals": {"noise": 1e-5}}
    result = play("tmr", fault("sensor.A", "stuck", at=5), **keys)
    assert (result.outcome, returns(result)) == ("recovered", [])


def test_a_faulty_unit_that_passes_its_checks_is_hidden_again():
    there_and_back = [{"at": "10 s", "setpoint": 1.1}, {"at": "20 s", "setpoint": 1.0}]
    result = play("tmr", fault("sensor.A", "stuck", at=5), steps=there_and_back, detection=READMIT)
    assert (result.outcome, len(returns(result))) == ("latent", 1)


def test_a_fault_that_comes_and_goes_is_let_back_three_times():
    flapping = fault("sensor.A", "halt", at=5, duration="1 s", period="10 s")
    result = play("tmr", flapping, detection=READMIT, duration="100 s")
    assert [time_s for time_s, _ in returns(result)] == [11, 21, 31]
    assert result.data["later"]["outcome"] == "recovered"


def test_a_day_in_service_clears_the_count():
    hours = [1, 2, 3, 30, 31, 32, 33]
    faults = [fault("sensor.A", "halt", at=3600 * hour, duration="1 min") for hour in hours]
    slow = {"plant": {"numerator": [2], "denominator": [600, 1]}, "pid": {"kp": 1}, "sample_time": "1 min"}
    result = play("tmr", *faults, detection={"readmit_after": "5 min"}, duration="40 h", **slow)
    assert [time_s // 3600 for time_s, _ in returns(result)] == hours[:6]


def test_a_readmitted_simplex_waits_for_the_operator_to_hand_the_loop_back():
    halt = fault("cpu.A", "halt", at=5, duration="1 s")
    result = play("simplex", halt, detection=READMIT, steps=[{"at": "20 s", "mode": "auto"}])
    assert [(event["time_s"], event["event"]) for event in result.events[-2:]] == [
        (11, "readmitted"),
        (20, "auto"),
    ]


def test_a_long_wait_is_played_to_its_end():
    result = play("tmr", fault("cpu.B", "halt", duration="1 s"), detection={"readmit_after": "1 h"})
    assert returns(result) == [(3621, "cpu.B")]
