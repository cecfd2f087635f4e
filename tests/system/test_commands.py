import csv
import inspect
import json
import os
import re
import shlex
import subprocess
import sys

import pytest

import ftcsim
from ftcsim.cli import app
from helpers import FTCSIM

COMMANDS = [command.name for command in app.registered_commands]


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_examples_that_work(command, cli):
    status, out, _ = cli(command, "--help")
    examples = re.findall(rf"^ +ftcsim ({command}.*)$", out, re.MULTILINE)
    assert status == 0 and examples
    if command == "report":
        ftcsim.analyze("tmr").save("results")
    if command in ("demo", "reproduce", "mission", "live"):  # slow or endless, and run elsewhere
        return
    for example in examples:
        assert cli(*shlex.split(example))[0] == 0, example


def test_the_fixed_json_fields(cli):
    found = json.loads(
        cli("validate", "protection", "--json", "--trials", "1e5", "--seed", 3, "--time", "2 yr")[1]
    )
    assert [found[key] for key in ("version", "time_h", "seed", "trials")] == [
        ftcsim.__version__,
        17520,
        3,
        100_000,
    ]
    assert {"exact", "estimate", "low", "high", "verdict"} <= set(found["measures"]["unreliability"])
    run = json.loads(cli("run", "dual_mlc_halt", "--json")[1])
    assert (
        run["events"][1] == {"time_s": 20, "event": "detected", "unit": "mlc.A", "by": "watchdog"}
        and "trace" not in run
    )
    assert list(json.loads(cli("analyze", "tmr", "--json", "--measure", "mttf_h")[1])["measures"]) == [
        "mttf_h"
    ]


def test_a_run_writes_its_files(cli, tmp_path):
    cli("run", "dual_mlc_halt", "--out", "out")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "trace.csv",
        "events.csv",
        "run.png",
        "report.html",
        "result.json",
    }
    rows = list(csv.DictReader((tmp_path / "out/trace.csv").read_text().splitlines()))
    assert list(rows[0])[:4] == ["time_s", "setpoint", "process", "command"]
    assert [(row["time_s"], row["mlc.B state"]) for row in rows[399:401]] == [
        ("19.95", "standby"),
        ("20.0", "active"),
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        (
            "estimate tmr --trials 2000 --seed 4 --set 'lambda=2e-4/h' --time '1 yr' --engine simpy "
            "--measure mttf_h"
        ),
        (
            "campaign dual_study --trials 50 --set 'random_faults.kinds={halt=1, stuck=2}' --set "
            "detection.comparison=false"
        ),
        "validate dual --trials 100 --claim reliability=0.88 --simulate dual_chain",
        "sweep duplex --vary Cd=0.5,1 --solve lambda --target reliability=0.9",
        "fit control_rod --target 0.1",
    ],
)
def test_the_stated_command_repeats_a_result(arguments, cli):
    first = json.loads(cli(*shlex.split(arguments), "--json")[1])
    assert json.loads(cli(*shlex.split(first["inputs"]["command"])[1:], "--json")[1]) == first


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("analyze nothing.toml", "neither a file nor a bundled model"),
        ("analyze dual_study", "it is a scenario with no [trips]; use run"),
        ("run tmr", "is a bundled model"),
        ("analyze tmr --time 100", "has no unit"),
        ("analyze tmr --time '-1 h'", "at least zero"),
        ("analyze tmr --measure relibility", "did you mean 'reliability'"),
        ("analyze tmr --set lambda", "NAME=VALUE"),
        ("estimate tmr --trials 0", "whole number from 1"),
        ("estimate tmr --trials nan", "whole number from 1"),
        ("estimate tmr --precision 5", "as in 0.05"),
        ("estimate tmr --seed -1", "--seed"),
        ("estimate tmr --workers 0", "--workers"),
        ("estimate tmr --resume", "needs the --out folder"),
        ("campaign dual_study --replay -1", "numbered from 0"),
        ("sweep tmr", "nothing to sweep"),
        ("sweep tmr --vary lambda=1:2", "first:last:count"),
        ("report nothing", "cannot be read"),
    ],
)
def test_bad_options_exit_2(arguments, says, cli):
    status, out, err = cli(*shlex.split(arguments))
    assert (status, out) == (2, "") and says in err


def test_output_never_replaces_an_input(cli, tmp_path):
    (tmp_path / "fits.csv").write_text("faults\n7\n3\n1\n")
    ftcsim.new("dual_study", "s.toml")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for arguments in (
        ["fit", "fits.csv", "--out", "."],
        ["campaign", "s.toml", "--trials", 9, "--save-model", "./s.toml"],
    ):
        status, _, err = cli(*arguments)
        assert status == 2 and "is an input" in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_full_disk_leaves_the_old_file_and_still_prints(cli, tmp_path, monkeypatch):
    cli("analyze", "tmr", "--out", "out")
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}

    def no_space(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    status, out, err = cli("analyze", "simplex", "--out", "out")
    assert status == 2 and "No space left" in err and "Simplex" in out
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize("is_stderr_closed", [False, True])
def test_a_closed_pipe_ends_quietly_and_the_files_are_written(is_stderr_closed, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*FTCSIM, "export", "tmr", "--json", "--out", str(tmp_path)]
    done = subprocess.run(command, stdout=writer, stderr=writer if is_stderr_closed else subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 0 and (tmp_path / "chain.dot").exists()
    assert all(line.startswith(b"Wrote") for line in (done.stderr or b"").splitlines())


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numpy", "pydantic"}), (["analyze", "protection"], {"numba", "matplotlib"})],
)
def test_light_commands_load_nothing_heavy(arguments, unwanted):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *FTCSIM[1:], *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and not loaded & unwanted


def test_the_cache_moves_where_home_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    places = {
        "XDG_CACHE_HOME": str(tmp_path / "file"),
        "NUMBA_CACHE_DIR": str(tmp_path / "file"),
        "TMPDIR": str(tmp_path),
    }
    code = "from ftcsim.jit.cache import cache_folder; print(cache_folder())"
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | places, capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith(str(tmp_path / "ftcsim-"))


def test_every_argument_of_the_api_is_documented():
    functions = [
        each
        for each in map(ftcsim.__getattr__, set(ftcsim.__all__) - {"InputError", "TooBigError"})
        if inspect.isfunction(each)
    ]
    assert len(functions) > 15
    for function in functions:
        documented = set(re.findall(r"\w+(?=[,:])", function.__doc__))
        assert set(inspect.signature(function).parameters) <= documented, function.__name__
