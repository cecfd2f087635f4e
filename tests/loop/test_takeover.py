"""The time that a takeover takes, its bump, and where the valve goes with nobody in control."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ftcsim
from ftcsim.loop.drivers.campaign.plan import Plan
from ftcsim.loop.fault_mix import fault_mix
from helpers import detections, events, fault, play, refusal

TIMES = {"watchdog_time": "100 ms", "switchover_time": "300 ms"}
TIMERS = (*TIMES, "flat_line", "readmit_after")
PRIMARIES = {"standby": "cpu.A", "dual": "mlc.A", "tmr": "cpu.A"}
FIRST_PROCESSORS = PRIMARIES | {"simplex": "cpu.A", "voted": "cpu.A"}

# A first-order plant under proportional control, sampled every 10 ms.
GAIN, LAG, KP, STEP = 2.0, 1.5, 1.2, 0.01
FIRST_ORDER = {
    "sample_time": f"{STEP} s",
    "duration": "5 s",
    "plant": {"numerator": [GAIN], "denominator": [LAG, 1], "load": "input"},
    "pid": {"kp": KP, "bumpless": False},
    "steps": [{"at": "1 s", "load": 0.1}],
}


def times_of(result, name):
    return [event["time_s"] for event in events(result, name)]


def fall_when_held(seconds):
    """How far a load of 0.1 takes the first-order plant, with its valve held."""
    return 0.1 * GAIN * (1 - math.exp(-seconds / LAG))


def bump_after(seconds):
    """That fall, less the one of the sampled loop, whose pole is a - (1 - a) K kp."""
    open_pole = math.exp(-STEP / LAG)
    pole = open_pole - (1 - open_pole) * GAIN * KP
    return fall_when_held(seconds) - 0.1 * GAIN / (1 + GAIN * KP) * (1 - pole ** round(seconds / STEP))


@pytest.mark.parametrize(("controller", "primary"), PRIMARIES.items())
def test_the_bump_of_a_delayed_takeover_meets_its_closed_form(controller, primary):
    result = play(controller, fault(primary, "halt", at=1), detection=TIMES, **FIRST_ORDER)
    [timing] = result.data["timings"]
    assert (timing["time_to_detect_s"], timing["time_to_take_over_s"]) == (0.1, 0.4)
    assert timing["command_bump"] == pytest.approx(KP * fall_when_held(0.4), rel=1e-9)
    assert timing["process_bump"] == pytest.approx(bump_after(0.4), rel=1e-9)
    assert result.outcome == "recovered"


@pytest.mark.parametrize("name", ["switchover_time", "detection.switchover_time", "delay"])
def test_the_longest_switchover_time_meets_its_closed_form(name):
    table = FIRST_ORDER | {
        "controller": "standby",
        "parameters": {"delay": "1 s"},
        "detection": {"watchdog_time": "100 ms", "switchover_time": "delay"},
        "faults": [fault("cpu.A", "halt", at=1)],
    }
    [solution] = ftcsim.sweep(table, solve=name).data["solutions"]
    held = max(samples for samples in range(400) if bump_after(samples * STEP) <= 0.05) * STEP
    assert solution["value"] * 3600 == pytest.approx(held - 0.1)
    assert solution["reached"] == pytest.approx(bump_after(held))


def test_a_range_of_short_times_keeps_to_whole_samples():
    vary = {"detection.switchover_time": "0 s:1 s:3"}
    swept = ftcsim.sweep("standby_takeover", vary=vary, measure="peak_deviation")
    assert swept.data["axes"] == {"detection.switchover_time": ["0 s", "0.5 s", "1 s"]}
    one_second = ftcsim.run("standby_takeover", overrides={"detection.switchover_time": "1 s"})
    assert swept.values[0, 2] == one_second.peak_deviation


def test_a_target_takes_the_place_of_the_allowed_deviation():
    for target in (0.1, 0.4):
        result = ftcsim.sweep("standby_takeover", solve="switchover_time", target=target)
        [solution] = result.data["solutions"]
        longer = {"detection.switchover_time": f"{solution['value'] * 3600 + 0.02} s"}
        assert solution["reached"] <= target < ftcsim.run("standby_takeover", overrides=longer).peak_deviation


@pytest.mark.parametrize(
    ("changes", "says"), [({"steps": []}, "sets no limit"), ({"allowed_deviation": 1e-4}, "fails even with")]
)
def test_a_search_with_no_answer_says_why(changes, says):
    result = ftcsim.sweep("standby_takeover", solve="switchover_time", overrides=changes)
    assert not result.passed
    assert says in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"solve": "switchover"}, "switchover_time"),
        ({"solve": "switchover_time", "overrides": {"faults": []}}, "needs a scripted fault"),
        ({"solve": "switchover_time", "measure": "coverage"}, "peak_deviation"),
        ({"solve": "switchover_time", "target": "-1"}, "--target"),
    ],
)
def test_a_search_that_cannot_be_made_is_refused(options, says):
    assert says in refusal(ftcsim.sweep, "standby_takeover", **options)


@pytest.mark.parametrize(("controller", "processor"), FIRST_PROCESSORS.items())
def test_a_processor_is_blamed_only_after_the_watchdog_time(controller, processor):
    keys = {"detection": {"watchdog_time": "1 s"}, "steps": [{"at": "20 s", "setpoint": 1.1}]}
    assert times_of(play(controller, fault(processor, "halt"), **keys), "detected") == [21]
    brief = play(controller, fault(processor, "halt", at=5, duration="1 s"), **keys)
    assert (detections(brief), brief.outcome) == ([], "recovered")


def test_an_exception_does_not_wait_for_the_watchdog():
    result = play("standby", fault("cpu.A", "illegal_instruction"), detection=TIMES)
    assert (times_of(result, "detected"), times_of(result, "switchover")) == ([20], [20.3])


@pytest.mark.parametrize(("controller", "primary"), PRIMARIES.items())
def test_a_partner_that_halts_during_the_switchover_ends_in_manual(controller, primary):
    partner = {"standby": "cpu.B", "dual": "mlc.B", "tmr": "cpu.C"}[controller]
    result = play(controller, fault(primary, "halt"), fault(partner, "halt", at=20.15), detection=TIMES)
    assert (times_of(result, "switchover"), times_of(result, "manual")) == ([], [20.4])


def test_a_takeover_that_is_longer_than_many_frames_is_played_to_its_end():
    detection = {"watchdog_time": "10 min", "switchover_time": "20 min"}
    later = play("standby", fault("cpu.A", "halt"), detection=detection).data["later"]
    assert [(event["time_s"], event["event"]) for event in later["events"]] == [
        (620, "detected"),
        (1820, "switchover"),
    ]


FURNACE = {
    "duration": "10 min",
    "sample_time": "1 s",
    "setpoint": 200,
    "plant": {"numerator": [400], "denominator": [100, 1]},
    "pid": {"kp": 0.005, "ti": "100 s"},
    "operator": {"response_time": "2 min"},
}


@pytest.mark.parametrize("controller", FIRST_PROCESSORS)
def test_without_power_the_valve_goes_to_its_fail_position_until_the_operator_responds(controller):
    blackout = fault("power", "halt", at=60)
    assert play(controller, blackout, **FURNACE).outcome == "fail_safe"
    shut = play(controller, blackout, valve={"fail_to": 0}, **FURNACE)
    assert shut.outcome == "unsafe"
    assert shut.trace["process"][180] == pytest.approx(200 * math.exp(-1.2))
    assert shut.trace["process"][-1] > 190


def test_a_deadband_does_not_keep_the_valve_from_its_fail_position():
    assert (
        play("simplex", fault("power", "halt"), valve={"fail_to": 0, "deadband": 0.1}).trace["valve"][-1] == 0
    )


def test_the_valve_is_held_through_a_takeover_and_for_an_operator_who_takes_the_loop():
    keys = {"valve": {"fail_to": 0}, "detection": TIMES}
    assert play("standby", fault("cpu.A", "halt"), **keys).peak_deviation == 0
    assert play("standby", steps=[{"at": "5 s", "mode": "manual"}], **keys).peak_deviation == 0


def test_with_no_heartbeat_the_valve_fails_for_as_long_as_the_processor_does():
    halt = fault("cpu.A", "halt", duration="1 s")
    result = play("simplex", halt, valve={"fail_to": 0}, detection={"heartbeat": False})
    assert (result.trace["command"] == 0).sum() == 20
    assert detections(result) == []


def test_a_false_alarm_that_shuts_the_valve_is_unsafe():
    result = play("tmr", signals={"noise": 20}, valve={"fail_to": 0}, **FURNACE | {"pid": {"kp": 1e-4}})
    assert result.data["false_alarms"]
    assert result.outcome == "unsafe"


def test_defaults_are_listed_among_the_assumptions():
    keys = {"detection.watchdog_time": "0 s", "detection.switchover_time": "0 s", "valve.fail_to": "held"}
    assert keys.items() <= play("dual").data["assumed"].items()
    assert not keys.keys() & play("dual", detection=TIMES, valve={"fail_to": 1}).data["assumed"].keys()


def test_a_time_that_is_rounded_or_has_no_effect_gets_a_note():
    notes = " ".join(play("voted", detection={"switchover_time": "120 ms"}).data["notes"])
    assert "has no effect" in notes
    assert "rounded up to 0.15 s" in notes


def test_values_that_cannot_be_are_refused():
    assert "valve.fail_to" in refusal(play, "dual", valve={"fail_to": 2})
    assert "detection.watchdog_time" in refusal(play, "dual", detection={"watchdog_time": "1000 yr"})


@pytest.mark.parametrize("controller", PRIMARIES)
def test_a_campaign_times_a_takeover_as_its_replay_does(controller):
    table = FIRST_ORDER | {"controller": controller, "detection": TIMES, "campaign": {"watch": "3 s"}}
    table["random_faults"] = {"targets": [PRIMARIES[controller]], "kinds": {"halt": 1, "alu": 1}}
    table["campaign"]["window"] = ["0.8 s", "1.5 s"]
    plan = Plan(fault_mix(ftcsim.load_scenario(table), needs_rates=False), seed=1)
    trials = plan.trials(0, 6)
    for trial in trials:
        [timing] = ftcsim.run(plan.as_tables(trial, "")).data["timings"]
        assert timing["time_to_take_over_s"] == pytest.approx(trial.takeover * STEP)
        assert timing["command_bump"] == pytest.approx(trial.command_bump)
    takeovers = ftcsim.campaign(table, trials=6).data["takeovers"]
    assert takeovers["time_s"]["largest"] == pytest.approx(trials["takeover"].max() * STEP)
    assert takeovers["command_bump"]["largest"] == trials["command_bump"].max() > 0
    assert takeovers["process_bump"]["count"] == 6


@pytest.mark.slow
@settings(max_examples=60)
@given(
    controller=st.sampled_from(list(FIRST_PROCESSORS)),
    key=st.sampled_from([*(f"detection.{each}" for each in TIMERS), "valve.fail_to", "standby.second_path"]),
    value=st.one_of(
        st.booleans(),
        st.floats(),
        st.text(max_size=3),
        st.floats(-1, 1e9).map("{} s".format),
        st.just("1e-30 s"),
    ),
)
def test_any_value_of_these_keys_is_played_or_refused(controller, key, value):
    table = FIRST_ORDER | {"controller": controller, "faults": [fault("power", "halt", at=2, duration="1 s")]}
    try:
        assert ftcsim.run(table, overrides={key: value}).outcome != "nominal"
    except ftcsim.InputError as error:
        assert key.partition(".")[0] in str(error)
