"""FMUs as plants and as laws, beside the same loops written as transfer functions."""

import json
import math
import os
import random
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import pytest
import tomli_w

import fmus
import ftcsim
from helpers import detections, fault, near, refusal

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

PID = {"kp": 2, "ti": "10 s", "anti_windup": False}
COMMON = {"controller": "dual", "sample_time": "0.1 s", "steps": [{"at": "1 s", "load": 0.1}]}
COMMON |= {"duration": "30 s", "operator": {"response_time": "20 s"}}
PLAIN = COMMON | {"plant": {"numerator": [2], "denominator": [10, 1]}, "pid": PID}
run = partial(ftcsim.run, allow_code=True)


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    return cache(partial(fmus.build, tmp_path_factory.mktemp("fmus")))


def with_plant(path, **keys):
    loop = {"process": "level", "valve": "valve", "setpoint": 1, "pid": PID}
    return COMMON | {"plant": {"fmu": path, **keys}, "loops": [loop]}


def with_law(path, **keys):
    law = {"fmu": path, "setpoint": "w", "measurement": "y", "command": "u", **keys}
    return COMMON | {"plant": PLAIN["plant"], "law": law}


@pytest.mark.parametrize("controller", ["simplex", "dual", "tmr", "voted"])
@pytest.mark.parametrize("version", [2, 3])
def test_a_plant_and_a_law_with_globals_give_the_trace_of_their_equations(build, version, controller):
    keys = {
        "controller": controller,
        "faults": [fault("mlc.A" if controller == "dual" else "cpu.A", "stuck", 5, value=1)],
    }
    both = with_plant(build("plant", version)) | {"law": with_law(build("law", version))["law"]}
    both["loops"][0].pop("pid")
    expected, found = ftcsim.run(PLAIN | keys), run(both | keys)
    assert found.trace["process"] == pytest.approx(expected.trace["process"], abs=1e-12)
    assert found.events == expected.events
    assert found.outcome == expected.outcome
    assert not any("Halving the step of" in each and "plant" in each for each in found.data["warnings"])


def test_a_standby_pair_copies_the_state_of_a_law_or_refuses_one_that_cannot_save_it(build):
    keys = {"controller": "standby", "faults": [fault("cpu.A", "halt", 5)]}
    keys["detection"] = {"switchover_time": "1 s"}
    expected, found = ftcsim.run(PLAIN | keys), run(with_law(build("law", can_copy=True)) | keys)
    assert found.trace["process"] == pytest.approx(expected.trace["process"], abs=1e-12)
    assert "cannot save its state" in refusal(run, with_law(build("law")) | keys)


def test_a_campaign_restarts_an_fmu_that_cannot_save_its_state(build, cli):
    mix = {"random_faults": {"targets": ["mlc", "sib", "valve"]}, "campaign": {"double_share": 0.3}}
    Path("own.toml").write_text(tomli_w.dumps(with_plant(shutil.copy(build("plant"), "own.fmu")) | mix))
    found = json.loads(cli("campaign", "own.toml", "--trials", 150, "--allow-code", "--json")[1])
    expected = ftcsim.campaign(PLAIN | mix, trials=150)
    assert found["outcomes"] == expected.outcomes
    assert "--allow-code" in found["inputs"]["command"]
    assert (
        cli("campaign", "own.toml", "--replay", 3, "--allow-code", "--save-scenario", "far/trial.toml")[0]
        == 0
    )
    assert cli("run", "far/trial.toml", "--allow-code")[0] == 0
    assert cli("search", "own.toml", "--trials", 30, "--allow-code")[0] == 0


def test_what_needs_a_copy_of_the_state_is_refused_without_one(build):
    halts = {"random_faults": {"kinds": ["halt"], "rates": {"mlc": "1e-3/h"}}}
    repaired = {
        "faults": [fault("mlc.A", "halt", 2), fault("mlc.B", "halt", 9)],
        "repairs": [{"at": "4 s", "target": "mlc.A"}],
    }
    assert "a mission goes back" in refusal(
        ftcsim.mission, with_plant(build("plant")) | halts, allow_code=True
    )
    assert "cannot save its state" in refusal(
        ftcsim.Simulation(with_plant(build("plant")), allow_code=True).copy
    )
    assert "takes another's state" in refusal(run, with_law(build("law")) | repaired)
    found = run(with_law(build("law", 3, True)) | repaired)
    assert found.trace["process"] == pytest.approx(ftcsim.run(PLAIN | repaired).trace["process"], abs=1e-12)
    assert detections(found) == [("mlc.A", "watchdog"), ("mlc.B", "watchdog")]


def test_an_fmu_that_saves_its_state_has_missions_and_copies(build):
    table = with_plant(build("plant", 2, True)) | {
        "random_faults": {"kinds": ["halt"], "rates": {"mlc": "1e-3/h"}}
    }
    found = ftcsim.mission(
        table, time="1000 h", trials=300, coverage_trials=10, chain_precision=0.5, allow_code=True, workers=1
    )
    figure = found.measures["unreliability"]
    assert near(figure, (1 - math.exp(-1)) ** 2)
    assert figure.exact == pytest.approx((1 - math.exp(-1)) ** 2)
    trunk = ftcsim.Simulation(table, allow_code=True)
    trunk.advance("3 s")
    branch = trunk.copy()
    for each in (trunk, branch):
        each.advance("3 s")
    assert branch.process == trunk.process < 1


def test_a_warm_up_is_not_judged_and_brings_the_loop_to_rest(build):
    cold = with_plant(build("plant"), start={"level": 0, "valve": 0}) | {"hazards": {"low": "level < 0.5"}}
    assert run(cold).outcome == "unsafe"
    warm = run(cold | {"protection": {"trip_below": 0.6}}, overrides={"plant.warm_up": "600 s"})
    assert warm.outcome == "nominal"
    assert warm.trace["process"] == pytest.approx(ftcsim.run(PLAIN).trace["process"], abs=1e-9)


def test_a_single_euler_step_is_warned_of(build):
    rough = with_plant(build("plant"), start={"is_euler": 1, "lag": 1})
    assert "Halving the step" in str(run(rough))
    assert "Halving" not in str(run(with_plant(build("plant"))))


def test_each_fault_of_a_file_has_its_message(build, tmp_path, monkeypatch):
    def says(path, **keys):
        return refusal(run, with_plant(str(path), **keys))

    def archive(name, content):
        with zipfile.ZipFile(tmp_path / "bad.fmu", "w", zipfile.ZIP_DEFLATED) as made:
            made.writestr(name, content)
        return tmp_path / "bad.fmu"

    assert "no binary for" in says(build("plant", platform="win32"))
    assert "win32" in says(build("plant", platform="win32"))
    assert "Model Exchange" in says(build("plant", interface="ModelExchange"))
    assert "has no output 'v'; it has u" in refusal(run, with_law(build("law"), command="v"))
    assert "it has valve, load" in says(build("plant"), load_input="lod")
    for version in (2, 3):
        message = says(build("plant", version), start={"most_time": 3})
        assert "status Error" in message
        assert "out of time" in message
        assert "3.1 s" in message
    assert "outside its folder" in says(archive("../escaped", "x"))
    assert "not a valid FMU" in says(archive("modelDescription.xml", "<a>")) + says(Path(__file__))
    monkeypatch.setattr("ftcsim.spec.limits.FMU_BYTES", 10**6)
    assert "unpacks to more than" in says(archive("large", "0" * (10**6 + 1)))


def test_nothing_is_opened_without_leave(build, monkeypatch):
    monkeypatch.setattr("zipfile.ZipFile", None)
    monkeypatch.setattr("ctypes.CDLL", None)
    assert "--allow-code" in refusal(ftcsim.run, with_plant("any.fmu"))
    assert "--allow-code" in refusal(ftcsim.campaign, with_law("any.fmu"))


TANK = """
import os
from math import exp
from pythonfmu import Fmi2Causality, Fmi2Slave, Real

class Tank(Fmi2Slave):
    def __init__(self, **keys):
        super().__init__(**keys)
        self.valve, self.level = 0.5, 1.0
        os.write(1, b"Native code may print.")
        self.register_variable(Real("valve", causality=Fmi2Causality.input))
        self.register_variable(Real("level", causality=Fmi2Causality.output))

    def do_step(self, time, size):
        self.level += (1 - exp(-size / 10)) * (2 * self.valve - self.level)
        return True
"""


@pytest.mark.slow
def test_an_fmu_from_another_tool(tmp_path):
    (tmp_path / "tank.py").write_text(TANK)
    subprocess.run([sys.executable, "-m", "pythonfmu", "build", "-f", "tank.py"], cwd=tmp_path, check=True)
    (tmp_path / "tank.toml").write_text(tomli_w.dumps(with_plant("Tank.fmu")))
    command = [
        sys.executable,
        "-m",
        "ftcsim",
        "campaign",
        "tank.toml",
        "--allow-code",
        "--trials",
        "12",
        "--json",
    ]
    found = json.loads(subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout)
    expected = ftcsim.campaign(PLAIN, trials=12).data
    assert found["outcomes"] == expected["outcomes"]
    assert found["peak_deviation"]["largest"] == pytest.approx(
        expected["peak_deviation"]["largest"], abs=1e-9
    )


@pytest.mark.parametrize("version", [2, 3])
def test_any_damage_to_a_description_gives_a_scenario_or_a_refusal(build, version, tmp_path):
    rng, path, read = random.Random(version), tmp_path / "damaged.fmu", 0
    with zipfile.ZipFile(build("law", version)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    pieces = re.split(r'("[^"]*"|<[^ >]*)', files.pop("modelDescription.xml").decode())
    for _ in range(int(os.environ.get("FTCSIM_FUZZ", 1)) * 40):
        changed = pieces.copy()
        odd = ['""', '"-1"', '"nan"', '"1 2"', '"../x"', '"99999999999"', "", rng.choice(pieces)]
        changed[rng.randrange(1, len(pieces), 2)] = rng.choice(odd)
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in (files | {"modelDescription.xml": "".join(changed)}).items():
                archive.writestr(name, content)
        with suppress(ftcsim.InputError):
            read += bool(ftcsim.load_scenario(with_law(str(path)), allow_code=True))
    assert read


def test_a_shutoff_acts_on_an_fmu_as_on_its_equations(build):
    keys = {
        "steps": [{"at": "1 s", "runaway": True}],
        "trips": {"high": {"above": 1.2, "safety_time": "5 s", "valves": "xv"}},
        "groups": {"xv": {"units": 1, "failure_rate": "1e-6/h", "stroke_time": "3 s"}},
    }
    expected, found = ftcsim.run(PLAIN | keys), run(with_plant(build("plant")) | keys)
    assert found.trace["process"] == pytest.approx(expected.trace["process"], abs=1e-12)
    assert found.data["margins"][0]["time_to_safe_s"] == pytest.approx(3)
