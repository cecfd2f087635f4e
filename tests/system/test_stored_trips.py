"""A tank with two trips and every key of their groups, as it was stored with 0.3. Never edit the samples."""

import pytest

import ftcsim
from helpers import ROOT

FOLDER = ROOT / "tests" / "stored" / "format_1_0.3_trips"


def test_stored_trips_act_as_they_did():
    now, then = ftcsim.run(FOLDER / "tank.toml"), ftcsim.load_result(FOLDER / "run.json")
    assert (now.outcome, now.events) == (then.outcome, then.events)
    assert now.data["margins"] == [pytest.approx(margin) for margin in then.data["margins"]]


def test_a_stored_trip_has_the_pfdavg_that_it_had():
    now = ftcsim.analyze(FOLDER / "tank.toml", top="high", measures="pfdavg")
    then = ftcsim.load_result(FOLDER / "analyze.json")
    name = "mean_unavailability"
    assert now.measures[name].exact == pytest.approx(then.measures[name].exact, rel=1e-7)


@pytest.mark.slow
def test_stored_layers_have_the_products_that_they_had():
    now = ftcsim.mission(FOLDER / "tank.toml", trials=100, chain=False).data["layers"]
    then = ftcsim.load_result(FOLDER / "mission.json").data["layers"]
    assert [row["product_per_h"] for row in now] == pytest.approx([row["product_per_h"] for row in then])
    assert now[-1]["trips"] == ["low"]  # The high trip is no second layer behind it.
