import numpy as np
import pytest

from helpers import detections, events, fault, play

LOAD = [{"at": "18 s", "load": 0.1}]


def test_a_halt_is_taken_over_within_three_samples_with_no_bump():
    assert play("dual", fault("mlc.A", "halt")).peak_deviation == 0
    result, fault_free = play("dual", fault("mlc.A", "halt"), steps=LOAD), play("dual", steps=LOAD)
    (takeover,) = events(result, "switchover")
    assert takeover["unit"] == "mlc.B"
    assert 20 <= takeover["time_s"] <= 20.15
    assert result.outcome == "recovered"
    one_step = np.abs(np.diff(fault_free.trace["command"][398:404])).max()
    assert np.abs(result.trace["command"] - fault_free.trace["command"]).max() <= one_step


def test_the_transfer_is_bumpless_after_a_hidden_offset():
    faults = fault("mlc.A", "bias", 1, value=0.04), fault("mlc.A", "halt", 50)
    jumps = [
        np.abs(np.diff(play("dual", *faults, pid={"bumpless": each}).trace["command"][990:])).max()
        for each in (True, False)
    ]
    assert jumps[0] < 1e-4
    assert jumps[1] == pytest.approx(0.04, abs=1e-3)


@pytest.mark.parametrize(
    ("target", "kind", "keys", "method"),
    [
        ("mlc.A", "halt", {}, "watchdog"),
        ("mlc.B", "halt", {}, "watchdog"),
        ("mlc.A", "bus_error", {}, "exception"),
        ("mlc.B", "illegal_instruction", {}, "exception"),
        ("mlc.A", "bias", {"value": 0.051}, "comparison"),
        ("mlc.B", "stuck", {"value": 0}, "comparison"),
        ("mlc.A", "state_flip", {"becomes": "nan"}, "comparison"),
        ("mlc.B", "bit_flip", {"becomes": "inf"}, "comparison"),
        ("mlc.A", "memory", {}, "self_test"),
        ("sib.A", "bus_error", {}, "exception"),
        ("sib.A", "ad_timeout", {}, "ad_timeout"),
        ("sib.A", "halt", {}, "ad_timeout"),
        ("sib.A", "da_fault", {}, "loopback"),
        ("sib.A", "stuck", {"value": 0.9}, "loopback"),
    ],
)
def test_each_method_finds_its_faults_and_can_be_switched_off(target, kind, keys, method):
    result = play("dual", fault(target, kind, **keys))
    assert (result.outcome, detections(result)) == ("recovered", [(target, method)])
    assert len(events(result, "switchover")) == target.endswith("A")
    assert (target, method) not in detections(
        play("dual", fault(target, kind, **keys), detection={method: False})
    )


def test_the_comparison_allows_five_percent():
    assert play("dual", fault("mlc.A", "bias", value=0.049)).outcome == "latent"


def test_the_self_test_rotates_through_the_components():
    kinds = ("alu", "timer", "rom", "memory", "data_bus", "address_bus")
    found = [events(play("dual", fault("mlc.A", kind, 0)), "detected")[0]["time_s"] for kind in kinds]
    assert found == [0.05, 0.1, 0.15, 0.2, 0.25, 0.3]
    assert play("dual", fault("mlc.A", "rom"), detection={"self_test_reach": 0}).outcome == "latent"


def test_a_pulled_sib_spikes_the_command_and_a_timeout_does_not():
    assert play("dual", fault("sib.A", "bus_error")).trace["command"][400] == 1
    assert play("dual", fault("sib.A", "ad_timeout")).peak_deviation == 0


@pytest.mark.parametrize("mlc", "AB")
@pytest.mark.parametrize("sib", "AB")
def test_every_pairing_controls_the_plant(mlc, sib):
    result = play("dual", fault(f"mlc.{mlc}", "halt", 5), fault(f"sib.{sib}", "halt", 10), steps=LOAD)
    assert result.peak_deviation == 0
    assert not events(result, "manual")
    assert result.trace["command"][-1] == pytest.approx(0.6, abs=1e-3)


@pytest.mark.parametrize(
    "faults",
    [
        [("mlc.A", 5), ("mlc.B", 10)],
        [("sib.B", 5), ("sib.A", 10)],
        [("mlc", 10)],
        [("power", 10)],
        [("software", 10)],
    ],
)
def test_losing_a_pair_gives_manual_and_holds_the_valve(faults):
    result = play("dual", *(fault(target, "halt", at) for target, at in faults), steps=LOAD, duration="40 s")
    assert result.outcome == "fail_safe"
    assert 10 <= events(result, "manual")[0]["time_s"] <= 10.05
    assert set(result.trace["command"]) == {0.5}


def test_without_the_heartbeat_nothing_goes_to_manual():
    assert (
        play("dual", fault("mlc", "halt", 5), steps=LOAD, detection={"heartbeat": False}).outcome == "unsafe"
    )


def test_the_blind_spot_and_the_better_rule():
    frozen, steps = fault("mlc.A", "stuck", 10), [{"at": "20 s", "setpoint": 1.1}]
    published, better = (
        play("dual", frozen, steps=steps, detection={"blame": rule})
        for rule in ("larger_move", "last_good_state")
    )
    assert (published.outcome, detections(published), published.data["wrong_blames"]) == (
        "unsafe",
        [("mlc.B", "comparison")],
        1,
    )
    assert (better.outcome, detections(better)) == ("recovered", [("mlc.A", "comparison")])


def test_a_common_software_fault_passes_the_comparison():
    result = play("dual", fault("software", "stuck", value=1))
    assert (result.outcome, detections(result)) == ("unsafe", [])


def test_a_stuck_select_line_cannot_switch_the_stb():
    alone = play("dual", fault("stb", "stuck", 5, value=1), steps=LOAD)
    assert (alone.outcome, alone.peak_deviation) == ("latent", 0)
    needed = play("dual", fault("stb", "stuck", 5), fault("sib.A", "halt", 10), steps=LOAD, duration="40 s")
    assert needed.outcome == "fail_safe"
    assert detections(needed)[1] == ("sib.B", "loopback")
    assert detections(play("dual", fault("stb", "spike"))) == [("sib.A", "loopback")]


def test_arbiter_faults():
    assert play("dual", fault("arbiter", "halt")).outcome == "fail_safe"
    assert play("dual", fault("arbiter", "stuck", 5)).outcome == "latent"
    # MLC-B cannot write to the cold spare that it selects, so the station is left holding a shut valve.
    stranded = play("dual", fault("arbiter", "stuck", 5), fault("mlc.A", "halt"))
    assert stranded.outcome == "unsafe"
    assert stranded.trace["command"][-1] == 0


def test_the_spare_sib_is_polled_only_on_request():
    assert play("dual", fault("sib.B", "halt")).outcome == "latent"
    assert play("dual", fault("sib.B", "halt"), detection={"spare_check": True}).outcome == "recovered"


def test_a_replaced_mlc_can_take_over_again():
    repairs = [{"at": "25 s", "target": "mlc.A"}]
    result = play("dual", fault("mlc.A", "halt"), fault("mlc.B", "halt", 30), repairs=repairs, steps=LOAD)
    assert [event["unit"] for event in events(result, "switchover")] == [
        "mlc.B",
        "mlc.A",
    ]
    assert result.peak_deviation < 1e-5
    assert [stretch["state"] for stretch in result.data["lanes"]["mlc.A"]] == [
        "active",
        "isolated",
        "standby",
        "active",
    ]


@pytest.mark.parametrize(
    ("kind", "keys", "outcome"),
    [
        ("halt", {}, "fail_safe"),
        ("memory", {}, "fail_safe"),
        ("stuck", {"value": 1}, "unsafe"),
        ("stuck", {}, "latent"),
    ],
)
def test_simplex(kind, keys, outcome):
    assert play("simplex", fault("cpu.A", kind, **keys)).outcome == outcome
