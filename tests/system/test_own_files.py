"""Nothing of a user's is lost: files, edits, and unfinished runs."""

import json
import os
import shutil

import pytest

import ftcsim
from ftcsim.execution import progress
from ftcsim.report import contents
from ftcsim.report.earlier import LISTING
from ftcsim.storage.seals import check_replaceable
from helpers import ROOT, refusal

STORED = ROOT / "tests/stored/format_1"
SAVING = {
    "m.toml": ["campaign", "dual_study", "--trials", 20, "--save-model", "m.toml"],
    "s.toml": ["campaign", "dual_study", "--replay", 1, "--save-scenario", "s.toml"],
    "chain.prism": ["export", "tmr", "--out", "."],
    **dict.fromkeys(
        ["result.json", "report.html", "fits.csv", "faults.png"], ("fit", "control_rod", "--out", ".")
    ),
}


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr(contents, "_as_png", lambda plot: b"\x89PNG tEXtSoftware\0Matplotlib")
    monkeypatch.setattr("ftcsim.report.plots.style.as_svg", lambda plot: "<svg></svg>")


def state(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", SAVING)
def test_only_an_empty_or_untouched_file_is_replaced_without_force(name, cli, tmp_path):
    path, command = tmp_path / name, SAVING[name]
    path.touch()
    assert cli(*command)[0] == 0 and cli(*command)[0] == 0
    written = path.read_bytes()
    for own in (b"my own work", written + b"# checked\n", written.replace(b"t", b"T", 1)):
        path.write_bytes(own)
        before = state(tmp_path)
        status, _, err = cli(*command)
        assert status == 2 and f"{name}: was not written by ftcsim" in err and "--force" in err
        assert state(tmp_path) == before
        assert cli(*command, "--force")[0] == 0 and path.read_bytes() == written


def test_a_model_from_the_first_release_is_replaced_unless_it_shows_an_edit(tmp_path):
    path, text = tmp_path / "m.toml", (STORED / "measured_model.toml").read_text("utf-8")
    path.write_text(text, "utf-8")
    check_replaceable(path)
    for edited in (
        text + "# mine\n",
        text.replace("/h", "/yr"),
        text.replace("[measured]\n", "x = 1\n\n[measured]\n"),
    ):
        path.write_text(edited, "utf-8")
        assert "--force" in refusal(check_replaceable, path)


@pytest.mark.parametrize("is_from_first_release", [False, True])
def test_a_reused_folder_keeps_nothing_stale_and_all_that_is_the_users(
    is_from_first_release, tmp_path, caplog
):
    ftcsim.load_result(STORED / "run.json").save(tmp_path)
    if is_from_first_release:
        report = tmp_path / "report.html"
        report.write_bytes(LISTING.sub(b"", report.read_bytes()).rstrip())
    (tmp_path / "mine.png").write_bytes(b"mine")
    (tmp_path / "events.csv").write_bytes((tmp_path / "events.csv").read_bytes() + b"my remark")
    written = ftcsim.fit("control_rod").save(tmp_path)
    assert set(state(tmp_path)) == {"mine.png", "events.csv", *(path.name for path in written)}
    assert "events.csv is from an earlier result" in caplog.text


def test_a_copied_folder_is_still_ftcsims(tmp_path):
    result = ftcsim.fit("control_rod")
    result.save(tmp_path / "a")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    os.utime(tmp_path / "b/faults.png", (0, 0))
    assert result.save(tmp_path / "b") and state(tmp_path / "b") == state(tmp_path / "a")


def test_an_unfinished_checkpoint_is_kept(cli, tmp_path):
    class Interrupts(progress.Progress):
        def update(self, stage, done, total):
            if done:
                raise KeyboardInterrupt

    with progress.shown_by(Interrupts()):
        ftcsim.sweep("tmr", vary={"time": "1 h:9 h:9"}, checkpoints=tmp_path)
    before = state(tmp_path)
    for command in (["sweep", "tmr", "--vary", "time=1 h:9 h:9"], ["estimate", "dual", "--trials", 9]):
        status, _, err = cli(*command, "--out", ".")
        assert status == 2 and "--resume (resume=True) to: ftcsim sweep tmr --vary" in err
        assert " --out .; " in err
        assert state(tmp_path) == before
    assert cli(*command, "--out", ".", "--force")[0] == 0
    assert cli(*command, "--out", ".")[0] == 0  # a finished one is not in the way

    stored = json.loads((tmp_path / "checkpoint.json").read_text())
    next(iter(stored["stages"].values()))[1]["trials"] = 8
    (tmp_path / "checkpoint.json").write_text(json.dumps(stored))
    assert "damaged" in cli(*command, "--out", ".", "--resume")[2]
