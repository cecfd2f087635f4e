"""A chain with hazards, outages and demands that was stored with 0.3. Never edit the samples."""

import json

import pytest

import ftcsim
from helpers import ROOT, relative

FOLDER = ROOT / "tests" / "stored" / "format_1_0.3_models"


def stored(name):
    return json.loads((FOLDER / name).read_text("utf-8"))


def numbers(table, path=""):
    """Return every number in these nested tables, by its dotted path."""
    found = {}
    for key, value in table.items():
        if isinstance(value, dict):
            found |= numbers(value, f"{path}{key}.")
        elif isinstance(value, int | float):
            found[path + key] = value
    return found


def assert_holds(now, then):
    now, then = numbers(now), numbers(then)
    assert {path: now[path] for path in then} == pytest.approx(then, rel=1e-7, abs=0)


@pytest.mark.parametrize("field", ["measures", "hazards", "outages_per_h"])
def test_a_stored_chain_keeps_its_frequencies(field):
    assert_holds(ftcsim.analyze(FOLDER / "vessel.toml").data[field], stored("analyze_vessel.json")[field])


def test_a_stored_sweep_keeps_its_frequencies():
    then = stored("sweep_vessel.json")
    now = ftcsim.sweep(FOLDER / "vessel.toml", vary=then["axes"], measure=then["measure"]).data
    for point, stored_point in zip(now["points"], then["points"], strict=True):
        assert_holds(point, stored_point)


def test_each_kind_of_outage_comes_at_the_rate_of_its_transition():
    found = ftcsim.analyze(FOLDER / "outages.toml").data["outages_per_h"]
    kinds = ["hazard", "failed_on_demand", "deviation", "undecided", "safe_trip", "spurious_trip", "manual"]
    assert found == {kind: {"exact": relative(number * 1e-6)} for number, kind in enumerate(kinds, 1)}


LOOPS = FOLDER.with_name("format_1_0.3_loops")


def test_a_stored_chain_gives_the_hazards_of_its_mission():
    then = ftcsim.load_result(LOOPS / "mission.json")
    now = ftcsim.analyze(LOOPS / "chain.toml")
    for name in ("hazard_frequency_per_h", "failure_on_demand"):
        assert now.measures[name].exact == pytest.approx(then.measures[name].exact, rel=1e-7), name
    assert now.hazards["rupture"].ever.exact == pytest.approx(then.hazards["rupture"].ever.exact, rel=1e-7)
    assert "Recompute" not in str(then)


def test_a_stored_scenario_is_unsafe_for_the_same_causes():
    run, campaign = (ftcsim.load_result(LOOPS / name).data for name in ("run.json", "campaign.json"))
    assert ftcsim.run(LOOPS / "vessel.toml").data["unsafe_by"] == run["unsafe_by"]
    assert ftcsim.campaign(LOOPS / "vessel.toml", trials=50).data["unsafe_by"] == campaign["unsafe_by"]
