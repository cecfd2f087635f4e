"""The shortcuts decide what playing every sample would show."""

import math

import numpy as np
import pytest

import ftcsim
from ftcsim.loop.drivers.mission.plain import Mission
from ftcsim.loop.fast_forward.monitor import SettleMonitor
from ftcsim.loop.fast_forward.streaks import Streak
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.service import passages
from ftcsim.loop.service.system import SystemInService
from ftcsim.loop.state import FRAME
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


TANK = {  # an integrator with a dead time, which is still moving when a load change ends
    "controller": "dual",
    "duration": "10 min",
    "sample_time": "1 s",
    "setpoint": 0,
    "allowed_deviation": 150,
    "plant": {"numerator": [0.5], "denominator": [10, 1, 0], "delay": "3 s", "range": [-400, 400]}
    | {"operating_point": {"process": 0, "valve": 0.5}},
    "pid": {"kp": 0.02, "ti": "300 s"},
    "protection": {"trip_above": 300, "channels": 3, "need": 2},
    "detection": {"position_feedback": False},
}
HOLD = 1000  # samples


def tank(skips=True, **mix):
    mission = {"time": "40 h", "repair_time": "1 h", "proof_test": "10 h", "hold": f"{HOLD} s"}
    mission |= {"load_change_rate": "0.5/h", "overspeed_rate": "0.005/h"}
    mix = {"rates": {"mlc": "0.03/h", "sensor": "0.02/h", "valve": "0.03/h", "bp": "0.02/h"}} | mix
    scenario = ftcsim.load_scenario(TANK | {"mission": mission, "random_faults": mix})
    return SystemInService(fault_mix(scenario, needs_rates=True), 40, skips)


def through_changes(system, changes):
    """Return the process and its reference every 50 samples, and whether the twin was standing then."""
    loop = system.loop
    system.reset()
    seen = []
    for now in range(0, 6000, 50):
        loop.play_through(now)
        seen.append((loop.sim.record.variables[0].value, loop.sim.record.loops[0].judge.expected))
        if now == 150:
            is_replaying = loop.monitor._record.is_replaying
        for kind, is_on in changes.get(now, []):
            loop.set_demand(system.plan.demands[kind], is_on)
    return np.array(seen), is_replaying


LOAD_ON, LOAD_OFF, RUNAWAY_ON, RUNAWAY_OFF = (0, True), (0, False), (1, True), (1, False)


@pytest.mark.parametrize(
    "changes",
    [
        {1100: [LOAD_OFF]},
        {600: [LOAD_OFF]},
        {1700: [LOAD_OFF]},
        {},
        {1100: [LOAD_OFF], 1400: [LOAD_ON], 2400: [LOAD_OFF]},
        {400: [RUNAWAY_ON], 450: [RUNAWAY_OFF], 1100: [LOAD_OFF]},
    ],
    ids=["as recorded", "cut short", "held longer", "held for good", "a second one", "a runaway"],
)
def test_a_replayed_twin_gives_the_reference_of_a_played_one(changes):
    changes = {100: [LOAD_ON]} | changes
    replayed, is_replaying = through_changes(tank(), changes)
    played, _ = through_changes(tank(skips=False), changes)
    assert is_replaying
    assert np.abs(played).max() > 3
    assert replayed == pytest.approx(played, abs=1e-4 * 800)  # at which a loop is put back to its rest
    assert replayed[:30] == pytest.approx(played[:30], abs=1e-9)


@pytest.mark.slow
def test_replay_changes_no_event():
    kinds = ["halt", "stuck", "bias", "gain", "drift", "noise", "delay"]
    skipped, played = (histories(tank(skips, kinds=kinds), range(20)).values() for skips in (True, False))
    assert [up_to_first_outage(each) for each in skipped] == [up_to_first_outage(each) for each in played]
    assert [[each.kind for each in one.outages] for one in skipped] == [
        [each.kind for each in one.outages] for one in played
    ]
    assert sum(len(each.outages) for each in played) > 5


def up_to_first_outage(history):
    end = history.outages[0].began_at if history.outages else math.inf
    return [entry for entry in history.log if entry.sample <= end]


@pytest.mark.slow
def test_a_standstill_changes_no_bit():
    mix = {"persistence": {"permanent": 2, "transient": 1, "intermittent": 1}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SettleMonitor, "allow_standstill", lambda monitor: None)
        playing = tank(**mix)
    standing = tank(**mix)
    for trial in range(40):
        assert histories(standing, [trial]) == histories(playing, [trial])
        for part in ("now", "component", "line_head", "states", "programs", "findings", "judge"):
            stood, played = (each.loop.sim.array[part].tolist() for each in (standing, playing))
            assert repr(stood) == repr(played)  # in which NaN equals NaN


def test_a_loop_at_rest_is_seen_to_stand_still():
    system = tank()
    system.reset()
    loop = system.loop
    loop.monitor.note_fault()
    loop.play(FRAME)
    saved = np.array(loop.monitor._record.expected_state).view(loop.sim.array.dtype)
    assert saved["now"] == 24  # two rounds, of six components and a ring of four
    saved["now"] = FRAME
    assert saved.tobytes() == loop.sim.array.tobytes()


def test_a_load_change_that_starts_a_cycle_is_played_only_once():
    system = tank(kinds=["stiction"], sizes=[0.01, 0.02], rates={"valve": "0.1/h"})
    loop, load_change = system.loop, system.plan.demands[0]
    system.reset()
    system.apply(loop.draw_fault(1))
    loop.play_through(10 * FRAME)
    passage = system.passage(load_change)
    assert passage.starts_cycle

    system.pass_over(passage)
    assert loop.is_quiet
    assert system.passage(load_change) is None  # the next one meets the cycle, in a phase of its own
    loop.monitor.allow_skips(False)
    positions = set()
    for _ in range(50):
        assert not loop.play_through(loop.now + FRAME)
        positions.add(loop.sim.record.loops[0].valve.position)
    assert len(positions) > 2
