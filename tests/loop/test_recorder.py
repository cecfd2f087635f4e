"""What a run records beside its released signals: readings, votes, steps and the units' states."""

import csv

import numpy as np
import pytest

import ftcsim
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.drivers.run import Stepper
from helpers import fault, play

LOAD = [{"at": "5 s", "load": 0.1}]
AT_20_S = 400


@pytest.mark.parametrize("controller", ["simplex", "dual", "standby"])
def test_a_lone_sensors_bias_is_in_its_column_and_in_the_reading(controller):
    trace = play(controller, fault("sensor.A", "bias", value=0.01), steps=LOAD).trace
    bias = np.where(trace["time_s"] >= 20, 0.01, 0)
    assert trace["sensor.A"] == pytest.approx(trace["process"] + bias, abs=1e-15)
    assert (trace["reading"] == trace["sensor.A"]).all()


def test_the_reading_is_what_the_converter_made_of_the_signal():
    trace = play("simplex", fault("io.A", "ad_fault", value=0.02), steps=LOAD).trace
    assert (trace["sensor.A"] == trace["process"]).all()
    assert trace["reading"][AT_20_S:] == pytest.approx(trace["process"][AT_20_S:] + 0.02)


@pytest.mark.parametrize("controller", ["tmr", "voted"])
def test_the_reading_is_the_median_of_the_sensors(controller):
    trace = play(controller, steps=LOAD, signals={"noise": 1e-4}).trace
    sensors = [trace[f"sensor.{letter}"] for letter in "ABC"]
    assert (sensors[0] != sensors[1]).all()
    assert (trace["reading"] == np.median(sensors, axis=0)).all()


def test_a_stopped_sensor_sends_nothing_and_in_manual_nothing_is_read():
    steps = [{"at": "21 s", "mode": "manual"}]
    trace = play("simplex", fault("sensor.A", "halt"), steps=steps).trace
    assert np.isnan(trace["sensor.A"][AT_20_S:]).all()
    assert set(trace["reading"][AT_20_S : AT_20_S + 20]) == {0}
    assert np.isnan(trace["reading"][AT_20_S + 20 :]).all()


def test_each_loop_has_its_own_readings():
    trace = ftcsim.run("wood_berry", overrides={"faults": []}).trace
    assert (trace["sensor2.A"] == trace["process2"]).all()
    assert (trace["reading2"] == trace["process2"]).all()


@pytest.mark.parametrize("controller", ["tmr", "voted"])
@pytest.mark.parametrize("unit", ["cpu.B", "sensor.C"])
@pytest.mark.parametrize(("persistence", "last_s"), [(1, 20.0), (4, 20.15)])
def test_a_unit_dissents_until_it_is_voted_out(controller, unit, persistence, last_s):
    result = play(controller, fault(unit, "bias", value=0.3), detection={"persistence": persistence})
    assert result.data["dissent"] == {unit: [{"first_s": 20.0, "last_s": last_s}]}


def test_only_the_bistables_that_can_vote_to_trip_do():
    result = ftcsim.run("protection_overspeed")
    trace = result.trace
    crossing_s = trace["time_s"][(trace["process"] > 1.1).argmax()]
    votes = {unit: spans[0]["first_s"] for unit, spans in result.data["dissent"].items() if "bp" in unit}
    assert votes == {"bp.C": crossing_s, "bp.D": crossing_s}


def test_a_trips_sensors_have_no_reading_once_it_has_latched():
    trace = ftcsim.run("turbine_trip").trace
    tripped = int(trace["overspeed tripped"].argmax())
    assert (trace["probe.B"][: tripped + 1] == trace["process"][: tripped + 1]).all()
    assert np.isnan(trace["probe.B"][tripped + 1 :]).all()


def test_the_votes_of_more_signals_than_one_word_holds():
    loops = [
        {"process": f"y{n}", "valve": f"u{n}", "setpoint": 0.5, "pid": {"kp": 1, "ti": "1 s"}}
        for n in range(6)
    ]
    paths = [{"from": f"u{n}", "to": f"y{n}", "numerator": [1], "denominator": [1, 1]} for n in range(6)]
    keys = {"plant": {"paths": paths}, "loops": loops, "voting": {"channels": 8, "need": 5}}
    result = play("voted", fault("sensor6.H", "bias", value=0.3), **keys)
    assert list(result.data["dissent"]) == ["sensor6.H"]


def test_steps_are_in_the_timeline_and_not_among_the_events():
    result = ftcsim.run("dual_blind_spot")
    assert result.data["steps"] == [{"time_s": 20.0, "step": "setpoint", "value": 1.04}]
    assert "setpoint" not in [event["event"] for event in result.events]
    timeline = str(result).partition("Timeline")[2]
    assert timeline.index("stuck") < timeline.index("the setpoint steps to 1.04") < timeline.index("mlc.B is")


def test_the_trace_has_the_units_states_as_numbers():
    trace = ftcsim.run("dual_blind_spot").trace
    times = trace["time_s"]
    assert (trace["mlc.A faulty"] == (times >= 10)).all()
    assert (trace["mlc.B isolated"] == (times >= 20)).all()
    assert trace["mlc.A active"].all()
    assert not trace["mlc.B active"].any()


def test_the_new_columns_of_the_csv_file_follow_the_released_ones(tmp_path, monkeypatch):
    monkeypatch.setattr("ftcsim.report.contents._as_png", lambda plot: b"")
    monkeypatch.setattr("ftcsim.report.contents._as_html", lambda page: "")
    play("simplex").save(tmp_path)
    header = next(csv.reader((tmp_path / "trace.csv").read_text("utf-8").splitlines()))
    released = "time_s,setpoint,process,command,fault_free,load,cpu.A,cpu.A state,io.A state"
    assert header == [*released.split(","), "sensor.A", "reading"]


def test_a_recording_that_is_taken_in_pieces_is_the_whole_one():
    blueprint = Blueprint(ftcsim.load_scenario("tmr_masking"), 1)
    whole = Stepper(blueprint, 1)
    whole.play(1000)
    stepper = Stepper(blueprint, 1)
    pieces = []
    for until in (1, 400, 401, 1000):
        stepper.play(until)
        pieces.append(stepper.take_recording())
    assert np.array_equal(np.vstack([each.rows for each in pieces]), whole.recording.rows, equal_nan=True)
    assert np.array_equal(np.vstack([each.reference for each in pieces]), whole.recording.reference)
    assert stepper.judged_outcome() == "recovered"
