"""A study in three files that was stored with 0.3. Never edit the samples."""

import json
import math
import os
import random
import re
import shutil
from contextlib import suppress

import pytest

import ftcsim
from helpers import ROOT, relative

FOLDER = ROOT / "tests" / "stored" / "format_1_0.3_trees"


def stored(name):
    return json.loads((FOLDER / name).read_text("utf-8"))


def test_a_stored_study_keeps_its_figures():
    now = ftcsim.analyze([FOLDER / "logic.xml", FOLDER / "data.xml"]).measures
    for name, figure in stored("analyze_study.json")["measures"].items():
        assert now[name].exact == relative(figure["exact"], 1e-7), name
    both_pumps, heater = math.expm1(-2e-5 * 2190) ** 2, -math.expm1(-1e-7 * 8660)
    assert now["availability"].exact == relative((1 - both_pumps) * (1 - heater))


def test_its_logic_alone_keeps_its_cut_sets():
    assert ftcsim.explain(FOLDER / "logic.xml").data["cut_sets"] == stored("explain_logic.json")["cut_sets"]


def changed(text, everything, rng):
    """Return the text with one value, one empty element or one kind of element replaced."""
    pattern = rng.choice([r'"[^"]*"', r'"[^"]*"', r"<[^<>]*/>", None])
    if pattern is None:
        old, new = (rng.choice(re.findall(r"</([\w-]+)>", each)) for each in (text, everything))
        return re.sub(rf"(</?){old}(?=[ >])", rf"\g<1>{new}", text)
    odd = ['"0"', '"-1"', '"1e308"', '"1e-320"', '""', '"."', '"logic.xml"', '"years"', '"years-1"', '"3"']
    old = rng.choice(list(re.finditer(pattern, text)))
    pool = rng.choice([re.findall(pattern, everything), odd if pattern[0] == '"' else ["", old[0] * 2]])
    return text[: old.start()] + rng.choice(pool) + text[old.end() :]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("FTCSIM_FUZZ", 1))))
def test_any_change_to_any_file_gives_a_result_or_a_refusal(seed, tmp_path):
    rng = random.Random(seed)
    texts = {path.name: path.read_text("utf-8") for path in sorted(FOLDER.glob("*.xml"))}
    files = [tmp_path / "logic.xml", tmp_path / "data.xml"]
    explained = 0
    for _ in range(100):
        shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
        name = rng.choice(list(texts))
        (tmp_path / name).write_text(changed(texts[name], "".join(texts.values()), rng), "utf-8")
        with suppress(ftcsim.InputError):
            assert str(ftcsim.explain(files))
            explained += 1
            assert 0 <= ftcsim.analyze(files, measures="pfdavg").measures["mean_unavailability"].exact <= 1
    assert 5 < explained < 95
