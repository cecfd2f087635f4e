import pytest

from helpers import detections, events, fault, play

STEPS = [{"at": "18 s", "load": 0.1}, {"at": "40 s", "setpoint": 1.02}]
CPU_FAULTS = [
    ("halt", {}),
    ("stuck", {}),
    ("stuck", {"value": 1}),
    ("bias", {"value": -0.01}),
    ("memory", {"value": 0.3}),
    ("bus_error", {}),
    ("illegal_instruction", {}),
    ("drift", {"rate": "0.01/s"}),
    ("gain", {"value": 2}),
    ("noise", {"value": 0.2}),
    ("spike", {"value": 5}),
    ("delay", {"delay": "1 s"}),
    ("bit_flip", {"bit": 62}),
    ("bit_flip", {"becomes": "nan"}),
    ("state_flip", {"becomes": "inf"}),
    ("state_flip", {"becomes": "nan"}),
    ("two_faced", {"value": 0.4}),
]


@pytest.mark.parametrize("cpu", "ABC")
def test_one_cpu_fault_leaves_the_process_exactly_unchanged(cpu):
    expected = play("tmr", steps=STEPS).trace["process"]
    for kind, keys in CPU_FAULTS:
        result = play("tmr", fault(f"cpu.{cpu}", kind, **keys), steps=STEPS)
        assert (result.trace["process"] == expected).all(), kind
        assert {unit for unit, _ in detections(result)} <= {f"cpu.{cpu}"}, kind


@pytest.mark.parametrize(
    ("target", "kind", "keys", "method", "taken_over_by"),
    [
        ("cpu.A", "stuck", {}, "vote", "cpu.C"),
        ("cpu.B", "halt", {}, "watchdog", None),
        ("cpu.C", "rom", {}, "self_test", None),
        ("cpu.B", "bit_flip", {"becomes": "nan"}, "validity", None),
        ("sensor.A", "halt", {}, "validity", None),
        ("sensor.C", "bias", {"value": 0.1}, "vote", None),
        ("io.A", "bus_error", {}, "exception", "io.B"),
        ("io.A", "da_fault", {}, "loopback", "io.B"),
        ("io.A", "ad_fault", {"value": 0.1}, "validity", "io.B"),
        ("io.B", "halt", {}, "ad_timeout", None),
        ("link.AB", "halt", {}, "watchdog", None),
    ],
)
def test_detection(target, kind, keys, method, taken_over_by):
    result = play("tmr", fault(target, kind, **keys), steps=STEPS)
    assert (result.outcome, detections(result)) == ("recovered", [(target, method)])
    assert [event["unit"] for event in events(result, "switchover")] == [taken_over_by] * bool(taken_over_by)
    assert (result.peak_deviation == 0) == (method != "loopback")


def test_a_two_faced_cpu_is_masked_but_has_only_one_accuser():
    assert play("tmr", fault("cpu.B", "two_faced", value=0.4)).outcome == "latent"


@pytest.mark.parametrize("span", [1, 0.01, 100])
@pytest.mark.parametrize(("share", "in_manual"), [(0.001, []), (0.2, [1, 2])])
def test_a_two_faced_cpu_is_off_by_the_same_share_of_each_valve(span, share, in_manual):
    """With one CPU gone, the other two must agree. The second valve's unit must not decide if they do."""
    paths = [
        {"from": "u", "to": "x", "numerator": [2], "denominator": [5, 1]},
        {"from": "v", "to": "y", "numerator": [2 / span], "denominator": [5, 1]},
    ]
    loops = [
        {"process": "x", "valve": "u", "setpoint": 1, "pid": {"kp": 1}},
        {"process": "y", "valve": "v", "setpoint": 1, "pid": {"kp": span, "limits": [0, span]}},
    ]
    faults = fault("cpu.B", "halt", 1), fault("cpu.C", "two_faced", 2, value=share)
    result = play("tmr", *faults, plant={"paths": paths}, loops=loops, duration="5 s")
    assert [event["loop"] for event in events(result, "manual")] == in_manual


def test_a_cpu_cut_off_by_two_lost_links_is_excluded():
    result = play("tmr", fault("link.AB", "halt", 10), fault("link.AC", "halt"), steps=STEPS)
    assert detections(result)[-1] == ("cpu.A", "watchdog")
    assert result.peak_deviation == 0


@pytest.mark.parametrize("second", [fault("cpu.C", "halt", 30), fault("cpu.C", "stuck", 30, value=1)])
def test_a_second_fault_gives_manual_unless_one_cpu_may_go_on(second):
    faults = fault("cpu.B", "halt", 10), second
    assert play("tmr", *faults, steps=STEPS).outcome == "fail_safe"
    degraded = play("tmr", *faults, steps=STEPS, detection={"degrade_to_one": True})
    assert degraded.outcome == "recovered"
    assert degraded.peak_deviation < 1e-5


def test_an_io_set_is_lost_with_its_cpu():
    assert play("tmr", fault("cpu.A", "halt", 10), fault("io.B", "halt")).outcome == "fail_safe"
    assert not events(play("tmr", fault("cpu.A", "halt", 10), fault("io.A", "halt")), "manual")


def test_a_replaced_cpu_is_resynchronised_and_votes_again():
    faults = fault("cpu.A", "halt", 10), fault("cpu.C", "stuck", 30, value=0)
    result = play("tmr", *faults, repairs=[{"at": "25 s", "target": "cpu.A"}], steps=STEPS)
    assert (result.outcome, result.peak_deviation) == ("recovered", 0)
    assert (result.trace["cpu.A"][500:] == result.trace["cpu.B"][500:]).all()


def test_two_cpus_that_are_wrong_alike_outvote_the_third():
    result = play("tmr", fault("cpu.A", "stuck", value=1), fault("cpu.B", "stuck", value=1))
    assert (result.outcome, detections(result)) == ("unsafe", [("cpu.C", "vote")])
