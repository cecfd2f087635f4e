"""The same answer on any number of workers, on Dask, after a killed worker, and after a stop."""

import json
import math
import os
import shlex
import signal
import subprocess
import threading
import time
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace

import pytest

import ftcsim
from ftcsim.cli.output import ProgressLine
from ftcsim.execution import progress
from ftcsim.execution.checkpoint import Checkpoint
from ftcsim.execution.runner import Runner
from ftcsim.lifetime.tally import LifetimeTally
from ftcsim.studies.closed_loop.search.job import Score, SearchTally
from ftcsim.studies.reliability.uncertainty import SampledFigure, SamplesTally
from helpers import FTCSIM, hear_ctrl_c, refusal

STUDIES = {
    "estimate": lambda **where: ftcsim.estimate(
        "protection", trials=1_000_000, measures="unreliability", curves=True, **where
    ),
    "simpy": lambda **where: ftcsim.estimate(
        "mds", trials=3000, engine="simpy", measures="mean_unavailability", **where
    ),
    "to a precision": lambda **where: ftcsim.validate("rare_2oo4", precision=0.02, **where),
    "campaign": lambda **where: ftcsim.campaign("dual_study", trials=7_000, **where),
    "mission": lambda **where: ftcsim.mission(
        "simplex_study", trials=600, precision=0.2, coverage_trials=300, chain_precision=0.5, **where
    ),
    "search": lambda **where: ftcsim.search("dual_study", trials=300, **where),
    "sweep": lambda **where: ftcsim.sweep("protection", vary={"mttr": "1 h:9 h:9"}, **where),
}
needs_posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("ftcsim.api.execution.all_cores", lambda: 2)


@cache
def alone(name):
    """A study's data on one worker, and how often it showed its progress."""
    with progress.shown_by(counter := Trigger(0, None)):
        return STUDIES[name](workers=1).data, counter.updates


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed", reason='install the "dask" extra')
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as started,
        distributed.Client(started, set_as_default=False) as client,
    ):
        yield client


class Trigger(progress.Progress):
    """Acts once, after some chunks."""

    def __init__(self, after, act):
        self.updates, self.after, self.act = 0, after, act

    def update(self, stage, done, total):
        self.updates += 1
        if self.updates == self.after:
            self.act()


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.slow
@pytest.mark.xdist_group("dask")
@pytest.mark.parametrize("name", STUDIES)
def test_any_workers_or_dask(name, cluster):
    assert STUDIES[name](workers=3).data == STUDIES[name](client=cluster).data == alone(name)[0]


@pytest.mark.slow
@pytest.mark.xdist_group("dask")
def test_the_scheduler_option(cluster, cli):
    arguments = "campaign", "tmr_study", "--trials", 6000, "--json"
    assert cli(*arguments, "--scheduler", cluster.scheduler.address)[:2] == cli(*arguments)[:2]


@pytest.mark.slow
@needs_posix
@pytest.mark.xdist_group("dask")
def test_a_dask_worker_killed_mid_run(cluster):
    def study(**where):
        return ftcsim.estimate("rare_2oo4", precision=0.005, measures="unreliability", **where).data

    victim = next(iter(cluster.run(os.getpid).values()))
    with progress.shown_by(trigger := Trigger(10, lambda: os.kill(victim, signal.SIGKILL))):
        survived = study(client=cluster)
    assert trigger.updates > 20 and survived == study(workers=1)


@needs_posix
def test_a_local_worker_killed_mid_run(tmp_path):
    parent, mark = os.getpid(), str(tmp_path / "killed")

    @dataclass
    class Chunks:
        trials: int
        firsts: list[int]

        def merge(self, other):
            return Chunks(self.trials + other.trials, self.firsts + other.firsts)

    class Job:
        chunk_size, needs_gil = 2, True

        def empty(self):
            return Chunks(0, [])

        def __call__(self, first, count):
            if os.getpid() != parent and first > 0:
                open(mark, "w").close()
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(0 if os.path.exists(mark) or first == 0 else 0.2)
            return Chunks(count, [first])

    assert Runner(workers=2).run("test", Job(), 400).firsts == list(range(0, 400, 2))
    assert os.path.exists(mark)


@pytest.mark.slow
@pytest.mark.xdist_group("dask")
@pytest.mark.parametrize("name", STUDIES)
def test_an_interrupted_run_is_partial_and_resumes(name, tmp_path):
    with progress.shown_by(Trigger(2, interrupt)):
        stopped = STUDIES[name](checkpoints=tmp_path)
    assert stopped.partial and "PARTIAL" in str(stopped)
    whole, updates = alone(name)
    with progress.shown_by(resumed := Trigger(0, None)):
        assert STUDIES[name](checkpoints=tmp_path, resume=True, workers=1).data == whole
    assert resumed.updates < updates


@pytest.mark.slow
@pytest.mark.xdist_group("dask")
def test_a_worker_with_another_ftcsim_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("ftcsim.execution.cluster.release", lambda: "9.9")
    says = refusal(ftcsim.estimate, "tmr", trials=100, client=cluster)
    assert "the worker at tcp://127.0.0.1" in says and "this is ftcsim 9.9" in says


@pytest.mark.slow
@pytest.mark.xdist_group("dask")
def test_a_wait_for_workers_is_announced_and_a_lost_scheduler_leaves_a_checkpoint(tmp_path):
    distributed = pytest.importorskip("distributed", reason='install the "dask" extra')
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}

    class Operator(Trigger):
        def notice(self, text):
            self.told = text
            started.scale(1)

    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **options) as started,
        distributed.Client(started.scheduler_address, set_as_default=False, timeout=1) as client,
        progress.shown_by(operator := Operator(3, started.close)),
    ):
        says = refusal(STUDIES["estimate"], client=client, checkpoints=tmp_path)
    assert "Waiting for workers" in operator.told and "was lost" in says and "--resume" in says
    assert json.loads((tmp_path / "checkpoint.json").read_text())["stages"]
    assert STUDIES["estimate"](checkpoints=tmp_path, resume=True).data == alone("estimate")[0]


def test_the_first_time_left_leaves_out_the_wait_for_compiling(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr("ftcsim.cli.output.time", SimpleNamespace(monotonic=lambda: clock[0]))
    line = ProgressLine()
    line.update("Trials", 0, 100)
    for done in range(1, 5):  # 30 s to compile, and then a trial a second
        clock[0] = 30 + done
        line.update("Trials", done, 100)
    assert capsys.readouterr().err.splitlines() == [
        "Trials: 1 of 100 (1%)",
        "Trials: 4 of 100 (4%), 0:01:36 left",
    ]


@pytest.mark.parametrize(
    "tally",
    [
        LifetimeTally(trials=3, sums=[0.1 + 0.2, 5e-324], largest=[math.inf]),
        SearchTally([Score(outcome=5, peak_deviation=math.inf, is_undecided=True)]),
        SamplesTally([[SampledFigure(exact=None, sil=None), SampledFigure(exact=1 / 3, sil=0)]]),
    ],
)
def test_a_checkpoint_gives_a_tally_back_to_the_bit(tally, tmp_path):
    identity = {"ftcsim": "any", "command": "any"}
    written = Checkpoint(tmp_path, identity)
    written.note("stage", 7, tally)
    written.save()
    read = Checkpoint(tmp_path, identity)
    read.begin(resume=True)
    assert repr(read.resumed("stage", tally)) == repr((7, tally))


def test_a_checkpoint_from_other_inputs_is_refused(tmp_path):
    options = {"trials": 100, "checkpoints": tmp_path}
    ftcsim.estimate("tmr", **options)
    for change in ({"seed": 2}, {"time": "1 h"}, {"overrides": {"lambda": "1/h"}}, {"trials": 101}):
        assert "other inputs" in refusal(ftcsim.estimate, "tmr", resume=True, **options | change)
    (tmp_path / "checkpoint.json").write_text("{")
    assert "damaged" in refusal(ftcsim.estimate, "tmr", resume=True, **options)


@cache
def uninterrupted(*command):
    return json.loads(subprocess.run([*FTCSIM, *command], stdout=subprocess.PIPE, check=True).stdout)


@pytest.mark.slow
@needs_posix
@pytest.mark.xdist_group("signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_real_signal_and_resume(stop, tmp_path, cli):
    command = [
        *shlex.split("estimate protection --trials 8e6 --measure unreliability --json --out"),
        tmp_path,
    ]
    ftcsim.estimate("tmr", trials=1)  # compiled before the clock starts
    process = subprocess.Popen(
        [*FTCSIM, *command, "--workers", "1"], stdout=subprocess.PIPE, preexec_fn=hear_ctrl_c
    )
    path = tmp_path / "checkpoint.json"
    while process.poll() is None and not (path.exists() and json.loads(path.read_text())["stages"]):
        threading.Event().wait(0.02)
    process.send_signal(getattr(signal, stop))
    out = process.communicate()[0]
    if stop == "SIGINT":
        assert (
            process.returncode == 130 and json.loads(out)["partial"] and 0 < json.loads(out)["trials"] < 8e6
        )
    assert json.loads(cli(*command, "--resume")[1]) == uninterrupted(*command[:-2])
