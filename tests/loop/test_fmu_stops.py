"""What becomes of an FMU's warnings, and of a result when the FMU stops."""

import shutil
from functools import partial

import pytest

import ftcsim
from fmus import oven
from fmus.oven import first_sample_above, scenario
from ftcsim.loop.fmu.messages import MORE, MOST_SHOWN, once_each
from helpers import ROOT, refusal

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
run = partial(ftcsim.run, allow_code=True)
HOT = {"hazards": {"hot": "T > 45"}, "allowed_deviation": 50}


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    return partial(oven.build, tmp_path_factory.mktemp("ovens"))


def said(result, words):
    return [each for each in result.data["warnings"] if words in each]


def times_of(result, event):
    return [each["time_s"] for each in result.events if each["event"] == event]


@pytest.mark.parametrize("version", [2, 3])
def test_a_warning_is_shown_once_with_its_arguments_and_its_variables(build, version):
    path = build(version)
    found = run(scenario(path, start={"warns_above": 40}))
    first = oven.temperature(first_sample_above(40))
    assert said(found, path) == [f'{path} warns: "T is {first:.2f} degC, off table #1"']
    assert found.outcome == run(scenario(path)).outcome


def test_a_warning_with_no_message_is_shown_too(build):
    found = run(scenario(build(), start={"warns_above": 40, "is_mute": 1}))
    assert len(said(found, "gave the status Warning, and no message")) == 1


def test_messages_are_alike_if_only_their_numbers_differ():
    messages = ["tank1 is at -2.5e-3 m", "tank1 is at 7 m", "tank2 is at 7 m", "x[1] < 0", "x[2] < 0"]
    assert once_each(messages[:1], messages) == [messages[0], *messages[2:]]
    many = [f"x{number}" for number in range(30)]
    assert once_each(once_each(many), many) == [*many[:MOST_SHOWN], MORE]


@pytest.mark.parametrize(("version", "status"), [(2, 2), (2, 3), (2, 4), (3, 3), (3, 9)])
def test_an_fmu_that_stops_after_a_hazard_keeps_the_verdict(build, version, status):
    found = run(scenario(build(version), start={"stops_above": 48, "stop_status": status}) | HOT)
    assert (found.outcome, found.data["unsafe_by"]) == ("unsafe", "hazard")
    assert times_of(found, "hazard") == [first_sample_above(45)]
    assert found.trace["time_s"][-1] == first_sample_above(48) - 1
    assert len(said(found, "no data at 48.0 degC")) == 1


def test_a_hazard_with_no_fault_is_kept_as_well(build):
    table = scenario(build(), stuck_at=None, start={"stops_above": 48}) | HOT
    table["steps"] = [{"at": "10 s", "runaway": True}, {"at": "190 s", "setpoint": 20}]
    assert times_of(run(table), "hazard") == [first_sample_above(45)]
    assert "stopped with no fault" in refusal(run, table | {"hazards": {}})
    assert "stopped with no fault" in refusal(ftcsim.campaign, table, allow_code=True)


def test_a_refusal_quotes_a_warning_if_no_error_was_logged(build):
    table = scenario(build(), start={"stops_above": 0, "stop_status": 8})
    assert 'with the status Error. It says: "no data at 30.0"' in refusal(run, table)


def test_an_fmu_that_stops_before_a_verdict_leaves_it_undecided(build):
    found = run(scenario(build(), start={"stops_above": 40}) | HOT)
    assert (found.outcome, found.data["unsafe_by"]) == ("unsafe", "undecided")
    assert found.events[-1] == {
        "time_s": first_sample_above(40) - 1,
        "event": "undecided",
        "by": "stopped_model",
    }
    assert said(found, 'with the status Error. It says: "no data at 40.1 degC"')
    assert "for a model stopped at 44 s" in " ".join(str(found).split())
    assert "not settle" not in str(found)
    assert "stepped from Python" not in str(found)


def test_a_stop_after_the_run_is_not_called_unsettled(build):
    found = run(scenario(build(), start={"stops_above": 40}) | HOT | {"duration": "20 s"})
    assert found.data["later"]["outcome"] == "unsafe"
    assert said(found, "Played on, a model stops")
    assert "does not settle" not in str(found)


def test_a_trip_is_not_called_safe_if_the_plant_then_stops(build):
    found = run(scenario(build(), start={"stops_above": 41}) | {"protection": {"trip_above": 40}})
    assert times_of(found, "trip") == [first_sample_above(40)]
    assert (found.outcome, found.data["unsafe_by"]) == ("unsafe", "undecided")


def test_a_law_that_stops_leaves_the_outcome_undecided(build):
    start = {"first_T": 0.5, "ambient": 0.5, "stops_above": 0.6}
    law = {"fmu": build(), "setpoint": "power", "measurement": "load", "command": "T", "start": start}
    table = {"controller": "dual", "duration": "20 s", "sample_time": "0.1 s", "law": law}
    table["plant"] = {"numerator": [2], "denominator": [0.1, 1]}
    table["faults"] = [{"at": "1 s", "target": "sensor.A", "kind": "bias", "value": -5}]
    found = run(table)
    assert found.data["unsafe_by"] == "undecided"
    assert said(found, "no data at")


def test_a_simulation_cannot_be_advanced_past_a_stop_but_keeps_its_result(build):
    table = scenario(build(abilities=oven.SAVES_STATE), start={"stops_above": 48, "warns_above": 40}) | HOT
    simulation = ftcsim.Simulation(table, allow_code=True)
    assert "no data at 48.0 degC" in refusal(simulation.advance, "10 min")
    found = simulation.copy().result()
    assert found.data["unsafe_by"] == "hazard"
    assert len(said(found, "off table") + said(found, "no data at 48.0")) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "keys"),
    [
        ("campaign", {"trials": 6}),
        ("search", {"trials": 20}),
        ("mission", {"trials": 6, "time": "100 h", "coverage_trials": 5, "chain_precision": 0.5}),
    ],
)
def test_every_study_tells_of_warnings_and_stops(build, study, keys):
    table = scenario(build(abilities=oven.SAVES_STATE), start={"stops_above": 40, "warns_above": 38})
    table |= HOT | {"random_faults": {"kinds": ["stuck"], "rates": {"valve": "1/h"}, "values": {"stuck": 1}}}
    found = getattr(ftcsim, study)(table, allow_code=True, workers=1, **keys)
    assert len(said(found, "off table")) == 1
    assert len(said(found, "no data at")) == 1
    assert said(found, "a model stopped before the outcome was known")
    assert not said(found, "had not settled")


def test_the_stored_sample_plays_as_it_did(build, tmp_path):
    stored = ROOT / "tests" / "stored" / "format_1_0.3_fmu"
    shutil.copy(build(), tmp_path / "oven.fmu")
    now = run(shutil.copy(stored / "oven.toml", tmp_path))
    then = ftcsim.load_result(stored / "run.json")
    assert (now.outcome, now.events) == (then.outcome, then.events)
    assert now.trace["process"] == pytest.approx(then.trace["process"])
