"""Which definition a name refers to. The figures are also those of SCRAM 0.16.2."""

import pytest

import ftcsim
from helpers import exact, refusal, relative
from open_psa import basic, events, named, tag, tree

Q = "unavailability"
PRIVATE_PUMP = named("define-basic-event", "pump", 0.001, role="private")


def with_inner_gate(folder, formula, *definitions):
    """The top event is the gate `inner` of a component, or the fault tree's own `pump`."""
    component = named("define-component", "Inner", named("define-gate", "inner", formula))
    return tree(folder, tag("or", *events(["inner", "pump"])), component, *definitions)


def add_model_data(path, *definitions):
    data = tag("model-data", *definitions)
    path.write_text(path.read_text().replace("</opsa-mef>", f"{data}</opsa-mef>"))
    return path


def test_a_nested_component_sees_the_public_event_and_not_the_private_one(tmp_path):
    path = with_inner_gate(tmp_path, named("event", "pump"), PRIVATE_PUMP)
    assert exact(add_model_data(path, *basic(pump=0.2)), Q) == relative(1 - 0.999 * 0.8)


def test_a_nested_component_sees_the_public_parameter_and_not_the_private_one(tmp_path):
    chance = named("parameter", "q")
    component = named("define-component", "Inner", *basic(valve=chance))
    private = named("define-parameter", "q", 1e-4, role="private")
    path = tree(tmp_path, tag("or", *events(["logic", "valve"])), component, private, *basic(logic=chance))
    assert exact(add_model_data(path, named("define-parameter", "q", 0.05)), Q) == relative(0.050095)


@pytest.mark.parametrize("kind", ["event", "basic-event"])
def test_a_private_name_of_another_container_is_refused_with_its_path(kind, tmp_path):
    path = with_inner_gate(tmp_path, named(kind, "pump"), PRIVATE_PUMP)
    assert "is private to another container; write its path, 'FT.pump'" in refusal(ftcsim.analyze, path)


def test_a_path_reaches_a_private_name(tmp_path):
    assert exact(with_inner_gate(tmp_path, named("event", "FT.pump"), PRIVATE_PUMP), Q) == relative(0.001)


def test_a_private_group_has_members_of_its_own(tmp_path):
    members = tag("members", named("basic-event", "a"), named("basic-event", "b"))
    parts = [members, tag("distribution", 0.1), tag("factor", 0.5)]
    group = named("define-CCF-group", "G", *parts, model="beta-factor")
    component = named("define-component", "C", group, role="private")
    path = tree(tmp_path, tag("and", *events(["a", "C.a"])), component, *basic(a=0.3))
    assert exact(path, Q) == relative(0.3 * (1 - 0.95**2))
