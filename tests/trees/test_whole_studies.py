"""Models as real studies have them: with more than a fault tree, and in more than one file."""

import json

import pytest

import ftcsim
from helpers import exact, refusal, relative
from open_psa import basic, events, named, tag, tree

Q = "unavailability"
BOTH = tag("and", named("basic-event", "a"), named("basic-event", "b"))
CHANCES = basic(a=0.01, b=0.02)


def test_an_event_tree_gets_a_note(tmp_path):
    collected = tag("collect-formula", tag("and", named("gate", "top"), named("basic-event", "late")))
    event_tree = named("define-event-tree", "response", tag("initial-state", collected))
    start = named("define-initiating-event", "upset", **{"event-tree": "response"})
    result = ftcsim.analyze(tree(tmp_path, BOTH, start, event_tree, *CHANCES, *basic(late=0.5)))
    assert result.measures[Q].exact == relative(2e-4)
    assert "Not evaluated: initiating event 'upset'; event tree 'response'." in result.data["notes"][0]
    assert result.data["warnings"] == []


@pytest.mark.parametrize(
    ("expression", "says"),
    [
        (tag("histogram", 0, tag("bin", 1, 1)), "'spare' (<histogram> is not read)"),
        (named("extern-function", "f", 1), "'spare' (<extern-function> is not read)"),
        (named("parameter", "ghost"), "'spare' ('ghost' is not defined)"),
    ],
)
def test_an_unused_definition_that_cannot_be_evaluated_gets_a_note(expression, says, tmp_path):
    result = ftcsim.analyze(tree(tmp_path, BOTH, *CHANCES, named("define-parameter", "spare", expression)))
    assert result.measures[Q].exact == relative(2e-4)
    assert says in result.data["notes"][0]


def test_another_top_event_need_not_be_readable(tmp_path):
    path = tree(tmp_path, BOTH, *CHANCES, named("define-gate", "other", tag("priority-and", *events("ab"))))
    assert ftcsim.analyze(path, top="top").measures[Q].exact == relative(2e-4)
    assert "<priority-and> is not read" in refusal(ftcsim.analyze, path, top="other")


def substitution(name):
    return named("define-substitution", "S", tag("hypothesis", named("basic-event", name)))


def phases(name):
    setting = named("set-house-event", name, tag("constant", value="true"))
    return named("define-alignment", "A", named("define-phase", "outage", setting))


@pytest.mark.parametrize(("modifier", "used", "unused"), [(substitution, "a", "c"), (phases, "on", "off")])
def test_what_would_change_the_top_event_is_not_passed_over(modifier, used, unused, tmp_path):
    def model(name):
        switches = [named("define-house-event", each) for each in ("on", "off")]
        formula = tag("or", BOTH, named("event", "on"))
        return tree(tmp_path, formula, *CHANCES, *basic(c=0.1), *switches, modifier(name))

    assert f"bears on '{used}'" in refusal(ftcsim.analyze, model(used))
    assert exact(model(unused), Q) == relative(2e-4)


def write(path, *contents, root="opsa-mef"):
    path.parent.mkdir(exist_ok=True)
    path.write_text(tag(root, *contents), "utf-8")
    return path


def test_files_that_are_given_together_are_one_model(tmp_path):
    logic, data = tree(tmp_path, BOTH), write(tmp_path / "data.xml", tag("model-data", *CHANCES))
    assert exact([logic, data], Q) == relative(2e-4)
    assert exact([data, logic], Q) == relative(2e-4)
    assert exact(ftcsim.load_model([logic, data]), Q, a=0.5) == relative(0.01)


@pytest.mark.parametrize("command", ["analyze", "explain", "estimate", "validate"])
def test_a_command_takes_several_files_and_records_them(command, cli, tmp_path):
    tree(tmp_path, BOTH)
    write(tmp_path / "data.xml", *CHANCES)
    status, out, _ = cli(command, "tree.xml", "data.xml", "--workers", 1, "--json")
    inputs = json.loads(out)["inputs"]
    assert status == 0
    assert inputs["command"].startswith(f"ftcsim {command} tree.xml data.xml ")
    assert [each["name"] for each in inputs["files"]] == ["tree.xml", "data.xml"]


def test_an_empty_file_is_named(tmp_path):
    (tmp_path / "data.xml").write_text("\n")
    assert "data.xml: is empty" in refusal(ftcsim.analyze, [tree(tmp_path, BOTH), tmp_path / "data.xml"])


def test_only_fault_trees_are_joined(tmp_path):
    assert "only the .xml files of a fault tree" in refusal(ftcsim.analyze, [tree(tmp_path, BOTH), "tmr"])


@pytest.mark.parametrize(
    "include",
    [
        tag("include", file="data/events.xml"),
        tag("include", file="data\\events.xml"),
        tag("xi:include", href="data/events.xml", xpointer="xpointer(/opsa-mef/*)"),
    ],
)
def test_an_include_is_relative_to_the_file_that_holds_it(include, tmp_path):
    write(tmp_path / "data/events.xml", *basic(a=0.01), tag("include", file="more.xml"))
    write(tmp_path / "data/more.xml", *basic(b=0.02), root="model-data")
    assert exact(tree(tmp_path, BOTH, include), Q) == relative(2e-4)


def test_a_file_counts_once_in_each_container(tmp_path):
    write(tmp_path / "train.xml", *basic(pump=0.1))
    include = tag("include", file="train.xml")
    trains = [named("define-component", name, include, include, role="private") for name in "AB"]
    result = ftcsim.analyze(tree(tmp_path, tag("and", *events(["A.pump", "B.pump"])), *trains))
    assert result.measures[Q].exact == relative(0.01)
    assert result.data["warnings"] == []


def test_messages_name_the_file_of_the_definition(tmp_path):
    logic = tree(tmp_path, BOTH, *basic(a=0.3))
    data = write(tmp_path / "data.xml", *CHANCES)
    assert f"line 1 of {data} counts" in ftcsim.analyze([logic, data]).data["warnings"][0]
    write(data, *basic(a=0.1, b=2))
    assert f"{data}:2: b: the probability" in refusal(ftcsim.analyze, [logic, data])


def test_includes_that_never_end_are_refused(tmp_path):
    path = tree(tmp_path, BOTH, *CHANCES, tag("include", file="0.xml"))
    write(tmp_path / "0.xml", tag("include", file="tree.xml"))
    assert "would include itself" in refusal(ftcsim.analyze, path)
    for number in range(30):  # each doubles the model
        include = tag("include", file=f"{number + 1}.xml")
        write(tmp_path / f"{number}.xml", *(named("define-component", name, include) for name in "AB"))
    write(tmp_path / "30.xml")
    assert "joined from more than the limit" in refusal(ftcsim.analyze, path)


POWER_OR_BOTH = tag("or", BOTH, named("event", "power", type="basic-event"))
DECLARED = [named("define-basic-event", name) for name in ("a", "b", "power")]


@pytest.mark.parametrize("definitions", [DECLARED, [], CHANCES])
def test_cut_sets_need_no_probabilities(definitions, tmp_path):
    ftcsim.explain(tree(tmp_path, POWER_OR_BOTH, *definitions)).save(tmp_path / "out")
    result = ftcsim.load_result(tmp_path / "out")
    assert result.data["cut_sets"] == [
        {"units": ["power"], "probability": None},
        {"units": ["a", "b"], "probability": None},
    ]
    assert result.data["measures"][Q]["exact"] is None
    assert "The top event has 2 minimal cut sets." in str(result)
    assert "power, so there is no figure" in result.data["warnings"][0]


@pytest.mark.parametrize(
    "words",
    [
        ["analyze"],
        ["estimate"],
        ["validate"],
        ["sweep", "--vary", "a=0.1,0.2"],
        ["sweep", "--vary", "a=0.1,0.2", "--trials", 9],
    ],
)
def test_a_figure_needs_every_probability(words, cli, tmp_path):
    tree(tmp_path, POWER_OR_BOTH, *CHANCES, *basic(powers=0.1))
    status, _, err = cli(words[0], "tree.xml", *words[1:], "--workers", 1)
    assert status == 2
    assert "'power' is not defined; define it, or give the file that does, or write 'powers'" in " ".join(
        err.split()
    )


def test_a_missing_probability_can_be_set(tmp_path):
    assert exact(tree(tmp_path, POWER_OR_BOTH, *CHANCES), Q, power=0.5) == relative(0.5001)
