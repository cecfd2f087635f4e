"""Models as real studies have them: with more than a fault tree, and in more than one file."""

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
