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


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links_lead_somewhere(name):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", PAGES[name].read_text("utf-8")):
        assert (PAGES[name].parent / target).exists(), target


@pytest.mark.parametrize(
    ("kind", "pages", "words"),
    [
        ("model", ["models"], list(MEANINGS)),
        ("scenario", ["scenarios", "controllers", "plants", "campaigns"], [*KINDS, *OUTCOMES, *EVENTS, *METHODS]),
    ],
)
def test_every_key_and_word_is_in_the_manual(kind, pages, words):
    schema = ftcsim.schema(kind)
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())}
    text = "".join(PAGES[f"{page}.md"].read_text("utf-8") for page in pages)
    quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", text))))
    assert {*keys, *words} - quoted == set()


def test_the_api_and_the_limits_are_in_the_manual():
    assert [name for name in ftcsim.__all__ if f"`{name}" not in PAGES["api.md"].read_text("utf-8")] == []
    text = PAGES["files.md"].read_text("utf-8")
    for limit in (
        "UNITS",
        "STATES",
        "PROOF_TESTS",
        "SAMPLES",
        "EXPRESSION_DEPTH",
        "TRANSITIONS",
        "FAULTS",
        "SWEEP_POINTS",
        "LOOPS",
        "PATHS",
        "PLANT_STATES",
        "DEAD_TIME",
        "SEARCH_RUNS",
    ):
        assert f"| {getattr(limits, limit):,} |" in text, limit
