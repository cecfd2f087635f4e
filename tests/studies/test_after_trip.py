"""A warning names each other loop that a trip leaves outside its allowed deviation, with no hazard there."""

import pytest

import ftcsim
from helpers import fault

TRIP = {"trip_above": 7, "channels": 1, "need": 1}
SPURIOUS = {"faults": [fault("bp.A", "halt", 5)]}


def dryer(moisture="(30 - 40 * steam - m) / 50", hazards=None, **keys):
    """A trip on the level shuts the steam too, and the moisture then goes from 10 to 30."""
    loops = [
        {"process": "h", "valve": "feed", "setpoint": 5, "pid": {"kp": 0.2, "ti": "20 s"}},
        {"process": "m", "valve": "steam", "setpoint": 10, "pid": {"kp": -0.05, "ti": "50 s"}},
    ]
    loops[1] |= {"allowed_deviation": 2, "unit": "g/kg"}
    derivatives = {"h": "(10 * (feed - load) - h) / 20", "m": moisture}
    table = {"controller": "simplex", "sample_time": "1 s", "duration": "10 s", "loops": loops}
    table |= {"plant": {"states": {"h": 5, "m": 10}, "derivatives": derivatives}, "protection": TRIP}
    return table | {"hazards": {"spill": "h > 9"} | (hazards or {})} | keys


def strays(result):
    return [each for each in result.data["warnings"] if each.startswith("After a trip")]


@pytest.mark.parametrize("cause", [SPURIOUS, {"steps": [{"at": "9 s", "runaway": True}]}])
def test_a_run_names_the_loop_and_where_it_goes(cause):
    (warning,) = strays(ftcsim.run(dryer(**cause)))
    assert "m goes to 30 g/kg" in warning
    assert "No hazard lies above" in warning


def test_a_run_with_no_trip_has_no_such_warning():
    assert not strays(ftcsim.run(dryer()))


@pytest.mark.parametrize(("hazard", "count"), [("m > 40", 0), ("process2 > 40", 0), ("m < 1", 1)])
def test_only_a_hazard_on_that_side_judges_it(hazard, count):
    assert len(strays(ftcsim.run(dryer(hazards={"limit": hazard}, **SPURIOUS)))) == count


def test_a_loop_that_keeps_running_is_judged_from_its_last_setpoint():
    steps = [{"at": "1 s", "loop": 2, "setpoint": 20}]
    assert not strays(ftcsim.run(dryer(protection=TRIP | {"valves": "feed"}, steps=steps, **SPURIOUS)))


def test_a_loop_that_never_comes_to_rest_is_named():
    paths = [
        {"from": "feed", "to": "h", "numerator": [10], "denominator": [20, 1]},
        {"from": "steam", "to": "m", "numerator": [-1], "denominator": [1, 0]},
    ]
    table = dryer(plant={"paths": paths}, **SPURIOUS)
    table["loops"][1]["operating_point"] = {"process": 10, "valve": 0.5}
    assert "m rises without end" in strays(ftcsim.run(table))[0]


@pytest.mark.parametrize("protection", [TRIP, {"trip_above": 7}, TRIP | {"channels": 2, "bypass": True}])
def test_every_study_of_random_faults_warns(protection):
    table = dryer(protection=protection, random_faults={"rates": {"cpu": "1e-6/h"}}, mission={"time": "1 h"})
    mission = ftcsim.mission(table, trials=2, coverage_trials=2, chain=False)
    for result in (mission, ftcsim.campaign(table, trials=2), ftcsim.search(table, trials=2)):
        (warning,) = strays(result)
        assert "m goes to 30 g/kg" in warning
