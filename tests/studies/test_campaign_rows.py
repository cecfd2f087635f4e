"""A campaign's row for each trial, against its own counts and against trials that are played again."""

import csv
import json
from collections import Counter

import pytest

import ftcsim
from ftcsim.spec import limits
from ftcsim.studies.closed_loop.campaign import job

SCENARIO = {
    "controller": "dual",
    "duration": "5 s",
    "campaign": {"double_share": 0.3, "watch": "5 s"},
    "random_faults": {"persistence": {"permanent": 2, "transient": 1, "intermittent": 1}},
}


@pytest.fixture(scope="module")
def result():
    return ftcsim.campaign(SCENARIO, trials=200, rows=True, workers=1)


def test_the_rows_add_up_to_the_figures(result):
    rows = result.rows
    assert rows["trial"] == list(range(200))
    assert Counter(rows["outcome"]) == Counter(result.outcomes)
    assert Counter(filter(None, rows["unsafe_by"])) == Counter(result.data["unsafe_by"])
    assert sum(rows["wrong_blame"]) == result.data["wrong_blame"]["count"]
    takeovers = [time_s for time_s in rows["takeover_s"] if time_s is not None]
    assert len(takeovers) == result.data["takeovers"]["time_s"]["count"]
    assert max(takeovers) == result.data["takeovers"]["time_s"]["largest"]
    assert sum(rows["masked"]) == result.data["masked"]
    assert rows["second_kind"].count(None) == result.data["coverage_by_faults"]["single"]["trials"]


@pytest.mark.slow
def test_a_row_is_what_its_trial_does_when_played_as_a_run(result):
    rows = [dict(zip(result.rows, cells, strict=True)) for cells in zip(*result.rows.values(), strict=True)]
    detected = [row for row in rows if row["detected_by"] and not row["second_kind"]]
    for row in detected[:8]:
        run = ftcsim.replay(SCENARIO, row["trial"])
        struck = next(event for event in run.events if event.event == "fault")
        found = next(event for event in run.events if event.event == "detected" and event.unit == struck.unit)
        assert (struck.unit, struck.kind, struck.time_s) == (row["target"], row["kind"], row["at_s"])
        assert (run.outcome, found.by) == (row["outcome"], row["detected_by"])
        if not row["period_s"]:
            assert found.time_s - struck.time_s == pytest.approx(row["latency_s"])


def test_a_size_is_that_of_the_faults_own_key(result):
    for trial in result.worst:
        first = trial.faults[0]
        given = next((first[key] for key in ("value", "rate", "delay", "bit") if key in first), None)
        expected = float(given.rstrip("/s ")) if isinstance(given, str) else given
        assert result.rows["size"][trial.trial] == expected


def test_the_rows_do_not_depend_on_chunks_or_workers_and_end_at_the_limit(result, monkeypatch):
    monkeypatch.setattr(job, "CHUNK_SAMPLES", 20_000)
    monkeypatch.setattr(limits, "TRIAL_ROWS", 123)
    limited = ftcsim.campaign(SCENARIO, trials=200, rows=True, workers=2)
    assert limited.rows == {name: column[:123] for name, column in result.rows.items()}
    assert limited.outcomes == result.outcomes
    assert "trials.csv has the first 123 trials" in str(limited)


def test_there_are_no_rows_unless_they_are_asked_for_but_a_checkpoint_holds_them(result, tmp_path):
    assert ftcsim.campaign(SCENARIO, trials=200, checkpoints=tmp_path).rows == {}
    resumed = ftcsim.campaign(SCENARIO, trials=200, checkpoints=tmp_path, resume=True, rows=True)
    assert resumed.rows == result.rows


@pytest.mark.slow
def test_out_writes_the_rows_and_a_report_writes_them_again(cli, tmp_path):
    _, out, _ = cli("campaign", "dual_study", "--trials", 30, "--json", "--out", "first")
    cli("report", "first", "--out", "again")
    text = (tmp_path / "first/trials.csv").read_text("utf-8")
    outcomes = Counter(row["outcome"] for row in csv.DictReader(text.splitlines()))
    assert outcomes == Counter(json.loads(out)["outcomes"])
    assert "rows" not in json.loads(out)
    assert (tmp_path / "again/trials.csv").read_text("utf-8") == text
