"""What campaigns and missions say: their badges, their length in a terminal, and their abbreviations."""

import copy
import html
import re

import pytest

import ftcsim
from ftcsim.loop.drivers.chain.states import Ailing, Detail, Status, UpState
from ftcsim.report import abbreviations
from ftcsim.studies.closed_loop.chain.plain_words import state_words
from helpers import ROOT, chain

STORED = ROOT / "tests" / "stored"
MISSION = STORED / "format_1_0.2_loops" / "mission_chain.json"
CAMPAIGN = STORED / "format_1_0.2_loops" / "campaign.json"
SCREEN = 42  # lines


def mission_with(unsafety, verdict):
    data = copy.deepcopy(ftcsim.load_result(MISSION).data)
    data["measures"]["unsafety"] |= {"estimate": unsafety, "high": unsafety + 0.003}
    for figure in data["measures"].values():
        if "verdict" in figure:
            figure["verdict"] = "agrees"
    return ftcsim.Result(data | {"verdict": verdict, "version": ftcsim.__version__, "warnings": []})


@pytest.mark.slow
def test_figures_that_agree_do_not_make_a_mission_safe():
    result = mission_with(0.065, "agrees")
    assert result._page.badges == [("unsafe in 6.5% of missions", "bad"), ("figures agree", "plain")]
    assert 'class="verdict bad"' in result.html()


def test_agreement_does_not_hide_that_safety_could_not_be_compared():
    result = mission_with(0, "agrees")
    result.data["measures"]["unsafety"]["verdict"] = "inconclusive"
    assert result._page.badges[1].text == "figures agree, where they can be compared"


def test_a_headline_of_hazards_tells_of_unsafe_ends_that_reached_none():
    data = ftcsim.load_result(STORED / "format_1_0.3_loops" / "mission.json").data
    for cause in ("failed_on_demand", "deviation", "undecided"):
        data["outages_per_h"][cause]["estimate"] = 0.0
    assert "unsafe end" not in ftcsim.Result(data)._page.verdict
    data["outages_per_h"]["deviation"]["estimate"] = 1e-6
    assert "unsafe end, with a hazard or without" in ftcsim.Result(data)._page.verdict


def test_figures_that_disagree_do_not_make_a_mission_unsafe():
    assert mission_with(0, "disagrees")._page.badges == [
        ("no unsafe end seen: at most 0.3% of missions", "plain"),
        ("figures disagree", "warn"),
    ]


@pytest.mark.parametrize("path", [MISSION, CAMPAIGN], ids=["mission", "campaign"])
def test_the_terminal_has_one_screen_with_the_warnings_first_and_full_has_the_rest(path, cli):
    _, brief, _ = cli("report", path)
    _, full, _ = cli("report", path, "--full")
    assert len(brief.splitlines()) <= SCREEN
    assert brief.count("Warning:") == brief.split("\n\n")[0].count("Warning:") == full.count("Warning:")
    assert "--full" in brief
    tables = [table for table in ftcsim.load_result(path)._page.tables if table.rows]
    assert [table.title for table in tables if f"{table.title}\n" not in full] == []
    assert [row for table in tables for row in table.rows if row[-1] not in full] == []


def test_a_measure_that_disagrees_is_never_left_out_of_the_terminal():
    result = mission_with(0.065, "disagrees")
    result.data["measures"]["unavailability"]["verdict"] = "disagrees"
    assert re.search(r"^  unavailability .* disagrees", str(result), re.MULTILINE)


def test_one_of_a_kind_is_no_plural():
    mix = {"rates": {"cpu": "1/h"}, "kinds": ["stuck"], "values": {"stuck": 0.5}}
    scenario = {"controller": "tmr", "random_faults": mix | {"kinds": ["bias"], "values": {"bias": 1e-6}}}
    text = ftcsim.mission(scenario, time="5 h", trials=1, coverage_trials=1, chain=False).text(full=True)
    assert "Warning: 1 mission carried a hidden fault" in text
    assert re.findall(r"(?<![\d.,-])1 (?:missions|trials|faults)", text) == []


def test_a_state_that_only_counts_is_told_in_plain_words():
    state = UpState(Detail.COUNTS, (Ailing("", Status.HIDDEN), Ailing("", Status.OUT, 2)))
    assert state_words(state) == "one unit has a hidden fault, and two are out of service"


def test_no_two_states_have_the_same_words():
    states = {
        UpState(detail, ailing, has_trace=has_trace)
        for detail, name in ((Detail.UNITS, "cpu.A"), (Detail.GROUPS, "cpu"), (Detail.COUNTS, ""))
        for ailing in [(), *((Ailing(name, status, number),) for status in Status for number in (1, 2))]
        for has_trace in (False, detail != Detail.COUNTS)
    }
    assert len({state_words(state) for state in states}) == len(states)


@pytest.mark.parametrize(
    ("text", "shorts"),
    [
        ("sib2.A took over", ["SIB"]),
        ("pfh_per_h of a 2oo3", ["1oo2, 2oo3", "PFH"]),
        ("PFDavg", ["PFDavg"]),
        ("from a rapid, possible ratio. A dual value FITS", []),
    ],
)
def test_an_abbreviation_is_found_only_as_a_word(text, shorts):
    assert [each.short for each in abbreviations.used_in(text)] == shorts


def test_the_terminal_explains_what_it_prints_and_nothing_else():
    closing = str(ftcsim.run("dual_mlc_halt")).split("\n\n")[-1]
    assert closing == "Abbreviations: MLC = multi-loop controller, a processor."


SHOUTED = {"NOT", "NO", "DISAGREES", "DISAGREE", "FAILED", "UNSTABLE", "UNEXPLAINED", "COUNTED", "USED"}
SHOUTED |= {"MANUAL", "AUTO", "TRIPPED", "NAME"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        lambda: ftcsim.run("protection_spurious"),
        lambda: ftcsim.run("dual_cross_backup"),
        lambda: ftcsim.campaign("dual_study", trials=100),
        lambda: ftcsim.load_result(MISSION),
        lambda: ftcsim.analyze("safety_function", curves=True),
        lambda: ftcsim.explain("trip_1oo2"),
        lambda: ftcsim.fit("control_rod"),
    ],
)
def test_a_report_explains_every_word_in_capitals(study):
    result = study()
    markup = re.sub(r"<(script|style|pre)\b.*?</\1>", " ", result.html(), flags=re.DOTALL)
    text = html.unescape(re.sub(r"<[^>]*>", " ", markup))
    explained = " ".join(short for short, _ in abbreviations.table_for(result._page).rows)
    assert "Abbreviations" in text
    assert {word for word in re.findall(r"\b[A-Z]{2,}", text) if word not in explained} - SHOUTED == set()


@pytest.mark.parametrize("is_from_this_release", [True, False])
def test_a_measured_chains_figures_are_not_called_exact(is_from_this_release):
    if is_from_this_release:
        model = chain([("up", "down", 1e-3)], ["down"])
        model["chains"]["c"]["measured"] = True
    else:
        model = STORED / "format_1_0.2_loops" / "chain.toml"
    text = " ".join(str(ftcsim.analyze(model, measures="unreliability")).split())
    assert "exact" not in text.lower()
    assert "by the measured chain" in text
    assert "measured by sampling" in text


def test_a_sweep_says_that_its_chain_was_measured():
    swept = ftcsim.sweep(STORED / "format_1_0.2_loops" / "chain.toml", vary={"time": "1 h,2 h"})
    assert "measured by sampling" in str(swept)


def test_figures_on_measured_coverages_are_not_called_exact(tmp_path):
    (tmp_path / "model.toml").write_text(ftcsim.campaign("tmr_study", trials=50).data["model_file"], "utf-8")
    assert "with the measured coverages" in ftcsim.analyze(tmp_path / "model.toml")._page.verdict


def test_a_chain_that_was_written_out_is_exact():
    assert "exact" in ftcsim.analyze(chain([("up", "down", 1e-3)], ["down"]))._page.verdict


def test_a_stored_chain_that_says_it_was_measured_gives_the_curve_of_its_mission():
    folder = STORED / "format_1_0.3_words"
    then = ftcsim.load_result(folder / "mission.json").curves
    now = ftcsim.analyze(folder / "chain.toml", time=f"{then['time_h'][9]} h", overrides={"title": "Renamed"})
    assert now.data["model"]["measured"] == "chain"
    assert now.measures["unsafety"].exact == pytest.approx(then["unsafety_exact"][9], rel=1e-7)


def test_a_report_explains_the_units_that_only_its_diagram_shows():
    explained = [short for short, _ in abbreviations.table_for(ftcsim.run("dual_study")._page).rows]
    assert {"MLC", "SIB", "STB"} <= set(explained)
