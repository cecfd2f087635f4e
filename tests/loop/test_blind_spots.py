"""Where the judge cannot see a danger, a warning says so, and following it shows the danger."""

import math
import re

import pytest

import ftcsim
from helpers import fault, near

FURNACE = {
    "controller": "simplex",
    "sample_time": "5 s",
    "setpoint": 800,
    "plant": {"numerator": [10], "denominator": [600, 1], "operating_point": {"process": 800, "valve": 50}},
    "pid": {"kp": 0.5, "ti": "600 s", "limits": [0, 100]},
    "random_faults": {"kinds": ["stuck"], "values": {"stuck": 0}, "rates": {"bp": "1e-3/h"}, "targets": "bp"},
    "mission": {"time": "1000 h", "overspeed_rate": "2e-3/h"},
}
ONE_CHANNEL = {"channels": 1, "need": 1, "response_time": "10 s"}


def warnings(result):
    return " ".join(result.data["warnings"])


def missions(table, trials):
    return ftcsim.mission(table, trials=trials, coverage_trials=5, chain=False)


@pytest.mark.parametrize(("level", "is_tested"), [("below", False), ("above", True)])
def test_a_trip_that_no_runaway_reaches(level, is_tested):
    table = FURNACE | {"protection": ONE_CHANNEL | {f"trip_{level}": 900 if is_tested else 700}}
    for result in (missions(table, 5), ftcsim.campaign(table, trials=5), ftcsim.search(table, trials=5)):
        assert ("NOT tested" not in warnings(result)) == is_tested


def test_the_hold_that_would_do_reaches_the_hazard():
    table = FURNACE | {"protection": ONE_CHANNEL | {"trip_above": 900}, "hazards": {"melt": "process > 1000"}}
    (hold,) = re.findall(r'mission.hold = "(.*?)"', warnings(missions(table, 5)))
    result = missions(table | {"mission": table["mission"] | {"hold": hold}}, 400)
    melt = ftcsim.Measure(**{key: result.data["hazards"]["melt"][key] for key in ("estimate", "low", "high")})
    # The channel fails, and then a runaway comes. The plant restarts after any earlier one.
    assert near(melt, 1 - (2 * math.exp(-1) - math.exp(-2)))


@pytest.mark.parametrize("denominator", [[600, 1], [600, 0]])
def test_a_hazard_on_the_other_side_of_the_trip(denominator):
    table = FURNACE | {"plant": FURNACE["plant"] | {"denominator": denominator}, "duration": "1 h"}
    table |= {
        "protection": ONE_CHANNEL | {"trip_above": 900},
        "faults": [fault("valve.A", "stuck", value=100)],
    }
    one = ftcsim.run(table | {"hazards": {"cold": "process < 100"}})
    both = ftcsim.run(table | {"hazards": {"cold": "process < 100", "melt": "process > 1000"}})
    assert "No hazard lies above" in warnings(one)
    assert ("may rise without end" in " ".join(one.data["notes"])) == (not denominator[1])
    assert (one.outcome, one.data["unsafe_by"]) == ("unsafe", "failed_on_demand")  # the valve stays open
    assert (both.outcome, both.data["unsafe_by"]) == ("unsafe", "hazard")
    assert warnings(both) == ""


def test_a_loop_that_the_trip_leaves_running():
    paths = [
        {"from": valve, "to": to, "numerator": [100], "denominator": [50, 1]} for valve, to in ("ax", "by")
    ]
    loops = [
        {"valve": a, "process": x, "setpoint": 50, "pid": {"kp": 0.02, "ti": "50 s"}} for a, x in ("ax", "by")
    ]
    table = {"controller": "simplex", "sample_time": "1 s", "duration": "20 min", "plant": {"paths": paths}}
    table |= {"loops": loops, "protection": {"trip_above": 70, "valves": "a", "response_time": "3 s"}}
    table["faults"] = [fault("valve2.A", "stuck", value=1), fault("sensor.A", "stuck", 600, value=0)]
    assert "however far y has strayed" in warnings(ftcsim.run(table))
    named = ftcsim.run(table | {"hazards": {"x": "x > 90", "y": "y > 90"}})
    assert (named.outcome, warnings(named)) == ("unsafe", "")


def test_a_peak_between_two_samples():
    """The step of 25 overshoots by exp(-0.2 pi / sqrt(0.96)), to 88.2."""
    table = {"controller": "simplex", "setpoint": 50, "allowed_deviation": 60, "pid": {"ki": "1e-3/s"}}
    table |= {"plant": {"numerator": [3948], "denominator": [1, 2.5, 39.48]}, "duration": "20 s"}
    table |= {"hazards": {"burst": "process > 85"}, "faults": [fault("valve.A", "stuck", 5, value=0.75)]}
    coarse = ftcsim.run(table | {"sample_time": "1 s"})
    (advised,) = re.findall(r'sample_time = "(.*?)"', warnings(coarse))
    fine = ftcsim.run(table | {"sample_time": advised})
    assert (coarse.outcome, fine.outcome, warnings(fine)) == ("latent", "unsafe", "")


def test_a_load_change_that_hides_a_slow_trip():
    oven = {"numerator": [300], "denominator": [120, 1], "delay": "20.5 s"}
    table = {"controller": "dual", "sample_time": "1 s", "setpoint": 200, "allowed_deviation": 15}
    table |= {"plant": oven | {"operating_point": {"process": 200, "valve": 0.5}}}
    table |= {"valve": {"rate_limit": "0.02/s"}, "pid": {"kp": 0.008, "ti": "120 s"}}
    table |= {"hazards": {"hot": "process > 260"}, "protection": {"trip_above": 240}}
    assert (
        ftcsim.run(table | {"steps": [{"at": "1 s", "runaway": True}], "duration": "5 min"}).outcome
        == "unsafe"
    )
    assert "HIDES THIS" in warnings(ftcsim.campaign(table, trials=5))
    other = ftcsim.campaign(table | {"campaign": {"load_change": -0.1}}, trials=20)
    assert other.outcomes["unsafe"] > 10
    assert "HIDES THIS" not in warnings(other)


def test_a_valve_that_is_half_a_sample_early():
    """From 5/s at the trip, the level rises by 12.5 more while the valve closes to the middle."""
    tank = {"numerator": [10], "denominator": [1, 0], "operating_point": {"process": 50, "valve": 0.5}}
    table = {"controller": "simplex", "setpoint": 50, "plant": tank, "valve": {"rate_limit": "0.1/s"}}
    table |= {"pid": {"kp": 0.01}, "steps": [{"at": "0 s", "runaway": True}], "duration": "20 s"}
    table |= {"protection": {"trip_above": 79.99}, "hazards": {"high": "process > 91"}}
    coarse = ftcsim.run(table | {"sample_time": "1 s"})
    (advised,) = re.findall(r'half a sample early.*sample_time = "(.*?)"', warnings(coarse))
    fine = ftcsim.run(table | {"sample_time": advised})
    assert (coarse.outcome, fine.outcome, warnings(fine)) == ("nominal", "unsafe", "")
    assert fine.trace["process"].max() == pytest.approx(92.5, abs=0.25)


@pytest.mark.parametrize(
    ("x", "is_reached"), [("a - x", False), ("a - x + y - 1", True), ("a - x + b", True)]
)
def test_a_loop_that_no_load_reaches(x, is_reached):
    pid = {"kp": 1, "ti": "1 s", "limits": [-3, 3]}
    loops = [{"valve": valve, "process": name, "setpoint": 1, "pid": pid} for valve, name in ("ax", "by")]
    plant = {"states": {"x": 1, "y": 1}, "derivatives": {"x": x, "y": "b - y - load"}}
    result = ftcsim.campaign(
        {"controller": "simplex", "duration": "1 s", "plant": plant, "loops": loops}, trials=1
    )
    assert ("No load change reaches x," not in warnings(result)) == is_reached
