import openpyxl
import pytest

import ftcsim
from ftcsim.spec.faultlog import read_fault_log
from helpers import group, refusal, relative

RATE, COVERAGE = 2 * 9.07e-6 + 3.9e-6, (2 * 9.07 * 0.5 + 3.9 * 0.9) / (2 * 9.07 + 3.9)
PARTS = {
    "plain": "name,count,failure_rate,coverage\nCPU,2,9.07e-6/h,0.5\nPSU,1,3.9e-6/h,0.9\n",
    "units in the heading": "Part,Qty,Failure rate (1e-6/h),DC (%)\nCPU,2,9.07,50\nPSU,1,3.9,90\n",
    "German": (
        "Stückliste;;\n\nNAME;COUNT;FAILURE RATE;COVERAGE\nCPU;2;9,07E-06 "
        "/Hr;50%\n;;;\nPSU;1;3,9E-06 /Hr;0,9\n"
    ),
    "tabs, FIT, notes": (
        "name\tcount\trate [FIT]\tcoverage\tnotes\nCPU\t2\t9070\t0.5\ta, b\nPSU\t1\t3 900\t0.9\t\n"
    ),
    "thousands": 'name,count,rate (FIT),coverage\n"CPU, main",2,"9,070",0.5\nPSU,1,"3,900.0",0.9\n',
}


def unit_of(path):
    return ftcsim.load_model(group(units=1, parts=str(path))).groups[0].units[0]


def workbook(path, rows, percent_column=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in book.active[percent_column] if percent_column else ():
        cell.number_format = "0%"
    book.save(path)
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("style", PARTS)
def test_parts_lists(tmp_path, style, encoding):
    (tmp_path / "p.csv").write_bytes(PARTS[style].replace("\n", "\r\n").encode(encoding))
    unit = unit_of(tmp_path / "p.csv")
    assert (unit.failure_rate, unit.coverage) == (relative(RATE), relative(COVERAGE))


def test_a_parts_list_in_a_workbook(tmp_path):
    rows = [
        ["Rack"],
        [],
        ["Name", "Count", "Rate (/h)", "Coverage (%)"],
        ["CPU", 2, 9.07e-6, 0.5],
        ["PSU", 1, 3.9e-6, 0.9],
    ]
    unit = unit_of(workbook(tmp_path / "p.xlsx", rows, percent_column="D"))
    assert (unit.failure_rate, unit.coverage) == (relative(RATE), relative(COVERAGE))


def test_library_parts():
    parts = [{"name": "digital.main_processor"}, {"name": "digital.power_supply", "count": 2}]
    unit = ftcsim.load_model(group(units=1, parts=parts)).groups[0].units[0]
    assert (unit.failure_rate, unit.coverage) == (relative(60e-6), relative((25 + 9) / 60))


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("name,failure_rate\nCPU,9.07e-6\n", ":2: failure_rate: 9.07e-6 has no unit"),
        ("name,rate (FIT)\nCPU,9\nTotal,9\n", ":3: is a total"),
        ("name,rate (FIT)\nCPU,9\nTotal per channel,9\n", ":3: is a total"),
        ("name,rate (FIT)\nCPU,9\n,9\n", ":3: name: is empty"),
        ("name,cuont,rate (FIT)\nCPU,2,9\n", "did you mean 'count'"),
        ("name,rate (FIT)\nCPU,9,07\n", ":2: has more cells than the header"),
        ("name;rate (FIT)\nCPU;9,070\n", "decimal point or a thousands mark"),
        ("name,rate (FIT)\nCPU,\n", "has no failure_rate"),
    ],
)
def test_parts_list_refusals(tmp_path, text, says):
    (tmp_path / "p.csv").write_text(text)
    assert says in refusal(unit_of, tmp_path / "p.csv")


@pytest.mark.parametrize(
    ("text", "times", "counts"),
    [
        ("faults\n7\n3\n", (1, 2), (7, 3)),
        ("faults,\n７,\n3,\n", (1, 2), (7, 3)),
        ("시험 기록\nWeek;Faults\n1;7,0\n\n2;3\n", (1, 2), (7, 3)),
        ("length,faults\n2,7\n0.5,3\n", (2, 2.5), (7, 3)),
        ("End (h),faults\n2,7\n2.5,3\n", (2, 2.5), (7, 3)),
        ("Failure time\n1,5\n2,25\n", (1.5, 2.25), None),
        ("failure_time;note\n1,5;a\n1.200,5;b\n", (1.5, 1200.5), None),
    ],
)
def test_fault_logs(tmp_path, text, times, counts):
    (tmp_path / "f.csv").write_bytes(text.encode("cp949"))
    log = read_fault_log(tmp_path / "f.csv", None, "f.csv")
    assert (log.times, log.counts) == (times, counts)


def test_a_fault_log_in_a_workbook(tmp_path):
    path = workbook(tmp_path / "f.xlsx", [["Test log"], ["period", "faults"], [1, 7], [None], [2, 0]])
    assert read_fault_log(path, None, "f.xlsx").counts == (7, 0)
    assert "first at line 4" in read_fault_log(path, None, "f.xlsx").notes[0]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("count\n1\n", "no column headed"),
        ("faults\nn/a\n", "'n/a' is not a number"),
        ("faults\n1\n-2\n2.5\n", "f.csv:4: faults: is 2.5"),
        ("failure_time\n5\n3\n", "never fall"),
        ("period,faults\n1,3\n2,\n", "is empty"),
        ("week,faults\n1,3\n2,1\n5,1\n", "not evenly numbered"),
        ("faults,failure_time\n1,1\n", "clashing"),
    ],
)
def test_fault_log_refusals(tmp_path, text, says):
    (tmp_path / "f.csv").write_text(text)
    assert says in refusal(read_fault_log, tmp_path / "f.csv", None, "f.csv")
