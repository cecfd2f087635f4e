"""Safety functions and fault trees that were stored with 0.2. Never edit the samples."""

import copy
import json
import os
import random
import tomllib
from contextlib import suppress

import pytest

import ftcsim
from helpers import ROOT

FOLDER = ROOT / "tests" / "stored" / "format_1_0.2_models"


def stored(name):
    return json.loads((FOLDER / name).read_text("utf-8"))


@pytest.mark.parametrize("source", ["function.toml", "tree.xml"])
def test_stored_inputs_mean_what_they_meant(source):
    name = source.partition(".")[0]
    then = stored("analyze_function.json" if name == "function" else "validate_tree.json")["measures"]
    now = ftcsim.analyze(FOLDER / source, measures=list(then)).data["measures"]
    for measure, figure in then.items():
        assert now[measure]["exact"] == pytest.approx(figure["exact"], rel=1e-7), measure
        assert now[measure].get("sil") == figure.get("sil"), measure
    now, then = ftcsim.explain(FOLDER / source).data, stored(f"explain_{name}.json")
    assert now["cut_set_count"] == then["cut_set_count"]
    for event, importance in then["importance"].items():
        assert now["importance"][event].pop("infinite") == importance.pop("infinite")
        assert now["importance"][event] == pytest.approx(importance, rel=1e-6), event


def test_a_stored_tree_in_years_keeps_its_bands():
    then = stored("sweep_years.json")["points"]
    now = ftcsim.sweep(FOLDER / "years.xml", vary={"time": ["1 month", "8 yr"]}, measure="pfdavg", workers=1)
    assert [(each["exact"], each["sil"]) for each in now.data["points"]] == [
        (pytest.approx(each["exact"], rel=1e-7), each["sil"]) for each in then
    ]


def test_stored_distributions_mean_what_they_meant():
    then = stored("analyze_function.json")["measures"]["unavailability"]["uncertainty"]
    now = ftcsim.analyze(FOLDER / "function.toml", measures="unavailability", samples=32, workers=1).data
    # Another scipy may scramble the points differently.
    assert then["mean_low"] < now["measures"]["unavailability"]["uncertainty"]["mean"] < then["mean_high"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("FTCSIM_FUZZ", 1))))
def test_any_value_of_any_key_gives_a_model_or_a_refusal(seed):
    def places(value):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield value, key
            yield from places(child) if isinstance(child, dict | list) else ()

    rng, text, read = random.Random(seed), (FOLDER / "function.toml").read_text("utf-8"), 0
    odd = [0, 1, -1, 0.5, 1e30, 1e-99, True, "", "0 h", "0/h", "1e-99 h", "1e30/h", "1e30 h", [], {}, [[]]]
    for _ in range(150):
        table = tomllib.loads(text)
        (holder, key), (other, at) = rng.sample(list(places(table)), 2)
        holder[key] = copy.deepcopy(rng.choice([*odd, *[other[at]] * 4]))
        if rng.random() < 0.2:
            del holder[key]
        with suppress(ftcsim.InputError):
            read += bool(ftcsim.load_model(table))
    assert 5 < read < 145


def test_a_stored_solution_keeps_its_answer_over_whole_cycles():
    (then,) = stored("sweep_solved.json")["solutions"]
    result = ftcsim.sweep(FOLDER / "interval.toml", solve="interval", measure="pfdavg", target="9.9e-4")
    (now,) = result.data["solutions"]
    assert now["value"] == pytest.approx(then["value"])
    assert now["over_whole_cycles"]["value"] == pytest.approx(then["over_whole_cycles"]["value"])
