"""The hot-standby pair: what it covers, and what it does not."""

import math

import numpy as np
import pytest

import ftcsim
from helpers import detections, events, fault, near, play, refusal

LOAD = [{"at": "20 s", "load": 0.1}]
NO_SECOND_PATH = {"second_path": False}


def names(result):
    return [event["event"] for event in result.events]


def test_with_no_fault_it_controls_as_a_simplex_does():
    pair, single = (play(controller, steps=LOAD) for controller in ("standby", "simplex"))
    assert pair.trace["process"].tolist() == single.trace["process"].tolist()


@pytest.mark.parametrize(
    ("kind", "method"),
    [("halt", "watchdog"), ("illegal_instruction", "exception"), ("bus_error", "exception")],
)
def test_a_primary_that_stops_is_replaced_with_no_trace(kind, method):
    result = play("standby", fault("cpu.A", kind, at=21), steps=LOAD)
    assert detections(result) == [("cpu.A", method)]
    assert [event["unit"] for event in events(result, "switchover")] == ["cpu.B"]
    assert (result.outcome, result.peak_deviation) == ("recovered", 0)


def test_a_wrong_output_is_not_covered():
    wrong = fault("cpu.A", "stuck", value=1.0)
    assert play("standby", wrong).outcome == "unsafe"
    assert detections(play("standby", wrong)) == []
    assert play("dual", wrong | {"target": "mlc.A"}).outcome == "recovered"


def test_a_corrupt_state_is_copied_so_that_a_takeover_does_not_mend_it():
    flip = fault("cpu.A", "state_flip", bit=52)
    alone, taken_over = play("standby", flip), play("standby", flip, fault("cpu.A", "halt", at=20.05))
    assert alone.peak_deviation > 0.005
    assert taken_over.trace["process"].tolist() == alone.trace["process"].tolist()


def test_a_corrupt_state_in_the_standby_is_overwritten():
    result = play("standby", fault("cpu.B", "state_flip", bit=52), fault("cpu.A", "halt", at=21))
    assert result.peak_deviation == 0


@pytest.mark.parametrize(
    ("kind", "method"), [("halt", "ad_timeout"), ("bus_error", "exception"), ("da_fault", "loopback")]
)
def test_the_one_board_has_no_spare(kind, method):
    result = play("standby", fault("io.A", kind))
    assert detections(result) == [("io.A", method)]
    assert events(result, "manual")


def test_with_a_second_path_a_lost_link_only_costs_the_redundancy():
    result = play("standby", fault("link.AB", "halt", at=5), fault("cpu.A", "halt"))
    assert names(result) == ["fault", "detected", "fault", "detected", "manual"]
    assert detections(result)[0] == ("link.AB", "watchdog")


def test_a_repaired_link_brings_the_standby_back_in_step():
    faults = fault("link.AB", "halt", at=5), fault("cpu.A", "halt", at=31)
    result = play("standby", *faults, steps=LOAD, repairs=[{"at": "30 s", "target": "link.AB"}])
    assert (result.outcome, result.peak_deviation) == ("recovered", 0)


def test_with_no_second_path_the_board_obeys_two_primaries_in_turn():
    trace = ftcsim.run("standby_split_brain").trace
    after = slice(300, 400)  # samples, well after the split
    in_turn = np.where(np.arange(300, 400) % 2, trace["cpu.B"][after], trace["cpu.A"][after])
    assert trace["command"][after].tolist() == in_turn.tolist()
    assert np.abs(trace["cpu.A"][after] - trace["cpu.B"][after]).min() > 0.01


def test_two_primaries_become_one_when_the_link_is_back():
    result = play("standby", fault("link.AB", "halt", at=5, duration="3 s"), standby=NO_SECOND_PATH)
    assert [(event["time_s"], event["event"]) for event in result.events] == [
        (5, "fault"),
        (5, "two_primaries"),
        (8, "cleared"),
        (8, "detected"),
        (8, "one_primary"),
    ]
    assert [each["state"] for each in result.data["lanes"]["cpu.B"]] == ["standby", "active", "standby"]


def test_a_link_that_is_back_within_the_switchover_time_gives_no_second_primary():
    flicker = fault("link.AB", "halt", duration="200 ms", period="1 s")
    times = {"watchdog_time": "100 ms", "switchover_time": "300 ms"}
    result = play("standby", flicker, standby=NO_SECOND_PATH, detection=times)
    assert names(result) == ["fault"]
    assert result.data["later"] == {"outcome": "latent", "events": []}


def test_a_link_that_is_replaced_is_not_blamed():
    repairs = [{"at": "8 s", "target": "link.AB"}]
    result = play("standby", fault("link.AB", "halt", at=5), standby=NO_SECOND_PATH, repairs=repairs)
    assert names(result) == ["fault", "two_primaries", "repaired", "one_primary"]


def test_one_of_two_primaries_carries_on_when_the_other_halts():
    result = play("standby", fault("link.AB", "halt", at=5), fault("cpu.A", "halt"), standby=NO_SECOND_PATH)
    assert [event["unit"] for event in events(result, "one_primary")] == ["cpu.B"]
    assert not events(result, "manual")


def test_the_table_is_refused_beside_another_controller():
    assert 'controller = "standby"' in refusal(play, "dual", standby=NO_SECOND_PATH)


@pytest.mark.slow
@pytest.mark.parametrize("times", [{}, {"watchdog_time": "100 ms", "switchover_time": "300 ms"}])
def test_with_halts_alone_missions_and_the_chain_give_the_closed_form(times):
    mix = {"rates": {"cpu": "7e-4/h"}, "kinds": {"halt": 1}}
    table = {"controller": "standby", "detection": times, "random_faults": mix, "mission": {"time": "1000 h"}}
    figure = ftcsim.mission(table, trials=4000, coverage_trials=50).measures["unreliability"]
    one = math.exp(-0.7)
    assert near(figure, 1 - (2 * one - one**2))
    assert figure.exact == pytest.approx(1 - (2 * one - one**2), rel=1e-6)
