"""The screen that a run's report opens on."""

from itertools import combinations

import numpy as np
import pytest

import ftcsim
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.report.screen.samples import thinned
from helpers import HOSTILE, ROOT, fault, play

pytestmark = pytest.mark.xdist_group("browser")

PROJECTOR = {"width": 1366, "height": 768}
HARDWARE = [
    *({"controller": name} for name in CONTROLLERS),
    {"controller": "voted", "voting": {"channels": 8, "need": 5}},
    {"controller": "tmr", "protection": {"trip_above": 1.1}},
    {"controller": "dual", "protection": {"trip_above": 1.1, "channels": 8, "need": 2}},
]


def corners(node):
    width, height = node["size"]
    return node["x"] - width / 2, node["y"] - height / 2, node["x"] + width / 2, node["y"] + height / 2


def overlap(one, other):
    left, top, right, bottom = corners(one)
    other_left, other_top, other_right, other_bottom = corners(other)
    return left < other_right and other_left < right and top < other_bottom and other_top < bottom


def downstream(diagram, start):
    """Return the boxes that a signal from `start` can reach."""
    ends = [wire["needs"].split()[:2] for wire in diagram["wires"]]
    reached = set()
    while more := {end for source, end in ends if source in {start, *reached}} - reached:
        reached |= more
    return reached


@pytest.mark.parametrize("keys", HARDWARE, ids=str)
def test_a_diagram_is_a_closed_loop_with_a_place_for_every_unit(keys):
    scenario = ftcsim.load_scenario({**keys, "duration": "1 s"})
    diagram = ftcsim.run(scenario).data["diagram"]
    assert set(scenario.units) <= {node["name"] for node in diagram["nodes"]}
    assert {"sensor.A", "station", "valve.A", "plant"} <= downstream(diagram, "plant")
    boxes = [node for node in diagram["nodes"] if node["role"] != "group"]
    assert [
        (one["name"], other["name"]) for one, other in combinations(boxes, 2) if overlap(one, other)
    ] == []
    assert max(corners(node)[2] for node in boxes) <= diagram["width"]


def test_a_trip_is_wired_to_the_valves_that_it_moves_and_a_shared_group_is_in_each_row():
    devices = {"units": 2, "rates": {"du": "100 FIT"}}
    trips = {
        "high": {"above": 1.1, "safety_time": "1 s", "sensors": "plant", "valves": "stop"},
        "low": {"below": 0.9, "safety_time": "1 s", "valves": ["stop", "valve"]},
    }
    diagram = play("dual", trips=trips, groups={"plant": devices, "stop": devices}).data["diagram"]
    names = [node["name"] for node in diagram["nodes"]]
    assert (names.count("stop.A"), names.count("plant")) == (2, 1)
    assert [wire["needs"] for wire in diagram["wires"] if wire["needs"].startswith("stop.*")] == [
        "stop.* plant trip#1",
        "stop.* valve.A trip#2",
        "stop.* plant trip#2",
    ]


def test_each_loop_has_a_diagram_of_its_own_units():
    (second,) = ftcsim.run("wood_berry").data["further_diagrams"]
    assert {"sensor2.A", "mlc.A", "sib2.B", "station2", "valve2.A"} <= downstream(second, "plant")
    assert "sib.A" not in [node["name"] for node in second["nodes"]]


@pytest.mark.slow
def test_the_plot_has_the_trips_and_no_reading_among_its_commands():
    _, process, commands, travels, _ = ftcsim.run("turbine_trip").plot().axes
    assert "overspeed level" in process.get_legend_handles_labels()[1]
    assert commands.get_legend_handles_labels()[1] == ["valve", "cpu.A", "cpu.B", "cpu.C"]
    assert travels.get_legend_handles_labels()[1] == ["stop_valve"]


def test_thinning_keeps_peaks_gaps_votes_and_the_samples_near_an_event():
    times = np.arange(100_000.0)
    signal = np.zeros(len(times))
    signal[[12_345, 23_456, 34_567]] = 7, -7, np.nan
    flag = times == 45_678
    kept = thinned({"time_s": times, "signal": signal}, {"unit": flag}, [56_789], 100, near_events=2)
    wanted = {0, 12_345, 23_456, 34_567, 45_678, *range(56_787, 56_792), 99_999}
    assert wanted <= set(kept["columns"]["time_s"])
    assert len(kept["columns"]["time_s"]) < 250


@pytest.fixture
def shown(opened, monkeypatch):
    """Opens a result's report on a projector, without the plots further down, which are slow to draw."""
    monkeypatch.setattr("ftcsim.report.html._svg", lambda plot, place: "")

    def show(result):
        page = opened(result)
        page.set_viewport_size(PROJECTOR)
        page.reload()
        return page

    return show


def box(page, name, part="state"):
    return page.text_content(f'[data-name="{name}"] > .{part}')


def votes(page, name):
    return [" ".join(row.split()) for row in page.locator(f'[data-name="{name}"] .vote').all_inner_texts()]


def live_wires(page):
    needs = page.eval_on_selector_all(".wire.live", "wires => wires.map(wire => wire.dataset.needs)")
    return {" ".join(each.split()[:2]) for each in needs}


def place(page, selector):
    """Return how far along the trends an element is, from 0 to 1."""
    trends, found = page.locator(".overlay").bounding_box(), page.locator(selector).bounding_box()
    return (found["x"] + found["width"] / 2 - trends["x"]) / trends["width"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "dual_cross_backup",
        "protection_spurious",
        "quad_governor",
        "heated_tank",
        "vessel_trip",
        "turbine_trip",
    ],
)
def test_the_whole_screen_is_in_view_and_legible(shown, name):
    page = shown(ftcsim.run(name))
    for part in (".diagram", ".timeline", ".panel.process", ".panel.readings", ".lanes", ".controls"):
        found = page.locator(part).bounding_box()
        assert found["y"] + found["height"] <= PROJECTOR["height"], part
    assert page.evaluate("document.documentElement.scrollWidth") <= PROJECTOR["width"]
    texts = ".box > :is(.name, .code, .state, .value):not(:empty)"
    cut_off = "all => all.filter(each => each.scrollWidth > each.clientWidth).map(each => each.textContent)"
    assert page.eval_on_selector_all(texts, cut_off) == []
    smallest = "all => Math.min(...all.map(each => parseFloat(getComputedStyle(each).fontSize)))"
    assert page.eval_on_selector_all(texts, smallest) >= 12


@pytest.mark.slow
def test_moving_through_a_switchover_by_keyboard(shown):
    page = shown(ftcsim.run("dual_cross_backup"))

    def states():
        return [box(page, unit) for unit in ("mlc.A", "mlc.B", "sib.A", "sib.B")]

    page.focus(".slider")
    page.keyboard.press("Home")
    assert states() == ["active", "standby", "active", "standby"]
    assert {"mlc.A arbiter", "arbiter sib.A"} <= live_wires(page)
    page.keyboard.press("ArrowRight")
    assert page.text_content(".clock") == "0.05 s"
    page.keyboard.press("End")
    assert states() == ["isolated", "active", "isolated", "active"]
    assert {"mlc.B arbiter", "arbiter sib.B"} <= live_wires(page)
    assert "mlc.A arbiter" not in live_wires(page)
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")  # to the event before
    assert "mlc.B takes over" in page.locator(".timeline .now").last.text_content()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")  # play
    page.wait_for_function("before => document.querySelector('.slider').value > before", arg=41)


@pytest.mark.slow
def test_the_wrong_blame_is_shown_with_the_step_that_caused_it(shown):
    page = shown(ftcsim.run("dual_blind_spot"))
    page.click("text=the setpoint steps to 1.04")
    assert page.text_content(".clock") == "20.00 s"
    assert place(page, ".cursor") == pytest.approx(20 / 60, abs=0.005)
    assert (box(page, "mlc.A"), box(page, "mlc.A", "tag")) == ("active", "stuck")
    assert (box(page, "mlc.B"), box(page, "mlc.B", "tag")) == ("isolated", "healthy")


@pytest.mark.slow
def test_a_voter_shows_who_is_outvoted_and_when_there_is_no_majority(shown):
    page = shown(play("tmr", fault("cpu.B", "stuck", value=0.9), fault("cpu.C", "stuck", 30, value=0.1)))
    page.click("text=cpu.B has a fault")
    assert votes(page, "vote") == ["A 0.500 ✓", "B 0.900 outvoted", "C 0.500 ✓"]
    page.click("text=cpu.C has a fault")
    assert votes(page, "vote") == ["A 0.500 split", "B – out", "C 0.100 split"]
    page.click("text=goes to manual")
    assert box(page, "station") == "MANUAL"
    assert "vote io.A" not in live_wires(page)


@pytest.mark.slow
def test_a_trip_shows_which_channels_voted_and_prints(shown):
    page = shown(ftcsim.run("protection_overspeed"))
    assert [box(page, f"bp.{letter}", "value") for letter in "ABCD"] == ["clear", "clear", "TRIP", "TRIP"]
    assert box(page, "breakers") == "TRIPPED"
    assert page.pdf().startswith(b"%PDF")


@pytest.mark.slow
def test_trips_show_their_names_their_votes_and_their_valves_travel(shown):
    page = shown(ftcsim.run("vessel_trip", overrides={"faults": [fault("xv", "du"), fault("pt.B", "du")]}))
    page.click("text=high_pressure trips")
    assert [box(page, f"pt.{letter}", "value") for letter in "ABC"] == ["TRIP", "20.00", "TRIP"]
    assert (box(page, "trip#1", "name"), box(page, "trip#1")) == ("high_pressure", "TRIPPED")
    assert (box(page, "trip#2", "name"), box(page, "trip#2")) == ("relief", "trips above 32 bar")
    page.focus(".slider")
    page.keyboard.press("End")
    assert box(page, "xv.A", "value") == "0 %"
    assert box(page, "trip#1", "tag") == "missed a demand"
    assert box(page, "trip#2", "tag") == ""
    assert "high_pressure at 26" in page.text_content(".panel.process")
    assert page.locator(".panel.travels [data-column]").count() == 2


@pytest.mark.slow
def test_a_drag_zooms_and_a_click_moves_the_cursor(shown):
    page = shown(ftcsim.run("dual_mlc_halt"))
    trends = page.locator(".overlay").bounding_box()

    def at(share):
        return trends["x"] + share * trends["width"], trends["y"] + 100

    page.mouse.move(*at(15 / 60))
    page.mouse.down()
    page.mouse.move(*at(35 / 60))
    page.mouse.up()
    assert place(page, ".event.fault") == pytest.approx(0.25, abs=0.01)
    page.mouse.click(*at(0.75))
    assert float(page.input_value(".slider")) == pytest.approx(30, abs=0.2)
    page.click(".zoom-out")
    assert place(page, ".event.fault") == pytest.approx(20 / 60, abs=0.01)


@pytest.mark.slow
def test_the_screen_opens_on_the_loop_that_is_struck_and_can_show_another(shown):
    result = ftcsim.run("wood_berry")
    page = shown(result)
    sample = int(np.searchsorted(result.trace["time_s"], 1800))
    assert box(page, "sib2.A") == "isolated"
    assert box(page, "plant", "value") == f"{result.trace['process2'][sample]:.2f} %"
    page.select_option(".loops", index=0)
    assert box(page, "sib.A") == "active"
    assert box(page, "plant", "value") == f"{result.trace['process'][sample]:.2f} %"


@pytest.mark.slow
def test_names_stay_text_and_wild_values_do_no_harm(shown):
    plant = {"numerator": [1], "denominator": [5, 1], "unit": HOSTILE}
    wild = [fault("sensor.A", "bit_flip", bit=62), fault("cpu.A", "bit_flip", 30, bit=62)]
    keys = {"plant": plant, "setpoint": 0.5, "pid": {"kp": 1, "ti": "5 s"}}
    page = shown(play("simplex", *wild, hazards={HOSTILE: "process < 0.4"}, **keys))
    assert HOSTILE in page.text_content(".timeline")
    assert HOSTILE in box(page, "plant", "value")
    assert page.query_selector("img") is None
    assert "NaN" not in page.inner_html(".trends")


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["format_1", "format_1_0.3_loops"])
def test_a_run_of_an_earlier_release_has_a_screen(shown, folder):
    result = ftcsim.load_result(ROOT / "tests" / "stored" / folder / "run.json")
    page = shown(result)
    assert page.locator(".timeline li").count() == len(result.events)
    assert page.is_visible('[data-column="process"]')


@pytest.mark.slow
def test_the_demo_opens_on_its_switchovers(shown):
    validation = ftcsim.load_result(ROOT / "tests/stored/format_1/validate.json").data
    parts = [ftcsim.run("dual_mlc_halt").data, validation, ftcsim.run("tmr_masking").data]
    inputs = {"command": "", "files": []}
    heading = {"kind": "demo", "title": "Demo", "version": "0", "notes": [], "inputs": inputs}
    page = shown(ftcsim.Result(heading | {"parts": parts}))
    assert page.is_visible('[data-name="mlc.B"]')
    page.click("button:has-text('The vote masks a stuck CPU')")
    assert not page.is_visible('[data-name="mlc.B"]')
    assert page.is_visible('#run-2 [data-column="cpu.C"]')
    screen = page.locator("#run-2 .screen").bounding_box()
    assert screen["y"] + screen["height"] <= PROJECTOR["height"]
    assert page.locator("text=The checked figures").bounding_box()["y"] > screen["y"] + screen["height"]
