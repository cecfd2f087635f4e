"""The manual's examples run, and its tables list what the code has.

A `toml` block that begins with "# NAME.toml" is saved under that name. In a `console` block, each line
after a command must appear in its output.
"""

import re
import shlex

import pytest

import ftcsim
from ftcsim.loop.scenario.events import KINDS
from ftcsim.spec import limits
from ftcsim.spec.measures import MEANINGS
from ftcsim.spec.outcomes import EVENTS, METHODS, OUTCOMES
from helpers import ROOT

PAGES = {path.name: path for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def blocks(name):
    return re.findall(
        r"^```(toml|xml|console|python)\n(.*?)^```", PAGES[name].read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(name for name in PAGES if blocks(name)))
def test_examples(name, cli, tmp_path):
    names = {}
    for language, text in blocks(name):
        if language in ("toml", "xml"):
            (tmp_path / re.match(r"(?:#|<!--) (\w+\.\w+)", text)[1]).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        for session in text.split("$ ftcsim ")[1:] if language == "console" else ():
            command, *expected = session.splitlines()
            status, out, err = cli(*shlex.split(command))
            assert status == 0, (command, err)
            for line in expected:
                assert " ".join(line.split()) in " ".join(out.split()), (command, out)


def anchors(path):
    """Return the anchors that GitHub gives to a page's headings."""
    prose = re.sub(r"^```.*?^```", "", path.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.+)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links_lead_somewhere(name):
    page = PAGES[name]
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            assert anchor in anchors(target), f"{file}#{anchor}"


@pytest.mark.parametrize(
    ("kind", "pages", "words"),
    [
        ("model", ["models"], list(MEANINGS)),
        (
            "scenario",
            ["scenarios", "controllers", "plants", "campaigns", "missions", "trips", "models"],
            [*KINDS, *OUTCOMES, *EVENTS, *METHODS],
        ),
    ],
)
def test_every_key_and_word_is_in_the_manual(kind, pages, words):
    schema = ftcsim.schema(kind)
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())}
    text = "".join(PAGES[f"{page}.md"].read_text("utf-8") for page in pages)
    quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", text))))
    assert {*keys, *words} - quoted == set()


def test_every_public_name_is_in_the_manual():
    text = PAGES["api.md"].read_text("utf-8")
    assert [name for name in ftcsim.__all__ if not re.search(rf"`{name}\b", text)] == []


def megabytes(size):
    return f"{size / 1e6:g} MB"


@pytest.mark.parametrize(
    ("row", "limit"),
    [
        ("Size of a file", megabytes(limits.FILE_BYTES)),
        ("Size of a workbook, unpacked", megabytes(limits.WORKBOOK_BYTES)),
        ("Depth of nesting in an expression", limits.EXPRESSION_DEPTH),
        ("Points in a sweep", limits.SWEEP_POINTS),
        ("Units", limits.UNITS),
        ("Transitions written out", limits.TRANSITIONS),
        ("States that must be solved as one chain", limits.STATES),
        ("Proof tests within the time", limits.PROOF_TESTS),
        ("Schedules of tests", limits.SCHEDULES),
        ("Distinct common causes", limits.SHOCKS),
        ("Gates, events and expressions in a fault tree", limits.TREE_NODES),
        ("Depth of nesting in a fault tree", limits.XML_DEPTH),
        ("Events in one simulated lifetime", limits.EVENTS),
        ("Samples in a run", limits.SAMPLES),
        ("Faults", limits.FAULTS),
        ("Hazards", limits.HAZARDS),
        ("Loops", limits.LOOPS),
        ("Channels in a vote", limits.CHANNELS),
        ("Order of one transfer function", limits.PLANT_ORDER),
        ("Paths in a plant", limits.PATHS),
        ("States of a plant", limits.PLANT_STATES),
        ("Samples of dead time", limits.DEAD_TIME),
        ("Numbers in a control law's state", limits.LAW_STATE),
        ("Size of an FMU, packed or unpacked", megabytes(limits.FMU_BYTES)),
        ("Files in an FMU", limits.FMU_FILES),
        ("Steps of an FMU in one sample", limits.FMU_STEPS),
        ("Runs in a search", limits.SEARCH_RUNS),
    ],
)
def test_each_limit_stands_in_its_own_row(row, limit):
    section = PAGES["files.md"].read_text("utf-8").partition("## Size limits")[2]
    stated = dict(re.findall(r"^\| (.+) \| (.+) \|$", section, re.MULTILINE))
    assert stated[row].replace(",", "") == str(limit)
