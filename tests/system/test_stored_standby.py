"""A standby pair with every timer, as it was stored with 0.3. Never edit the samples."""

import pytest

import ftcsim
from helpers import ROOT

FOLDER = ROOT / "tests" / "stored" / "format_1_0.3_standby"


def test_a_stored_pair_plays_as_it_did():
    now, then = ftcsim.run(FOLDER / "pair.toml"), ftcsim.load_result(FOLDER / "run.json")
    assert (now.outcome, now.events) == (then.outcome, then.events)
    assert now.data["timings"] == [pytest.approx(timing) for timing in then.data["timings"]]


def test_a_stored_campaign_has_the_takeovers_that_it_had():
    now, then = ftcsim.campaign(FOLDER / "pair.toml", trials=40), ftcsim.load_result(FOLDER / "campaign.json")
    assert now.outcomes == then.outcomes
    assert now.data["takeovers"]["time_s"] == then.data["takeovers"]["time_s"]


def test_a_stored_longest_time_is_as_long_as_it_was():
    [now] = ftcsim.sweep(FOLDER / "pair.toml", solve="switchover_time", target=1).data["solutions"]
    [then] = ftcsim.load_result(FOLDER / "sweep.json").data["solutions"]
    assert now["text"] == then["text"]
