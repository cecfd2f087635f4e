"""Files that users stored with a release. Never edit the samples: add a folder for a new format."""

import html
import json

import pytest

import ftcsim
from helpers import ROOT, refusal

STORED = ROOT / "tests" / "stored"


def holds_all_of(new, old):
    if isinstance(old, dict):
        return all(key in new and holds_all_of(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds_all_of, new, old))
    return new == (pytest.approx(old, rel=1e-7) if isinstance(old, float) else old)


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("*/*.json")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_a_stored_result_opens_whole(path, tmp_path, monkeypatch):
    monkeypatch.setattr("ftcsim.report.plots.style.as_png", lambda plot: b"")  # the page has the same plots
    result = ftcsim.load_result(path)
    result.save(tmp_path)
    assert holds_all_of(
        json.loads((tmp_path / "result.json").read_text("utf-8")), json.loads(path.read_text("utf-8"))
    )
    assert html.escape(result.data["title"]) in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "folder", [each.parent for each in sorted(STORED.glob("*/model.toml"))], ids=lambda path: path.name
)
def test_stored_inputs_mean_what_they_meant(folder):
    def stored(name, *keys):
        data = json.loads((folder / f"{name}.json").read_text("utf-8"))
        return {key: data[key] for key in keys}

    # Safety was corrected to follow `up`. The stored figure is that of each block by its own need.
    by_blocks = ftcsim.analyze(folder / "model.toml", overrides={"safety_of": "blocks"})
    assert holds_all_of(by_blocks.data, stored("analyze", "measures"))
    assert holds_all_of(
        ftcsim.run(folder / "scenario.toml").data, stored("run", "outcome", "events", "trace")
    )
    assert holds_all_of(ftcsim.campaign(folder / "scenario.toml", trials=40).data, stored("campaign", "mix"))
    assert ftcsim.load_model(folder / "measured_model.toml").measured


def test_closed_loop_figures_of_the_first_release_ask_to_be_recomputed():
    kinds = ("run", "campaign", "mission", "analyze", "fit")
    pages = [ftcsim.load_result(STORED / "format_1" / f"{kind}.json").html() for kind in kinds]
    assert ["Recompute this result" in page for page in pages] == [True, True, True, False, False]


def test_a_newer_or_broken_result_is_refused(tmp_path):
    data = ftcsim.analyze("tmr").data
    for text, says in [
        (json.dumps(data | {"format": 2}), "upgrade"),
        (json.dumps(data | {"model": 1}), "not a whole"),
        ("[", "not a whole"),
    ]:
        (tmp_path / "result.json").write_text(text)
        assert says in refusal(ftcsim.load_result, tmp_path)
