"""A run's headline and its badge. Each expected time is one that the scenario itself gives."""

import pytest

import ftcsim
from helpers import fault, play


def headline(result):
    return result._page.verdict


def badge(result):
    return tuple(result._page.badges[0])


def test_a_takeover():
    told = headline(play("dual", fault("mlc.A", "halt")))
    assert told.startswith(
        "Recovered: mlc.A halted at 20 s, and mlc.B took over in the same sample. The speed"
    )


def test_the_process_is_told_in_its_own_unit_and_beside_what_is_allowed():
    plant = {"numerator": [100], "denominator": [1, 1], "unit": "°C"}
    keys = {"plant": plant, "setpoint": 50, "pid": {"kp": 0.01, "ti": "1 s"}, "allowed_deviation": 20}
    told = headline(play("simplex", fault("cpu.A", "stuck", value=0.55), **keys))
    # The valve is 0.05 too far open, and the gain is 100.
    assert told == (
        "Latent: cpu.A got stuck at 20 s, undetected. "
        "The process moved by 5 °C, which is 25% of what is allowed."
    )


def test_a_wrong_blame_is_told_with_the_step_that_brought_it_out():
    told = headline(ftcsim.run("dual_blind_spot"))
    assert "the healthy mlc.B was wrongly isolated 10 s later, after the setpoint step at 20 s" in told
    assert "left the allowed deviation" in told


def test_a_detection_is_told_with_its_own_fault_and_not_with_the_latest():
    drift = fault("sensor.B", "drift", at=5, rate="0.002/s")
    told = headline(play("tmr", drift, fault("cpu.B", "halt", at=6)))
    assert "sensor.B began to drift at 5 s, and it was isolated by the vote" in told
    assert "cpu.B halted at 6 s, and it was isolated by the watchdog in the same sample" in told


def test_a_common_mode_is_one_fault():
    assert "cpu.A, cpu.B and cpu.C halted at 20 s" in headline(play("tmr", fault("cpu", "halt")))


def test_an_intermittent_fault_is_told_once():
    flicker = fault("cpu.A", "bias", at=1, value=1e-4, duration="0.5 s", period="1 s")
    assert headline(play("simplex", flicker)).count("cpu.A") == 1


def test_many_faults_make_a_short_story():
    faults = [fault("cpu.A", "halt", at=10 * number) for number in range(1, 6)]
    repairs = [{"at": f"{10 * number + 5} s", "target": "cpu.A"} for number in range(1, 6)]
    told = headline(play("tmr", *faults, repairs=repairs, duration="60 s"))
    assert told.count("halted") == 2
    assert "3 more faults followed" in told


def test_a_missed_demand_is_told_before_the_hazard_that_it_led_to():
    keys = {"protection": {"trip_above": 1.1}, "hazards": {"burst": "process > 1.3"}}
    faults = fault("bp", "stuck", at=1, value=0), fault("cpu.A", "stuck", at=2, value=1)
    told = headline(play("simplex", *faults, **keys))
    assert 0 < told.index("missed a demand") < told.index("reached the hazard burst")


@pytest.mark.parametrize(
    ("scenario", "text", "tone"),
    [
        ("dual_mlc_halt", "safe", "good"),
        ("protection_overspeed", "safe", "good"),
        ("simplex_manual", "safe", "good"),
        ("protection_spurious", "safe, but tripped with no demand", "warn"),
        ("cooler_stiction", "safe so far, with a hidden fault", "warn"),
        ("dual_both_lost", "unsafe if left alone", "bad"),
        ("simplex_stuck", "unsafe", "bad"),
    ],
)
def test_the_badge_is_that_of_safety(scenario, text, tone):
    assert badge(ftcsim.run(scenario)) == (text, tone)


def test_a_failed_expectation_has_a_badge_of_its_own():
    result = play("dual", fault("mlc.A", "halt"), expect={"outcome": "unsafe"})
    assert [each.text for each in result._page.badges] == ["safe", "an expectation failed"]


def test_a_broken_link_leaves_two_primaries():
    told = headline(play("standby", fault("link.AB", "halt"), standby={"second_path": False}))
    assert "link.AB halted at 20 s" in told
    assert "cpu.B took control beside the primary" in told


def test_a_takeover_that_takes_time():
    timers = {"watchdog_time": "100 ms", "switchover_time": "300 ms"}
    told = headline(play("standby", fault("cpu.A", "halt"), detection=timers))
    assert "cpu.A halted at 20 s, and cpu.B took over 0.4 s later" in told


def test_a_unit_that_returns_to_service():
    told = headline(
        play("tmr", fault("sensor.A", "halt", duration="1 s"), detection={"readmit_after": "5 s"})
    )
    assert "isolated by the validity check in the same sample, and it returned to service" in told


def test_a_fault_in_an_isolated_unit_is_not_called_undetected():
    told = headline(play("tmr", fault("cpu.B", "halt", at=5), fault("cpu.B", "stuck", at=9)))
    assert "cpu.B got stuck at 9 s, when already out of service" in told


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["simplex", "dual", "tmr", "standby"])
def test_any_random_faults_make_a_short_story_that_names_the_first(controller):
    scenario = {
        "controller": controller,
        "duration": "5 s",
        "protection": {"trip_above": 1.1},
        "campaign": {"double_share": 0.7, "watch": "5 s"},
        "random_faults": {"persistence": {"permanent": 1, "transient": 1, "intermittent": 1}},
    }
    for trial in range(8):
        result = ftcsim.replay(scenario, trial)
        opening, _, story = headline(result).partition(": ")
        assert opening.lower().replace("-", "_").replace(" ", "_") == result.outcome
        assert story.startswith(result.events[0].unit)
        assert len(story) < 450


def vessel(*faults, **changes):
    return ftcsim.run("vessel_trip", overrides={"faults": list(faults), "expect": {}, **changes})


def test_a_trip_is_told_by_its_name():
    told = headline(vessel(fault("xv.A", "du", at=10)))
    assert told.startswith(
        "Fail-safe: xv.A failed dangerously at 10 s, undetected. The trip high_pressure acted"
    )
    assert told.endswith("on a true demand.")


def test_a_relief_valve_that_lifts_again_and_again_is_told_once():
    result = vessel(fault("xv", "du", at=10), duration="10 min")
    lifts = [event for event in result.events if event.event == "trip" and event.name == "relief"]
    assert len(lifts) > 2
    assert f"The trip relief acted at {lifts[0].time_s:g} s, and {len(lifts) - 1} more times" in headline(
        result
    )
    assert "The trip high_pressure failed on demand" in headline(result)
