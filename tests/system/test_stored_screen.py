"""A run that was stored with 0.3, with its readings, votes, steps and diagram. Never edit the samples."""

import pytest

import ftcsim
from helpers import ROOT

FOLDER = ROOT / "tests" / "stored" / "format_1_0.3_screen"


def test_a_stored_scenario_with_a_span_plays_as_it_did():
    now, then = ftcsim.run(FOLDER / "saved.toml"), ftcsim.load_result(FOLDER / "run_saved.json")
    for field in ("outcome", "events", "steps", "dissent", "allowed_deviation"):
        assert now.data[field] == then.data[field], field
    for column, values in then.trace.items():
        assert now.trace[column] == pytest.approx(values, rel=1e-6, nan_ok=True), column
