"""The shortcuts decide what playing every sample would show."""

import pytest

import ftcsim
from ftcsim.loop.drivers.mission.plain import Mission
from ftcsim.loop.fast_forward.streaks import Streak
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.service import passages
from ftcsim.loop.service.system import SystemInService
from ftcsim.stats.streams import python_stream
from helpers import fault

HEATER = {
    "controller": "dual",
    "duration": "1 min",
    "sample_time": "500 ms",
    "setpoint": 60,
    "allowed_deviation": 5,
    "plant": {"numerator": [80], "denominator": [45, 1], "operating_point": {"process": 60, "valve": 0.5}},
    "valve": {"lag": "2 s", "deadband": 0.004},
    "pid": {"kp": 0.04, "ti": "35 s"},
    "detection": {"position_feedback": False},
}
LOAD = [{"at": "30 s", "load": 0.05}]


@pytest.mark.parametrize("band", [0.011, 0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.6])
def test_stick_slip_is_decided_as_a_long_run_shows_it(band):
    scenario = HEATER | {"faults": [fault("valve.A", "stiction", value=band)], "steps": LOAD}
    later = ftcsim.run(scenario).data["later"]
    assert "undecided" not in [each["event"] for each in later["events"]]
    assert later["outcome"] == ftcsim.run(scenario | {"duration": "20 h"}).outcome


def test_a_slip_that_days_of_creep_bring_is_found_at_its_time():
    """The stuck valve leaves an error of 80 x 1e-5, which the integral turns into the band of 0.6."""
    steps = [{"at": "30 s", "load": 1e-5}]
    scenario = HEATER | {"faults": [fault("valve.A", "stiction", value=0.6)], "steps": steps}
    scenario |= {"valve": {"lag": "2 s"}, "pid": HEATER["pid"] | {"limits": [-1, 2]}, "allowed_deviation": 2}
    (event,) = ftcsim.run(scenario).data["later"]["events"]
    assert event["event"] == "deviation"
    assert event["time_s"] == pytest.approx(0.6 / (0.04 / 35 * 80e-5), rel=0.02)


def test_an_oscillation_that_grows_slowly_is_not_taken_for_a_cycle():
    """1 / (s + 1)^3 under a proportional gain is unstable from 8 on, and a little earlier when sampled."""
    scenario = {
        "controller": "simplex",
        "sample_time": "10 ms",
        "duration": "30 s",
        "setpoint": 0,
        "allowed_deviation": 1,
        "plant": {"numerator": [1], "denominator": [1, 3, 3, 1], "range": [-5, 5]},
        "pid": {"kp": 4, "limits": [-50, 50]},
        "detection": {"position_feedback": False},
        "faults": [fault("valve.A", "gain", at=1, value=1.975)],
        "steps": [{"at": "2 s", "load": 0.01}],
    }
    assert ftcsim.run(scenario).data["later"]["outcome"] == "unsafe"


@pytest.mark.parametrize(
    ("rooms", "is_convincing"),
    [
        ([0.30, 0.31, 0.32] * 4, True),
        ([0.30, 0.31, 0.32] * 3, False),  # too few
        ([0.02, 0.03, 0.04] * 4, False),  # too near a level, for their spread
        ([0.5 - 0.001 * each for each in range(100)], False),  # ever nearer
    ],
)
def test_a_streak_needs_many_demands_with_steady_room(rooms, is_convincing):
    streak = Streak()
    for room in rooms:
        streak = streak.after(room)
    assert streak.is_convincing == is_convincing


def in_service(skips=True, **mix):
    mission = {
        "time": "30 h",
        "repair_time": "1 h",
        "proof_test": "10 h",
        "load_change_rate": "1/h",
        "hold": "15 min",
    }
    mix = {"rates": {"mlc": "0.02/h", "sensor": "0.01/h", "valve": "0.02/h"}} | mix
    scenario = ftcsim.load_scenario(HEATER | {"mission": mission, "random_faults": mix})
    return SystemInService(fault_mix(scenario, needs_rates=True), 30, skips)


def histories(system, trials):
    return {trial: Mission(system, python_stream(1, trial)).run() for trial in trials}


def test_what_is_remembered_changes_no_mission(monkeypatch):
    in_order = histories(in_service(), range(30))
    assert histories(in_service(), reversed(range(30))) == in_order
    monkeypatch.setattr(passages, "MOST_BYTES", 0)
    assert histories(in_service(), range(30)) == in_order
    assert sum(len(each.outages) for each in in_order.values()) > 5


def test_load_changes_that_are_passed_over_change_no_outage():
    kinds = ["halt", "stuck", "bias", "gain", "drift", "noise", "delay"]  # none of which makes the loop cycle
    skipping, playing = (in_service(skips, kinds=kinds) for skips in (True, False))
    skipped, played = (histories(system, range(30)).values() for system in (skipping, playing))
    assert [[each.kind for each in one.outages] for one in skipped] == [
        [each.kind for each in one.outages] for one in played
    ]
    assert skipping.loop.monitor.played < playing.loop.monitor.played / 4


@pytest.mark.slow
def test_skipping_a_cycle_changes_its_phase_but_not_how_often_it_fails():
    """Near its limit, stick-slip leaves the band only where a load change meets it in a bad phase."""
    mix = {"kinds": ["stiction"], "sizes": [0.1, 0.25], "rates": {"valve": "0.1/h"}}
    skipped, played = (histories(in_service(skips, **mix), range(200)).values() for skips in (True, False))
    failed = [(bool(one.outages), bool(other.outages)) for one, other in zip(skipped, played, strict=True)]
    only_skipped, only_played = failed.count((True, False)), failed.count((False, True))
    assert 20 < failed.count((True, True)) < 180
    assert abs(only_skipped - only_played) <= 3 * (only_skipped + only_played) ** 0.5  # McNemar's test
