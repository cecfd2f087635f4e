import csv
import json
import os
import signal
import sys
from pathlib import Path

import pytest

import ftcsim

ROOT = Path(__file__).parents[1]
FTCSIM = [sys.executable, "-m", "ftcsim"]
HOSTILE = '=cmd()</title></text></script><img src=x onerror="window.hacked=1">\'$\\frac{$ 터빈 조속기'


def hear_ctrl_c():
    """A job in the background inherits a SIGINT that is ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


def reference(name):
    """Other people's published results, which are not part of this project."""
    if not os.environ.get("FTCSIM_REFERENCE"):
        pytest.skip("set FTCSIM_REFERENCE to the folder of published results")
    text = Path(os.environ["FTCSIM_REFERENCE"], name).read_text("utf-8")
    return json.loads(text) if name.endswith(".json") else list(csv.DictReader(text.splitlines()))


def group(mission="1000 h", **keys):
    return {"mission": mission, "groups": {"g": keys}}


def chain(transitions, down, mission="1000 h", initial=None):
    listed = [[source, target, f"{rate!r}/h"] for source, target, rate in transitions]
    table = {
        "initial": transitions[0][0] if initial is None else initial,
        "down": down,
        "transitions": listed,
    }
    return {"mission": mission, "chains": {"c": table}}


def exact(model, measure, time=None, **overrides):
    return ftcsim.analyze(model, time=time, measures=measure, overrides=overrides).measures[measure].exact


def relative(value, tolerance=1e-9):
    """Without the absolute slack, which would let any tiny probability pass."""
    return pytest.approx(float(value), rel=tolerance, abs=0)


def near(figure, value):
    """Within twice the 95% interval: about four standard errors, which chance alone hardly exceeds."""
    middle = figure.estimate
    return middle - 2 * (middle - figure.low) <= value <= middle + 2 * (figure.high - middle)


def fault(target, kind, at=20, **keys):
    return {"at": f"{at} s", "target": target, "kind": kind, **keys}


def play(controller, *faults, **keys):
    return ftcsim.run({"controller": controller, "faults": list(faults), **keys})


def events(result, name):
    return [event for event in result.events if event["event"] == name]


def detections(result):
    return [(event.get("unit"), event["by"]) for event in events(result, "detected")]


def refusal(function, *arguments, **options):
    with pytest.raises(ftcsim.InputError) as caught:
        function(*arguments, **options)
    return str(caught.value)
