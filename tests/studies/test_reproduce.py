from collections import Counter
from types import SimpleNamespace

import pytest

import ftcsim
from ftcsim.studies.reproduce import desk
from helpers import near, reference

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("reproduce")]


@pytest.fixture(scope="module")
def result():
    return ftcsim.reproduce(trials=1_000)


def rows(result, study):
    return {row["figure"]: row for row in result.data["studies"][study]["rows"]}


def test_every_difference_is_explained(result):
    assert result.passed and result.html().count("<svg") == 16
    years = rows(result, "protection")["Mean time between forced outages (years)"]
    assert (years["printed"], round(years["exact"], 2), years["status"]) == (
        "311.4",
        312.15,
        "first-order approximation",
    )
    assert [row["status"] for row in rows(result, "governor").values() if row["printed"]] == [
        "reproduced"
    ] * 5
    assert [row["status"] for row in rows(result, "software").values() if row["printed"]] == [
        "error in print"
    ] * 3
    assert round(rows(result, "governor")["Phase margin, published gains (degrees)"]["exact"]) == 23


def test_the_heated_tank_meets_its_three_hazards(result):
    assert [row["status"] for row in rows(result, "heated_tank").values()] == ["reproduced"] * 3
    found = rows(ftcsim.reproduce("heated_tank", trials=60_000), "heated_tank").values()
    for row, published in zip(found, (0.082, 0.435, 0.202), strict=True):
        assert near(SimpleNamespace(**row), published)


def test_ko_and_chois_tables(result):
    cells, found = (
        reference("ko_choi_tables.csv"),
        [row for row in rows(result, "mds").values() if "swapped" in row],
    )

    def key(row):
        return (
            row["figure"].split(",")[0],
            row["printed"],
            round(row["exact"], 6),
            round(row["swapped"]["exact"], 6),
        )

    assert Counter(map(key, found)) == Counter(
        (
            f"Table {cell['table']}: {cell['measure']}({cell['years']})",
            cell["printed"],
            float(cell["with_stated_rates"]),
            float(cell["with_swapped_rates"]),
        )
        for cell in cells
    )
    kinds = Counter(
        "stated" if row["status"] == "reproduced" else "swapped" if "swapped" in row["reason"] else "neither"
        for row in found
    )
    assert kinds == Counter(cell["printed_matches"].replace("both", "stated") for cell in cells)


def test_an_unexplained_difference_exits_1(cli, monkeypatch):
    read = desk.tomllib.loads
    monkeypatch.setattr(
        desk.tomllib, "loads", lambda text: read(text.replace('"0.86" = "1.8"', '"0.86" = "1.9"'))
    )
    status, out, _ = cli("reproduce", "governor", "--trials", 20_000)
    assert status == 1 and "1 figure is UNEXPLAINED" in out
