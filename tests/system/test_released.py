"""A program written against a release keeps working. Never edit the records: add one for each release."""

import json
import re
import shlex

import pytest

import surface
from helpers import ROOT

RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted((ROOT / "tests/released").glob("*.json"))]


@pytest.mark.parametrize("release", RELEASES)
def test_every_call_still_binds(release):
    now = surface.signatures()
    for name, parameters in release["signatures"].items():
        assert {key: now[name].get(key) for key in parameters} == parameters, name
        added = [each for key, each in now[name].items() if key not in parameters]
        assert all("default" in each for each in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_reads_and_defaults_as_it_did(release):
    now = surface.flags()
    for command, flags in release["flags"].items():
        assert {flag: now[command].get(flag) for flag in flags} == flags, command
        assert not any(each["required"] for flag, each in now[command].items() if flag not in flags), command


@pytest.mark.parametrize("command", sorted({each for release in RELEASES for each in release["outputs"]}))
def test_the_exit_status_and_every_json_field(command, cli):
    status, out, _ = cli(*shlex.split(command), "--json")
    now = surface.fields(json.loads(out or "{}"))
    paths = {field.partition(":")[0] for field in now}

    def depends_on_the_trials(field):
        """A list may be empty, a tally names only what happened, and an upper limit may be infinite."""
        path = field.partition(":")[0]
        listed = path[: path.rfind("[]") + 2] if "[]" in path else None
        is_empty = listed and not any(each.startswith(listed) for each in paths)
        return (
            is_empty
            or re.search(r"\.(detected_by|endings)\.", path)
            or re.search(r"\.drawing\.hours\.(?!healthy$)", path)  # the states that happened to matter most
            or (path.endswith(".high") and path in now)
        )

    for then in (release["outputs"][command] for release in RELEASES if command in release["outputs"]):
        lost = [each for each in then["fields"] if not (each in now | paths or depends_on_the_trials(each))]
        assert (status, lost) == (then["status"], [])
