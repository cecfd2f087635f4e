"""Columns that are unknown, missing or from certificates, and rows of totals in any language."""

import json
import math
import os
import random
from contextlib import suppress

import pytest

import ftcsim
from ftcsim.spec.fault_log.reader import read_fault_log
from helpers import ROOT, group, refusal, relative

TESTED = {"repair_time": "0 h", "proof_test": "1 yr"}
CERTIFICATES = (
    "name,count,du (FIT),dd (FIT),su (FIT),sd (FIT)\nSolenoid,2,120,10,250,5\nActuator,1,300,40,90,0\n"
)


@pytest.fixture
def load(tmp_path):
    """Return a function that reads a model of one unit, with these parts and these further keys."""

    def model(text, **keys):
        (tmp_path / "p.csv").write_text(text, "utf-8")
        return ftcsim.load_model(group("1 yr", units=1, parts=str(tmp_path / "p.csv"), **keys))

    return model


def unit(model):
    return model.groups[0].units[0]


def warned(model):
    return " ".join(model.origin.warnings)


@pytest.mark.parametrize("cells", [("12", "4", "A/R"), ("12", "A/R", ""), ("12 pcs", "x4", "some")])
def test_a_mostly_numeric_column_is_refused_by_name(load, cells):
    rows = "".join(f"P{at},{cell},{7 + at},0\n" for at, cell in enumerate(cells))
    assert "No. off: unknown column of numbers" in refusal(load, f"name,No. off,rate (FIT),dc\n{rows}")


@pytest.mark.parametrize(
    ("heading", "cells", "is_warned"),
    [
        ("No. off", ("12", "A/R", "A/R"), True),
        ("", ("12", "4", "1"), True),
        ("", ("0", "1", "2"), False),
        ("Type", ("1N4148", "2N2222", "LM317"), False),
    ],
)
def test_other_columns_with_numbers_are_warned_of(load, heading, cells, is_warned):
    rows = "".join(f"P{at},{cell},{7 + at},0\n" for at, cell in enumerate(cells))
    assert ("is not used" in warned(load(f"name,{heading},rate (FIT),dc\n{rows}"))) == is_warned


@pytest.mark.parametrize(
    ("keys", "coverage", "says"),
    [(TESTED, 0, "a coverage of 0"), ({}, 1, "a coverage of 1"), (TESTED | {"coverage": 0.7}, 0.7, None)],
)
def test_a_missing_coverage_column_is_warned_of(load, keys, coverage, says):
    model = load("name,rate (FIT)\nSolenoid,190\nValve,450\n", **keys)
    assert unit(model).coverage == coverage
    assert says in warned(model) if says else not warned(model)


def test_library_parts_need_no_coverage_column(load):
    model = load("name\ndigital.power_supply\n")
    assert unit(model).coverage == relative(0.9)
    assert not warned(model)


@pytest.mark.parametrize(
    "headings",
    ["du (FIT),dd (FIT),su (FIT),sd (FIT)", "λDU [FIT],λ_DD [FIT],λsu (FIT),Safe detected (1e-9/h)"],
)
def test_certificate_columns_add_up_to_a_groups_rates(load, headings):
    model = load(f"name,count,{headings}\n" + CERTIFICATES.partition("\n")[2], **TESTED)
    rates = {"du": "540 FIT", "dd": "60 FIT", "su": "590 FIT", "sd": "10 FIT"}
    same = ftcsim.load_model(group(units=1, rates=rates, **TESTED))
    assert unit(model).in_service == tuple(map(relative, unit(same).in_service))
    assert model.down_is == "dangerous"


def test_the_pfdavg_of_certificates_in_a_file_or_in_line(load):
    exposure = 640e-9 * 8760
    listed = load("name,du (FIT)\nSolenoid,190\nValve,450\n", **TESTED)
    in_line = group("1 yr", units=1, parts=[{"du": "190 FIT"}, {"du": "225 FIT", "count": 2}], **TESTED)
    for model in (listed, in_line):
        figure = ftcsim.analyze(model, measures="pfdavg").measures["mean_unavailability"]
        assert figure.exact == relative(1 + math.expm1(-exposure) / exposure)


def test_rows_of_both_forms_and_an_empty_safe_rate(load):
    model = load("name,rate (FIT),dc,du (FIT),su (FIT)\nRelay,100,0.5,,\nValve,,,300,\n")
    assert (unit(model).failure_rate, unit(model).coverage) == (relative(400e-9), relative(50 / 400))
    assert "An empty su is read as 0" in warned(model)


@pytest.mark.parametrize(
    ("text", "keys", "says"),
    [
        ("name,du (FIT),dd (FIT)\nA,,5\n", {}, ":2: du: is missing"),
        ("name,rate (FIT),su (FIT)\nA,9,5\n", {}, ":2: du: is missing"),
        ("name,rate (FIT),du (FIT)\nA,9,5\n", {}, ":2: du: replaces failure_rate"),
        ("name,du (FIT),dc\nA,9,0.5\n", {}, ":2: du: replaces coverage"),
        ("name,du\nA,9\n", {}, "as in du (/h)"),
        ("name,du (FIT)\nA,-9\n", {}, ":2: du: must be at least 0"),
        (CERTIFICATES, {"coverage": 0.5}, "the parts give it already"),
        (CERTIFICATES, {"standby_rate": "0/h"}, "su and sd are for voting units"),
    ],
)
def test_certificate_refusals(load, text, keys, says):
    assert says in refusal(load, text, **keys)


def parts(*rows):
    return "name,count,rate (FIT),dc\n" + "".join(f"{row},0\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (parts("Relais,1,150", "Sicherung,1,20", "Gesamt,1,170"), 4),
        (parts("A,1,10", "B,1,20", "合计,1,30"), 4),
        (parts("A,1,150", "B,1,20", "Jumla,1,170"), 4),
        (parts("Jumla,1,170", "A,1,150", "B,1,20"), 2),
        (parts("A,3,150", "B,2,20", "Jumla,,490"), 4),
        (parts("A,3,150", "B,2,20", "Jumla,5,170"), 4),
        (parts("A,1,9.07", "B,1,2.51", "C,1,2.9", "Jumla,1,14.5"), 5),
        (parts("A,1,150 FIT", "B,1,20 FIT", "Jumla,1,1.7e-7/h"), 4),
        (parts("A,1,11", "B,1,12", "I,1,23", "C,1,5", "D,1,8", "II,1,13", "Jumla,1,36"), 8),
        (parts("A,1,10", "B,1,20", "C,1,30", "D,1,7", "Jumla,1,67"), 6),
        (CERTIFICATES + "Jumla,1,540,60,590,10\n", 4),
    ],
)
def test_a_total_is_known_by_its_sums(load, text, line):
    assert f":{line}: is a total" in refusal(load, text)


@pytest.mark.parametrize(
    ("text", "fits", "is_warned"),
    [
        (parts("A,1,170", "B,1,170"), 340, False),
        (parts("A,1,170", "Wire,1,0", "B,1,170"), 340, False),
        (parts("A,1,1700", "Wire,1,0.1", "B,1,1700"), 3400.1, False),
        (parts("A,1,150", "B,1,20", "C,3,170"), 680, False),
        (parts("A,1,150", "C,1,170", "B,1,20"), 340, False),
        (parts("A,1,120", "B,1,120", "C,1,240"), 480, True),
        (parts("A,1,10", "B,1,20", "C,1,30"), 60, True),
        (parts("A,1,11", "B,1,12", "I,1,23", "C,1,5"), 51, True),
        ("name,du (FIT),su (FIT)\nA,150,1\nB,20,2\nC,170,9\n", 340, False),
    ],
)
def test_parts_that_only_look_like_a_total_are_counted(load, text, fits, is_warned):
    model = load(text)
    assert unit(model).failure_rate == relative(fits * 1e-9)
    assert ("adds up others" in warned(model)) == is_warned


def log_of(tmp_path, text):
    (tmp_path / "f.csv").write_text(text, "utf-8")
    return read_fault_log(tmp_path / "f.csv", None, "f.csv")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Woche,faults\n1,7\n2,3\nJumla,10\n", ":4: is a total"),
        ("week,faults\n1,7\n2,3\n,10\n", ":4: is a total"),
        ("FN,IF\n1,3.5\n2,8\nJumla,11.5\n", ":4: is a total"),
        ("week,faults\n1,7\n2,3\nholiday,0\n9,1\n", ":5: week: the periods are not evenly numbered"),
        ("hours,faults\n40,7\nn/a,3\n", "'n/a' is not a number"),
    ],
)
def test_a_fault_log_with_a_total_or_a_stray_text(tmp_path, text, says):
    assert says in refusal(log_of, tmp_path, text)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("week,faults\n1,7\n2,3\n3,10\n", None),
        ("faults\n8\n4\n2\n2\n", None),
        ("faults\n7\n3\n10\n", "adds up others"),
        ("Stunden,faults\n10,7\n25,3\n?,1\n90,1\n", "If 'Stunden' holds their times"),
    ],
)
def test_a_fault_log_that_is_read_whole(tmp_path, text, says):
    log = log_of(tmp_path, text)
    assert len(log.counts) == text.count("\n") - 1
    assert says in log.warnings[0] if says else not log.warnings


@pytest.mark.parametrize("seed", range(int(os.environ.get("FTCSIM_FUZZ", 1))))
def test_any_table_gives_a_model_or_a_refusal(load, tmp_path, seed):
    rng = random.Random(seed)
    headings = ["qty", "rate (FIT)", "dc", "du (FIT)", "dd (FIT)", "su (/h)", "sd", "faults", "IF", "x", ""]
    odd = [
        "",
        "-",
        "0",
        "1e999",
        "1e-999",
        "1,5",
        "1.2.3",
        "5 FIT",
        "5 h",
        "9" * 400,
        "A/R",
        "Σ",
        "1/0",
        "2*-3",
    ]
    read = 0
    for _ in range(200):
        header = ["name", *rng.sample(headings, rng.randint(1, 3))]
        rows = [
            [rng.choice(["a", "b", "Sum b", "1"]), *(rng.choice([*odd, *"1123" * 20]) for _ in header[1:])]
            for _ in range(rng.randint(1, 5))
        ]
        text = "\n".join(map(";".join, [header, *rows]))
        with suppress(ftcsim.InputError):
            log_of(tmp_path, text)
        with suppress(ftcsim.InputError):
            assert 0 <= unit(load(text)).coverage <= 1
            read += 1
    assert read > 0


def test_stored_certificates_mean_what_they_meant():
    folder = ROOT / "tests" / "stored" / "format_1_0.3_tables"
    then = json.loads((folder / "analyze_certificates.json").read_text("utf-8"))["measures"]
    now = ftcsim.analyze(folder / "certificates.toml", measures=list(then)).measures
    for name, figure in then.items():
        assert now[name].exact == relative(figure["exact"], 1e-7)
