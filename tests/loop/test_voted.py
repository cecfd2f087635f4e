"""The k-of-n controller and the k-of-n trip."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

import ftcsim
from helpers import detections, events, fault, near, play, refusal

QUICK = {
    "plant": {"numerator": [2], "denominator": [1, 1]},
    "pid": {"kp": 1, "ti": "1 s"},
    "duration": "30 s",
}
LOAD = [{"at": "18 s", "load": 0.1}]


def voted(channels, need, *faults, select="median", **keys):
    return play("voted", *faults, voting={"channels": channels, "need": need, "select": select}, **keys)


@pytest.mark.parametrize("channels", [2, 3, 5, 8])
@pytest.mark.parametrize("select", ["median", "mean", "high", "low"])
def test_with_no_fault_it_controls_as_a_simplex_does(channels, select):
    expected = play("simplex", steps=LOAD).trace["process"]
    assert (voted(channels, 2, select=select, steps=LOAD).trace["process"] == expected).all()


@pytest.mark.parametrize(
    ("select", "shift"),
    [("median", 0.005), ("mean", 0.0075), ("high", 0.03), ("low", -0.01), (np.ptp, 0.04 - 0.5)],
)
def test_each_way_to_select(select, shift):
    faults = [
        fault(f"cpu.{unit}", "bias", value=each)
        for unit, each in zip("ABC", (0.03, -0.01, 0.01), strict=True)
    ]
    assert voted(4, 2, *faults, select=select, **QUICK).trace["command"][400] == pytest.approx(0.5 + shift)


@pytest.mark.parametrize("select", ["median", "mean", "high", "low"])
@pytest.mark.parametrize("group", ["cpu", "sensor"])
def test_deviating_channels_are_isolated_until_too_few_agree(group, select):
    faults = [
        fault(f"{group}.{unit}", "bias", at, value=0.3 * (-1) ** at)
        for unit, at in zip("BDA", (5, 10, 25), strict=True)
    ]
    two = voted(4, 2, *faults[:2], select=select, steps=LOAD)
    assert (two.outcome, two.peak_deviation) == ("recovered", 0)
    assert detections(two) == [(f"{group}.B", "vote"), (f"{group}.D", "vote")]
    assert voted(4, 2, *faults, select=select, **QUICK).outcome == "fail_safe"
    assert events(voted(4, 3, *faults[:2], select=select), "manual")[0]["time_s"] == 10.1


def test_two_against_two_holds_the_output_and_goes_to_manual():
    result = voted(4, 2, fault("cpu.A", "stuck", value=1), fault("cpu.B", "stuck", value=1))
    assert (result.outcome, detections(result), result.peak_deviation) == ("fail_safe", [(None, "vote")], 0)
    three = voted(4, 2, *(fault(f"cpu.{unit}", "stuck", value=1) for unit in "ABC"))
    assert (three.outcome, detections(three)) == ("unsafe", [("cpu.D", "vote")])


@pytest.mark.parametrize(("channels", "need"), [(1, 1), (2, 1), (2, 2), (3, 2), (4, 3)])
def test_every_combination_of_stuck_bistables(channels, need):
    keys = {
        "protection": {"trip_above": 1.1, "channels": channels, "need": need},
        "steps": [{"at": "2 s", "runaway": True}],
    }
    for stuck in product((None, 0, 1), repeat=channels):
        if list(stuck) == sorted(stuck, key=str):
            faults = [
                fault(f"bp.{unit}", "stuck", 1, value=each)
                for unit, each in zip("ABCD", stuck, strict=False)
                if each is not None
            ]
            expected = (
                "spurious_trip"
                if stuck.count(1) >= need
                else "unsafe"
                if channels - stuck.count(0) < need
                else "fail_safe"
                if faults
                else "nominal"
            )
            assert play("dual", *faults, **keys, **QUICK).outcome == expected, stuck


@pytest.mark.parametrize(("channels", "need"), [(2, 1), (2, 2), (3, 2)])
def test_a_bypassed_channel_leaves_a_vote_that_can_still_trip(channels, need):
    keys = {"protection": {"trip_above": 1.1, "channels": channels, "need": need, "bypass": True}, **QUICK}
    assert play("dual", fault("bp.A", "halt"), **keys).outcome == "recovered"
    assert (
        play("dual", fault("bp.A", "halt"), steps=[{"at": "25 s", "runaway": True}], **keys).outcome
        == "fail_safe"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "groups", "units", "survives"),
    [
        ({"controller": "voted", "voting": {"channels": 4, "need": 2}}, ["cpu", "sensor"], 4, 2),
        ({"controller": "voted", "voting": {"channels": 2, "need": 1}}, ["cpu"], 2, 1),
        ({"controller": "voted", "voting": {"channels": 7, "need": 5}}, ["sensor"], 7, 2),
        ({"controller": "dual", "protection": {"trip_above": 1.1, "channels": 3, "need": 2}}, ["bp"], 3, 1),
        ({"controller": "dual", "protection": {"trip_above": 1.1, "channels": 2, "need": 2}}, ["bp"], 2, 1),
        (
            {
                "controller": "dual",
                "protection": {"trip_above": 1.1, "channels": 3, "need": 1, "bypass": True},
            },
            ["bp"],
            3,
            1,
        ),
    ],
)
def test_halts_meet_the_binomial_closed_forms(tables, groups, units, survives):
    mix = {"kinds": ["halt"], "rates": dict.fromkeys(groups, "4e-4/h")}
    result = ftcsim.mission(
        tables | QUICK | {"random_faults": mix},
        time="1000 h",
        trials=1000,
        coverage_trials=200,
        chain_precision=0.5,
    )
    expected = stats.binom.cdf(survives, units, -math.expm1(-0.4)) ** len(groups)
    assert near(result.measures["reliability"], expected)
    assert result.measures["safety"].estimate == 1
    figure = result.data["measures"]["reliability"]
    assert figure["textbook"] == pytest.approx(expected)
    assert figure["exact_low"] < expected < figure["exact_high"]


@pytest.mark.slow
def test_they_work_in_campaigns_and_on_the_page():
    quad = ftcsim.campaign("quad_governor", trials=600)
    assert {row["unit"] for row in quad.data["fmea"]} == {
        f"{group}.{unit}" for group in ("cpu", "sensor") for unit in "ABCD"
    }
    assert quad.outcomes["recovered"] + quad.outcomes["latent"] == 600
    assert "2-of-4 vote" in ftcsim.run("quad_governor").html()
    assert "2-of-3 trip" in ftcsim.run("overspeed_2oo3").html()


def test_wrong_votes_are_named():
    assert "voting.need: is more than channels" in refusal(voted, 3, 4)
    assert "did you mean 'median'" in refusal(voted, 3, 2, select="medain")
    assert "not a unit" in refusal(voted, 3, 2, fault("cpu.D", "halt"))
    assert "has no effect on a tmr" in refusal(play, "tmr", voting={"channels": 4})
    assert "protection.need: is missing" in refusal(play, "tmr", protection={"trip_above": 2, "channels": 3})
