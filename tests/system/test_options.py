"""The commands declare their options by hand. These tests hold them to the signatures of the API."""

import inspect
from pathlib import Path

import pytest

import ftcsim
from ftcsim.cli.program import COMMANDS
from ftcsim.execution.usual import Usual

# The word that each study needs, if any. `export` calls the API once for each format, and is tested below.
STUDIES = {
    "demo": [],
    "run": ["dual_study"],
    "campaign": ["dual_study"],
    "mission": ["dual_study"],
    "search": ["dual_study"],
    "analyze": ["tmr"],
    "estimate": ["tmr"],
    "validate": ["tmr"],
    "explain": ["tmr"],
    "sweep": ["tmr"],
    "fit": ["control_rod"],
    "reproduce": [],
}
# For an argument whose flag is not simply its name: the words to type, and the value that must arrive.
SPELLINGS = {
    "overrides": (["--set", "title=Other"], {"title": "Other"}),
    "measures": (["--measure", "a", "--measure", "b"], ["a", "b"]),
    "claims": (["--claim", "a=0.10"], {"a": "0.10"}),
    "vary": (["--vary", "a=1,2"], {"a": "1,2"}),
    "client": (["--scheduler", "somewhere"], "somewhere"),
    "checkpoints": (["--out", "folder"], Path("folder")),
    "curves": (["--out", "folder"], True),
    "rows": (["--out", "folder"], True),
    "chain": (["--no-chain"], False),
    "skip_quiet_time": (["--no-skip"], False),
    "trials": (["--trials", "7e3"], 7000),
    "coverage_trials": (["--coverage-trials", "7e3"], 7000),
}
# The parameters of commands that are no argument of the API under that name.
ONLY_ON_THE_COMMAND_LINE = {
    *("as_json", "full", "out", "force", "save_model", "save_scenario"),
    *("context", "no_chain", "no_skip", "replay", "more_files"),
    *("time", "seed", "workers"),  # where they stand for the scenario's duration, or are ignored
}


def keywords_of(function):
    parameters = inspect.signature(getattr(ftcsim, function)).parameters.values()
    return {each.name: each for each in parameters if each.kind is each.KEYWORD_ONLY}


def example(command, parameter):
    """Return the words that set an argument of the API, and the value that it must then have."""
    if (command, parameter.name) == ("sweep", "target"):
        return ["--target", "a=7"], "7"
    if parameter.name in SPELLINGS:
        return SPELLINGS[parameter.name]
    flag = "--" + parameter.name.replace("_", "-")
    if parameter.annotation is bool:
        return [flag], True
    if parameter.annotation in (int, int | None):
        return [flag, "7"], 7
    if parameter.annotation in (float, float | None):
        return [flag, "0.7"], 0.7
    return [flag, "word"], "word"


class Called(Exception):
    """Ends a command at its call of the API."""


@pytest.fixture
def arguments_from(cli, monkeypatch):
    """Runs a command up to its call of the API's function, and gives that call's arguments by name."""
    monkeypatch.setattr("ftcsim.cli.delivery.keep_output_clean", lambda: None)

    def call(command, *words, function=None):
        real = getattr(ftcsim, function or command)

        def record(*positional, **keywords):
            bound = inspect.signature(real).bind(*positional, **keywords)
            bound.apply_defaults()
            raise Called(bound.arguments)

        with monkeypatch.context() as patch, pytest.raises(Called) as called:
            patch.setattr(inspect.getmodule(real), real.__name__, record)
            cli(command, *words)
        return called.value.args[0]

    return call


def test_every_command_is_accounted_for():
    assert set(COMMANDS) - set(STUDIES) == {"live", "export", "list", "new", "schema", "report"}


@pytest.mark.parametrize("command", STUDIES)
def test_every_argument_of_the_api_has_an_option_that_reaches_it(command, arguments_from):
    for name, parameter in keywords_of(command).items():
        words, expected = example(command, parameter)
        arguments = arguments_from(command, *STUDIES[command], *words)
        if (command, name) == ("campaign", "overrides"):  # it loads the scenario first, to check the rates
            assert arguments["scenario"].title == "Other"
        else:
            assert arguments[name] == expected, name
            assert type(arguments[name]) is type(expected), name


@pytest.mark.parametrize("command", STUDIES)
def test_a_command_has_the_defaults_of_the_api(command, arguments_from):
    arguments = arguments_from(command, *STUDIES[command])
    for name, parameter in keywords_of(command).items():
        given = None if arguments[name] == {} else arguments[name]  # no NAME=VALUE pairs
        assert given == parameter.default, name
        assert type(given) is type(parameter.default), name


@pytest.mark.parametrize("command", [*STUDIES, "export"])
def test_a_command_has_no_option_that_the_api_lacks(command):
    in_the_api = set(inspect.signature(getattr(ftcsim, command)).parameters)
    assert set(inspect.signature(COMMANDS[command]).parameters) - in_the_api <= ONLY_ON_THE_COMMAND_LINE


def test_export_passes_on_each_argument_of_the_api(arguments_from):
    assert set(keywords_of("export")) == {"format", "overrides"}
    assert arguments_from("export", "tmr")["format"] == keywords_of("export")["format"].default
    assert arguments_from("export", "tmr", "--format", "dot")["format"] == "dot"
    assert arguments_from("export", "tmr", "--set", "title=Other")["model"].title == "Other"


def test_a_replay_gets_the_options_that_decide_its_trial(arguments_from):
    words = ["dual_study", "--replay", 0, "--grid", "--seed", 7, "--set", "title=Other"]
    arguments = arguments_from("campaign", *words, function="replay")
    assert arguments["trial"] == 0
    assert arguments["grid"] is True
    assert arguments["seed"] == 7
    assert arguments["scenario"].title == "Other"


def test_the_usual_number_of_missions_caps_a_precision_only_if_it_is_typed(arguments_from):
    assert isinstance(arguments_from("mission", "dual_study")["trials"], Usual)
    assert not isinstance(arguments_from("mission", "dual_study", "--trials", 10_000)["trials"], Usual)
