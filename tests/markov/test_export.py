import os
import shutil
import subprocess

import pytest

import ftcsim
from helpers import FTCSIM, chain, exact, refusal, relative

HOSTILE = 'x"]; evil [label="\\\nendmodule <b>&amp;'


@pytest.mark.parametrize(
    "model",
    [
        "protection",
        "dual_chain",
        "mds",
        "protection_full",
        chain([(HOSTILE, "b", 1e-3)], ["b"]) | {"title": HOSTILE},
    ],
)
def test_storm_reads_the_export_and_agrees(model, tmp_path):
    stormpy = pytest.importorskip("stormpy", reason='install the "storm" extra')
    (tmp_path / "m.prism").write_text(ftcsim.export(model))
    program = stormpy.parse_prism_program(str(tmp_path / "m.prism"), prism_compatibility=True)
    for measure, formula, scale in [
        ("unreliability", 'P=? [F<=500 "down"]', 1),
        ("unavailability", 'P=? [F[500,500] "down"]', 1),
        ("mean_unavailability", 'R{"downtime"}=? [C<=500]', 500),
    ][: 1 if model == "protection_full" else 3]:
        question = stormpy.parse_property(formula, program)
        built = stormpy.build_model(program, [question])
        found = stormpy.model_checking(built, question)[built.initial_states[0]]
        assert found / scale == relative(exact(model, measure, "500 h"), 1e-5)


@pytest.mark.skipif(not shutil.which("dot"), reason="install Graphviz")
def test_graphviz_draws_each_state_once():
    def nodes(model):
        drawing = ftcsim.export(model, format="dot")
        plain = subprocess.run(
            ["dot", "-Tplain"], input=drawing, text=True, capture_output=True, check=True
        ).stdout
        return sum(line.startswith("node ") for line in plain.splitlines())

    assert nodes("dual_chain") == 20
    assert nodes(chain([(HOSTILE, "b", 1.0)], ["b"]) | {"title": HOSTILE}) == 2
    assert nodes("trip_1oo2") == 6


def test_prism_cannot_hold_proof_tests():
    assert "proof tests" in refusal(ftcsim.export, "trip_1oo2")


def test_the_export_is_utf_8_on_any_console(tmp_path):
    (tmp_path / "m.toml").write_text('title = "펌프 β"\n[groups.g]\nunits = 1\nfailure_rate = "1/h"', "utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*FTCSIM, "export", tmp_path / "m.toml"], env=environment, capture_output=True)
    assert "펌프 β" in done.stdout.decode("utf-8")
