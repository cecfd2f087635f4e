import re
import zipfile
from datetime import date

import openpyxl
import pytest

import ftcsim
from ftcsim.spec.fault_log.reader import read_fault_log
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
        ("name,qty,rate (FIT)\nA,2,9\nB,1,4\nRack total,,22\n", ":4: is a total"),
        ("name,rate (FIT),dc\nCPU,9,0.8-0.5\n", ":2: coverage: '0.8-0.5' looks like a range"),
        ("name,rate (FIT),dc\nCPU,9,99% – 60 %\n", "looks like a range"),
        ("name,rate\nCPU,3e-6/h - 1e-6/h\n", "looks like a range"),
        ("name,qty,rate (FIT)\nCPU,4-2,9\n", "looks like a range"),
        ("name,qty,rate (FIT)\nCPU,–,9\n", ":2: count: is a dash"),
        ("name,rate (FIT)\nCPU,=B3*2\n", "is a formula"),
        ("name,rate (FIT),dc\nCPU,9,90\n", ":2: coverage: must be at most 1"),
        ("name,rate (h)\nCPU,9\n", "write a rate"),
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
        ("T,FC,CFC\n2,7,7\n5,3,10\n", (2, 5), (7, 3)),
        ("T,CFC\n2,7\n5,10\n", (2, 5), (7, 3)),
        ("FN,IF,FT\n1,3,3\n2,0,3\n3,4,7\n", (3, 3, 7), None),
        ("Time between failures (h)\n3\n4\n", (3, 7), None),
        ("Test hours;faults\n4,5;7\n2;3\n", (4.5, 6.5), (7, 3)),
        ("faults,Elapsed (d)\n7,4\n3,5\n", (4, 5), (7, 3)),
        ("date,faults\n30.01.2023,7\n06.02.2023,3\n13.02.2023,1\n", (1, 2, 3), (7, 3, 1)),
        ("Month,faults\nJan 2023,7\nFeb 2023,3\nMar 2023,1\n", (1, 2, 3), (7, 3, 1)),
        ("Week ending,faults\n2/19/23,7\n2/26/23,3\n3/12/23,1\n", (7, 14, 28), (7, 3, 1)),
        ("Week ending,faults\n45000,7\n45007,3\n45021,1\n", (7, 14, 28), (7, 3, 1)),
        ("start,faults\n2023-W01,7\n2023-W02,3\n2023-W04,1\n", (7, 21, 28), (7, 3, 1)),
        ("from,to,faults\n2023-01-02,2023-01-06,7\n2023-02-06,2023-02-07,3\n", (5, 7), (7, 3)),
        ("date,length,faults\n2023-01-02,4,7\n2023-05-02,1,3\n", (4, 5), (7, 3)),
        ("failure_time\n2023-01-01 18:00\n2023-01-02 6:00 AM\n2023-01-03T18:00\n", (0.5, 2), None),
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
        ("faults\n3\n-\n", ":3: faults: is a dash"),
        ("Test week,faults\nW1,3\nW2,1\nW5,1\n", "not evenly numbered"),
        ("IF,FT\n3,3\n4,9\n", ":3: failure_time: is 9, but time_between_failures adds up to 7"),
        ("when,faults\n2023-05-01,3\n2023-05-02,1\n2023-05-09,1\n", ":4: when: comes 7 d after"),
        ("date,faults\n01/02/2023,3\n01/03/2023,1\n", "several orders"),
        ("date,faults\n2023-05-02,3\n2023-05-01,1\n", "fall back"),
        ("CPU time,Test hours,faults\n1,2,3\n", "could each give the periods"),
    ],
)
def test_fault_log_refusals(tmp_path, text, says):
    (tmp_path / "f.csv").write_text(text)
    assert says in refusal(read_fault_log, tmp_path / "f.csv", None, "f.csv")


def analysed(path, **keys):
    return ftcsim.analyze(group(units=1, parts=str(path), **keys), measures="mttf_h").data


def test_arithmetic_and_a_part_called_total_are_read(tmp_path):
    rows = "Total pressure probe,2*50,(0.9-0.4)\nSum amplifier,400/2,1-0.2\nRelay,100,3/4\n"
    (tmp_path / "p.csv").write_text(f"name,rate (FIT),coverage\n{rows}")
    unit = unit_of(tmp_path / "p.csv")
    assert (unit.failure_rate, unit.coverage) == (relative(400e-9), relative((50 + 160 + 75) / 400))


@pytest.mark.parametrize(("cell", "coverage", "lines"), [("0.8", 0.2, "line 3"), ("", 0, "lines 2, 3")])
def test_an_empty_coverage_is_0_with_a_warning(tmp_path, cell, coverage, lines):
    (path := tmp_path / "p.csv").write_text(f"name,rate (FIT),coverage\nA,100,{cell}\nB,300,\n")
    assert unit_of(path).coverage == pytest.approx(coverage)
    assert f"An empty coverage is read as 0: {path}, {lines}." in analysed(path)["warnings"]


def test_an_empty_column_leaves_the_coverage_to_the_group(tmp_path):
    (path := tmp_path / "p.csv").write_text("name,rate (FIT),coverage\nA,100,\n")
    assert ftcsim.load_model(group(units=1, parts=str(path), coverage=0.7)).groups[0].units[0].coverage == 0.7


@pytest.mark.parametrize(("stored", "coverage"), [("<v />", None), ("<v>0</v>", None), ("<v>0.5</v>", 0.5)])
def test_a_formula_needs_its_value(tmp_path, stored, coverage):
    """A program that cannot calculate stores nothing, or 0 and a request to calculate on loading."""
    workbook(tmp_path / "a.xlsx", [["name", "rate (FIT)", "coverage"], ["CPU", 9, "=1/2"]])
    with zipfile.ZipFile(tmp_path / "a.xlsx") as source, zipfile.ZipFile(tmp_path / "p.xlsx", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub("</f><v ?/>|</f><v></v>", f"</f>{stored}", source.read(name).decode()))
    if coverage is None:
        assert ":2: coverage: the formula in cell C2" in refusal(unit_of, tmp_path / "p.xlsx")
    else:
        assert unit_of(tmp_path / "p.xlsx").coverage == coverage


def test_hidden_rows_count_and_other_sheets_are_mentioned(tmp_path):
    book, header = openpyxl.Workbook(), ["Name", "Rate (FIT)", "DC"]
    sheets = {
        "Revisions": [["Rev", "Date", "Name"], ["A", "2023-01-02", "Issued"]],
        "Old": [header, ["CPU", 1, 1]],
        "Parts": [header, ["CPU", 100, 90], ["PSU", 300, 0.5]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book["Old"].sheet_state = "hidden"
    book["Parts"].row_dimensions[3].hidden = True
    book["Parts"]["C2"].number_format = '0"%"'
    book["Parts"]["C3"].number_format = "0%"
    book.save(path := tmp_path / "p.xlsx")
    unit, data = unit_of(path), analysed(path)
    assert (unit.failure_rate, unit.coverage) == (relative(400e-9), relative((90 + 150) / 400))
    assert "are counted: line 3" in " ".join(data["warnings"])
    assert "sheet 'Revisions'" in " ".join(data["notes"])
    assert "hidden sheet 'Old'" in " ".join(data["notes"])
    book["Old"].sheet_state = "visible"
    book.save(path)
    assert "several sheets ('Old', 'Parts')" in refusal(unit_of, path)


def test_dates_in_a_workbook_and_a_guess_that_is_told(tmp_path):
    rows = [["End", "Faults"], *([date(2023, 3, day), 9 - at] for at, day in enumerate((3, 5, 7, 15)))]
    result = ftcsim.fit(workbook(tmp_path / "f.xlsx", rows))
    assert (result.data["end"], result.data["unit"]) == (14, "day")
    assert "Warning: The first period is taken as 2 d" in str(result)


def test_text_cells_of_a_workbook_have_their_own_decimal_mark(tmp_path):
    rows = [["name", "du (FIT)"], ["A", "120,5"], ["B", "1.300"], ["C", 2.125]]
    assert unit_of(workbook(tmp_path / "p.xlsx", rows)).failure_rate == relative(1422.625e-9)


def test_a_point_that_could_mark_thousands_is_warned_of(tmp_path):
    (tmp_path / "semicolons.csv").write_text("name;du (FIT)\nA;1.300\n")
    (tmp_path / "commas.csv").write_text("name,du (FIT)\nA,1.300\n")
    workbook(tmp_path / "text.xlsx", [["name", "du (FIT)"], ["A", "1.300"]])
    workbook(tmp_path / "number.xlsx", [["name", "du (FIT)"], ["A", 1.301]])
    warned = {path.stem for path in tmp_path.iterdir() if "decimal point" in str(analysed(path)["warnings"])}
    assert warned == {"semicolons", "text"}


def test_dates_without_a_year(tmp_path):
    (tmp_path / "f.csv").write_text("Week ending,faults\n24 Jan,7\n31 Jan,3\n14 Feb,1\n")
    assert read_fault_log(tmp_path / "f.csv", None, "f.csv").times == (7, 14, 28)
