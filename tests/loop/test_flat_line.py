"""The check for a flat line blames a frozen sensor, and never a healthy one at rest."""

import pytest

from helpers import detections, events, fault, play

CONTROLLERS = ["simplex", "dual", "standby", "tmr", "voted"]
FLAT = {"flat_line": "2 s"}
STEP = [{"at": "10 s", "setpoint": 1.01}]


@pytest.mark.parametrize("controller", CONTROLLERS)
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"steps": STEP},
        {"steps": STEP, "signals": {"adc_step": 0.001}},
        {"steps": STEP, "valve": {"deadband": 0.05}},
        {"steps": STEP, "faults": [fault("valve.A", "stuck", at=1)]},
        {
            "steps": STEP,
            "plant": {"numerator": [2], "denominator": [5, 1], "delay": "4 s"},
            "pid": {"kp": 2e-1},
        },
        {
            "steps": [{"at": "10 s", "setpoint": 1.3}],
            "plant": {"numerator": [2], "denominator": [5, 1], "range": [0, 1.1]},
            "pid": {"kp": 0.2, "ti": "5 s"},
        },
    ],
    ids=["at rest", "step", "converter", "deadband", "stuck valve", "dead time", "saturated"],
)
def test_a_healthy_sensor_is_never_blamed(controller, keys):
    result = play(controller, detection=FLAT, **keys)
    every_event = result.data["events"] + result.data["later"]["events"]
    assert [event for event in every_event if event.get("by") == "flat_line"] == []


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_frozen_sensor_is_blamed_once_the_valve_has_moved(controller):
    keys = {"detection": FLAT, "steps": STEP, "operator": {"response_time": "1 s"}}
    result = play(controller, fault("sensor.A", "stuck", at=5), **keys)
    assert detections(result) == [("sensor.A", "flat_line")]
    assert events(result, "detected")[0]["time_s"] == pytest.approx(12.1, abs=0.06)
    assert result.outcome == ("recovered" if controller in ("tmr", "voted") else "fail_safe")


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_with_noise_a_frozen_sensor_is_blamed_at_rest(controller):
    result = play(controller, fault("sensor.A", "stuck", at=5), detection=FLAT, signals={"noise": 1e-5})
    assert detections(result) == [("sensor.A", "flat_line")]
    assert events(result, "detected")[0]["time_s"] == pytest.approx(7, abs=0.2)


def test_at_rest_with_no_noise_a_frozen_sensor_stays_hidden():
    assert play("tmr", fault("sensor.A", "stuck"), detection=FLAT).outcome == "latent"


@pytest.mark.parametrize("noise", [0, 0.001])
@pytest.mark.parametrize("flat_line", ["2 s", "20 s"])
def test_of_the_last_two_sensors_the_frozen_one_is_blamed(noise, flat_line):
    faults = fault("sensor.C", "halt", at=2), fault("sensor.A", "stuck", at=5)
    keys = {"signals": {"noise": noise}, "steps": [{"at": "10 s", "setpoint": 1.1}]}
    assert detections(play("tmr", *faults, detection={"degrade_to_one": True}, **keys))[1] == (
        "sensor.B",
        "vote",
    )
    result = play("tmr", *faults, detection={"degrade_to_one": True, "flat_line": flat_line}, **keys)
    assert detections(result)[1:] == [("sensor.A", "flat_line")]


@pytest.mark.parametrize("controller", ["tmr", "voted"])
def test_two_frozen_sensors_do_not_outvote_the_live_one(controller):
    faults = fault("sensor.A", "stuck", at=5), fault("sensor.C", "stuck", at=5)
    steps = [{"at": "10 s", "setpoint": 1.1}]
    assert detections(play(controller, *faults, steps=steps)) == [("sensor.B", "vote")]
    result = play(controller, *faults, steps=steps, detection={"flat_line": "20 s"})
    assert detections(result) == [("sensor.A", "flat_line"), ("sensor.C", "flat_line")]


def test_a_sensor_that_jumps_does_not_get_its_quiet_peers_blamed():
    result = play("tmr", fault("sensor.B", "bias", value=0.3), detection=FLAT)
    assert detections(result) == [("sensor.B", "vote")]
