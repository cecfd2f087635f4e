"""The HTML reports, in a real browser."""

import csv

import pytest

import ftcsim
from ftcsim.report.wording import percent
from helpers import HOSTILE, ROOT, fault, group

pytestmark = pytest.mark.xdist_group("browser")


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        lambda: ftcsim.run(
            {
                "title": HOSTILE,
                "description": HOSTILE,
                "controller": "tmr",
                "faults": [fault("cpu.A", "halt")],
            }
        ),
        lambda: ftcsim.validate(
            group(units=1, failure_rate="1e-3/h") | {"title": HOSTILE}, trials=1000, curves=True
        ),
        lambda: ftcsim.campaign("tmr_study", trials=200, overrides={"title": HOSTILE}),
        lambda: ftcsim.mission(
            "simplex_study",
            trials=200,
            coverage_trials=200,
            chain_precision=0.5,
            overrides={"title": HOSTILE},
        ),
        lambda: ftcsim.search("simplex_study", trials=50, overrides={"title": HOSTILE}),
        lambda: ftcsim.sweep("tmr", vary={"title": [HOSTILE, "b"]}),
    ],
)
def test_a_page_has_the_verdict_first_and_keeps_titles_as_text(opened, study):
    result = study()
    page = opened(result)
    assert (
        page.query_selector("h1 + .verdict")
        and page.query_selector("figure svg")
        and page.query_selector("table")
    )
    text = page.inner_text("body")
    assert HOSTILE in text and page.evaluate("window.hacked") is None and not page.query_selector("img")
    for wanted in (
        "Assumptions",
        ftcsim.__version__,
        result.data["inputs"]["files"][0]["sha256"],
        "--seed 1",
    ):
        assert wanted in text
    assert page.evaluate("document.documentElement.scrollWidth") <= 1000


def demo_of(*names, **changes):
    """Stored results as the parts of a demonstration, the last with changes."""
    parts = [ftcsim.load_result(ROOT / f"tests/stored/format_1/{name}.json").data for name in names]
    parts[-1] |= changes
    top = {
        "kind": "demo",
        "title": "Demo",
        "version": "0",
        "notes": [],
        "inputs": {"command": "", "files": []},
    }
    return ftcsim.Result(top | {"parts": parts})


@pytest.mark.parametrize(
    ("verdict", "says", "tone"),
    [("agrees", "1 mission check agrees", "good"), ("disagrees", "1 mission check DISAGREES", "warn")],
)
def test_the_demos_headline_and_tone_follow_its_rows(verdict, says, tone):
    demo = demo_of("run", "run", "mission", verdict=verdict)
    for part in demo.data["parts"]:
        part["version"] = ftcsim.__version__  # a result of an earlier release warns, which sets the tone
    page = demo._page
    assert page.verdict.startswith(f"2 runs ended as expected. {says}")
    assert page.warnings == []
    assert page.tone == tone


@pytest.mark.slow
def test_first_screen_contents_keyboard_phone_and_print(opened):
    page = opened(demo_of("run", "validate", warnings=["Mind the valve."]))

    def folded():
        return page.locator("details:not([open])").count()

    for part in ("main > .verdict", "main > .warning", "main > .picture .screen"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] <= 800, part
    assert page.evaluate("document.documentElement.scrollHeight") < 2800
    of_the_run = ".part .verdict >> nth=0"
    assert not page.is_visible(of_the_run)
    page.focus(".unfold")
    for key in ("Tab", "Tab", "Enter"):  # to the second line of the contents
        page.keyboard.press(key)
    assert page.is_visible(of_the_run)
    page.keyboard.press("Enter")  # the focus has followed the link
    assert not page.is_visible(of_the_run)

    before = folded()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert before > 0 and folded() == 0
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert folded() == before

    page.set_viewport_size({"width": 360, "height": 700})
    page.click(".unfold")
    assert folded() == 0 and page.evaluate("document.documentElement.scrollWidth") <= 360
    ids = page.eval_on_selector_all("[id]", "found => found.map(each => each.id)")
    assert len(ids) == len(set(ids))


def test_a_spreadsheet_takes_names_as_text(tmp_path):
    ftcsim.sweep("tmr", vary={"title": [HOSTILE, "@x", "-1.5"]}).save(tmp_path)
    rows = list(csv.reader((tmp_path / "sweep.csv").read_text("utf-8-sig").splitlines()))
    assert [row[1] for row in rows[1:]] == [f"'{HOSTILE}", "'@x", "-1.5"]


def test_a_title_cannot_command_the_terminal():
    assert "\x1b" not in str(ftcsim.analyze("tmr", overrides={"title": "\x1b[2J"}))


def test_plots_and_notebooks():
    result = ftcsim.run("dual_mlc_halt")
    assert len(result.plot().axes) == 4 and result._repr_html_().startswith("<iframe srcdoc=")


def test_a_warning_stands_under_the_headline_and_the_tone_is_not_good():
    data = ftcsim.run("dual_mlc_halt").data
    assert 'class="verdict good"' in ftcsim.Result(data).html()
    warned = ftcsim.Result(data | {"warnings": ["Mind the valve."]})
    headline = str(warned).partition("\nWarning: Mind the valve.\n")[0]
    assert " ".join(headline.split()) == f"{warned._page.title} {warned._page.verdict}"
    page = warned.html()
    assert page.index('class="verdict warn"') < page.index("Mind the valve.") < page.index("<svg")


def test_a_tiny_share_keeps_its_digits():
    assert percent({"estimate": 2.8e-7, "low": 2.1e-7, "high": 3.7e-7}) == "2.8e-05% (2.1e-05 to 3.7e-05)"
