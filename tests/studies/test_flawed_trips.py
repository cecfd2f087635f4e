"""Trips whose design defeats them: each gets a warning, and no added load hides a fault in one."""

import pytest

import ftcsim
from safety_functions import perfect, runaways, tank, voted


def warnings(result):
    return " ".join(result.data["warnings"])


def test_a_sound_trip_gets_no_warning():
    assert warnings(ftcsim.run(tank({"xv": perfect(stroke_time="1 s")}, mission=runaways("0.1/yr")))) == ""


def test_a_valve_that_is_instant_only_by_default_gets_a_warning():
    assert "Give groups.xv.stroke_time" in warnings(ftcsim.run(tank()))
    assert warnings(ftcsim.run(tank({"xv": perfect(stroke_time="0 s")}))) == ""


@pytest.mark.parametrize(
    ("groups", "trip", "lacks"),
    [
        (["xv"], {}, "no sensors and no logic"),
        (["pt", "xv"], {}, "no logic"),
        (["pt", "solver", "xv"], {}, None),
        (["xv"], {"latch": False}, None),
    ],
)
def test_a_pfdavg_says_which_parts_it_takes_as_perfect(groups, trip, lacks):
    found = ftcsim.analyze(tank({name: voted(1, 1, 1e-6) for name in groups}, trip))
    said = [each for each in found.data["warnings"] if "PERFECT" in each]
    assert [each.split(",")[0] for each in said] == ([f"'high' has {lacks}"] if lacks else [])


@pytest.mark.parametrize(
    ("groups", "trip", "words"),
    [
        ({"xv": perfect(stroke_time="6 s")}, {}, "TOO SLOW even with no fault"),
        ({}, {"above": 46}, "comes TOO LATE"),
        ({"xv": perfect(trip_to=1)}, {}, "TOWARD its level"),
    ],
)
def test_a_flaw_is_named_in_a_run(groups, trip, words):
    assert words in warnings(ftcsim.run(tank(groups, trip)))


def test_a_milder_hazard_before_the_level_does_not_make_a_trip_late():
    hazards = {"off_spec": "process > 25", "rupture": "process > 44"}
    assert "TOO LATE" not in warnings(ftcsim.run(tank(hazards=hazards)))


def test_a_trip_of_the_valve_that_runs_away_is_shared_with_the_cause():
    scenario = tank(trip={"valves": "valve"}, mission=runaways("0.1/yr")) | {"groups": {}}
    assert "shared with the cause" in warnings(ftcsim.run(scenario))


@pytest.mark.parametrize(
    ("stroke", "level", "words"), [("6 s", 28, "TOO SLOW"), ("1 s", 61, "NEVER trips there")]
)
def test_a_pfdavg_says_that_its_trip_cannot_work(stroke, level, words):
    groups = {"pt": voted(1, 1, 1e-6), "xv": voted(1, 1, 1e-6, stroke_time=stroke)}
    assert words in str(ftcsim.analyze(tank(groups, {"above": level}, mission={"time": "1 yr"})))


def test_the_added_load_does_not_hide_a_dead_trip_from_a_campaign():
    # Under this load a runaway ends at 25, short of the level of 28.
    scenario = tank({"xv": voted(1, 1, 1e-6)}, random_faults={"targets": ["xv"]})
    found = ftcsim.campaign(scenario | {"campaign": {"load_change": 0.5}}, trials=20, workers=1)
    assert found.outcomes["unsafe"] == 20


def test_a_campaign_whose_own_steps_trip_says_how_to_get_a_coverage():
    assert '--set "steps=[]"' in warnings(ftcsim.campaign("turbine_trip", trials=20, workers=1))
    assert (
        ftcsim.campaign("turbine_trip", trials=20, workers=1, overrides={"steps": []}).coverage.estimate > 0
    )


def test_a_trial_that_fails_its_challenge_has_the_peak_of_its_way_to_the_hazard():
    # The demand is missed long before the rupture at 44, while the fault-free run trips at 28 and falls.
    scenario = tank({"pt": voted(1, 1, 1e-6)}, random_faults={"targets": ["pt"]})
    worst = ftcsim.campaign(scenario, trials=5, workers=1).worst[0]
    assert worst.peak_deviation > 44 - 28
    assert ftcsim.replay(scenario, worst.trial).peak_deviation == pytest.approx(worst.peak_deviation)
