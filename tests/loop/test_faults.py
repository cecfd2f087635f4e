"""What each kind of fault does to a signal, when faults are active, and the bundled scenarios."""

import ast
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import ftcsim
from ftcsim.jit import interpreter
from ftcsim.spec import bundled
from helpers import ROOT, events, fault, play

STEPS = [{"at": "0 s", "load": 0.1}]
BLIND = {"vote": False, "validity": False, "self_test": False}


def wrong_and_right(*faults, **keys):
    """A masked CPU's output beside a healthy one's, from the sample of the fault on."""
    trace = play("tmr", *faults, steps=STEPS, detection=BLIND, duration="10 s", **keys).trace
    return trace["cpu.B"][20:], trace["cpu.A"][20:], trace["cpu.A"]


@pytest.mark.parametrize(
    ("kind", "keys", "expected"),
    [
        ("stuck", {"value": 0.2}, lambda right, whole: 0.2 + 0 * right),
        ("stuck", {}, lambda right, whole: whole[19] + 0 * right),
        ("bias", {"value": 0.1}, lambda right, whole: right + 0.1),
        ("gain", {"value": 1.5}, lambda right, whole: right * 1.5),
        ("drift", {"rate": "0.25/s"}, lambda right, whole: right + np.minimum(0.0125 * np.arange(181), 1)),
        ("spike", {"value": 0.3}, lambda right, whole: right + 0.3 * (np.arange(181) == 0)),
        ("delay", {"delay": "0.5 s"}, lambda right, whole: np.append([whole[19]] * 10, right[:-10])),
        ("bit_flip", {"bit": 63}, lambda right, whole: -right),
        ("bit_flip", {"bit": 52}, lambda right, whole: 2 * right),
        ("bias", {"value": 0.1, "duration": "1 s"}, lambda right, whole: right + 0.1 * (np.arange(181) < 20)),
        (
            "bias",
            {"value": 0.1, "duration": "1 s", "period": "3 s"},
            lambda right, whole: right + 0.1 * (np.arange(181) % 60 < 20),
        ),
        (
            "custom",
            {"function": lambda value, age: value - age},
            lambda right, whole: right - 0.05 * np.arange(181),
        ),
    ],
)
def test_distortions(kind, keys, expected):
    wrong, right, whole = wrong_and_right(fault("cpu.B", kind, 1, **keys))
    assert wrong == pytest.approx(expected(right, whole), abs=1e-12)


def test_noise_stays_within_its_size():
    wrong, right, _ = wrong_and_right(fault("cpu.B", "noise", 1, value=0.1))
    assert np.abs(wrong - right).max() <= 0.1
    assert np.std(wrong - right) == pytest.approx(0.1 / 3**0.5, rel=0.15)


def test_a_flip_in_the_state_lasts():
    wrong, right, _ = wrong_and_right(fault("cpu.B", "state_flip", 1, bit=49))
    assert wrong - right == pytest.approx(0.0625)


def test_a_fault_set_off_by_a_condition():
    result = play("dual", {"when": "process < 0.999", "target": "mlc.A", "kind": "halt"}, steps=STEPS)
    first = np.argmax(result.trace["fault_free"] < 0.999)
    assert first > 0
    assert events(result, "fault")[0]["time_s"] == result.trace["time_s"][first]
    never = play("dual", {"when": "process > 2", "target": "mlc.A", "kind": "halt"})
    assert never.outcome == "nominal"
    assert "never struck" in str(never)


def test_noise_and_quantisation_are_options_that_can_raise_false_alarms():
    quiet = {"pid": {"kp": 1}, "duration": "300 s"}
    assert np.std(play("simplex", signals={"noise": 0.01}, **quiet).trace["command"]) == pytest.approx(
        0.01, rel=0.05
    )
    commands = play("simplex", signals={"dac_step": 1 / 64}, steps=STEPS).trace["command"]
    assert len(set(commands)) > 3
    assert (commands * 64 % 1 == 0).all()
    assert [play("dual", signals={"noise": noise}).data["false_alarms"] for noise in (1e-6, 1e-3)] == [0, 1]
    assert play("dual", signals={"dac_step": 0.1}, steps=STEPS).data["false_alarms"] > 0


@pytest.mark.parametrize("name", [name for name in bundled.files("scenario") if not name.endswith("_study")])
def test_bundled_scenarios(name):
    result = ftcsim.run(name)
    assert result.passed, result
    assert result.data["expectations"], result


def test_a_failed_expectation_exits_1(cli):
    status, out, _ = cli("run", "dual_blind_spot", "--set", "detection.blame=last_good_state")
    assert status == 1
    assert "FAILED" in out


SAME_WITHOUT_JIT = """
import json, ftcsim
quick = {"plant": {"numerator": [2], "denominator": [0.2, 1]}, "pid": {"kp": 0.5, "ti": "0.2 s"},
         "duration": "1 s", "allowed_deviation": 0.2}
noisy = quick | {"controller": "tmr", "signals": {"noise": 1e-4}, "protection": {"trip_above": 1.1},
                 "steps": [{"at": "0.8 s", "runaway": True}],
                 "faults": [{"at": "0.5 s", "target": "cpu.A", "kind": "bit_flip", "bit": 62}]}
study = quick | {"controller": "dual", "random_faults": {"kinds": ["halt", "stuck"]},
                 "campaign": {"watch": "1 s", "double_share": 0.5}, "operator": {"response_time": "1 s"}}
results = [ftcsim.run(noisy), ftcsim.campaign(study, trials=1, workers=1)]
results += [ftcsim.estimate("mds", trials=60, measures=["safety", "mean_unavailability"], workers=1)]
print(json.dumps([each.data for each in results]))
"""


@pytest.mark.slow
def test_compiled_and_jit_off_runs_agree():
    compiled, interpreted = (
        subprocess.run(
            [sys.executable, "-W", "error::RuntimeWarning", "-c", SAME_WITHOUT_JIT],
            env=os.environ | {"NUMBA_DISABLE_JIT": flag},
            stdout=subprocess.PIPE,
            check=True,
        ).stdout
        for flag in "01"
    )
    assert json.loads(compiled) == json.loads(interpreted)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seconds"), [("tmr_second_fault", 60), ("heated_tank", 60), ("dual_blind_spot", 0.1)]
)
def test_an_interpreted_run_gives_the_same_even_if_it_turns_to_compiling(name, seconds, monkeypatch):
    changes = {"signals.noise": 1e-5} if name.startswith("tmr") else {}
    compiled = ftcsim.run(name, overrides=changes).data
    monkeypatch.setattr("ftcsim.loop.fast_forward.pair.is_ready", lambda entry: False)
    monkeypatch.setattr(interpreter, "seconds_left", seconds)
    assert ftcsim.run(name, overrides=changes).data == compiled
    assert interpreter.seconds_left < seconds
    assert (interpreter.seconds_left > 0) == (seconds > 1)


def test_the_logic_never_reads_the_injectors_record():
    sources = list((ROOT / "simulator/ftcsim/loop/architectures").rglob("*.py"))
    fields = {
        node.attr
        for path in sources
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute)
    }
    assert "in_service" in fields
    assert not fields & {
        "faults",
        "fault_count",
        "damage",
        "judge",
        "findings",
        "variables",
    }
