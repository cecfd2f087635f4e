"""The example notebook runs from top to bottom in a real kernel, and shows what its text says."""

import math
import re

import nbformat
import pytest
from nbclient import NotebookClient

from helpers import ROOT

NOTEBOOK = ROOT / "examples" / "fault_to_figure.ipynb"


def test_it_holds_no_outputs_that_could_go_stale():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    assert [cell.id for cell in cells if cell.get("outputs")] == []


@pytest.mark.slow
def test_it_runs_from_a_fault_to_a_checked_figure(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = " ".join(" ".join(output.get("text", "") for output in outputs).split())
    shown = [kind for output in outputs for kind in output.get("data", {})]

    assert "Recovered: mlc.A halted at 10 s, and mlc.B took over" in printed
    assert "the healthy mlc.B was wrongly isolated" in printed
    by_hand = (1 - math.exp(-0.3)) ** 2
    assert f"by hand {by_hand:.4f}" in printed
    assert f"measured chain {by_hand:.4f}" in printed
    assert re.search(r"unsafety [^a-z]+ to [^a-z]+ to [^a-z]+ agrees", printed)
    assert shown.count("image/png") == 3
    assert shown.count("text/html") == 1
