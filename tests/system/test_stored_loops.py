"""Plants, votes, searches and measured chains that were stored with 0.2. Never edit the samples."""

import json
import re
import shutil

import pytest

import ftcsim
from helpers import ROOT

STORED = ROOT / "tests" / "stored"
FOLDER = STORED / "format_1_0.2_loops"


def stored(name):
    return json.loads((FOLDER / f"{name}.json").read_text("utf-8"))


@pytest.mark.parametrize("name", ["cooler", "column", "tank", "settings", "fmus"])
def test_a_stored_scenario_plays_as_it_did(name, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.toml", tmp_path)
    for kind in ("plant", "law") if name == "fmus" else ():
        pytest.importorskip("fmpy")
        from fmus import build

        shutil.copy(build(tmp_path, kind), tmp_path / f"{kind}.fmu")
    now, then = ftcsim.run(path, allow_code=name == "fmus"), ftcsim.load_result(FOLDER / f"run_{name}.json")
    assert (now.outcome, now.events) == (then.outcome, then.events)
    for column, values in then.trace.items():
        assert now.trace[column] == pytest.approx(values, rel=1e-6, nan_ok=True), column


def test_a_stored_chain_gives_the_figures_of_its_mission():
    then, now = stored("mission_chain")["measures"], ftcsim.analyze(FOLDER / "chain.toml").measures
    for name in ("unreliability", "unsafety", "mean_unavailability"):
        assert now[name].exact == pytest.approx(then[name]["exact"], rel=1e-7), name


def test_a_stored_mission_says_to_recompute_its_safety():
    assert "Recompute this result's safety figures" in str(ftcsim.load_result(FOLDER / "mission_chain.json"))


def test_a_stored_state_in_doubt_means_what_it_meant():
    then = stored("analyze_in_doubt")["measures"]["unreliability"]
    assert ftcsim.analyze(FOLDER / "in_doubt.toml").data["measures"]["unreliability"] == pytest.approx(then)


def test_a_stored_worst_case_is_as_bad_as_it_was():
    then, now = stored("search")["worst"], ftcsim.run(FOLDER / "worst.toml")
    assert (now.outcome, now.peak_deviation) == (then["outcome"], pytest.approx(then["peak_deviation"]))


def test_stored_lives_and_a_stored_fit_mean_what_they_meant():
    then = stored("validate_lives")["measures"]["unreliability"]
    now = ftcsim.validate(FOLDER / "lives.toml", trials=2000, measures="unreliability").measures
    assert now["unreliability"].exact == pytest.approx(then["exact"], rel=1e-7)
    assert then["low"] < now["unreliability"].estimate < then["high"]


@pytest.mark.parametrize("kind", ["model", "scenario"])
def test_every_key_is_in_a_stored_sample(kind):
    schema, text = ftcsim.schema(kind), "".join(each.read_text("utf-8") for each in STORED.glob("*/*.toml"))
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())}
    assert keys - set(re.findall(r"(\w+)(?: =|\]|\.)", text)) == set()
