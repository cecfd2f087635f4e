"""Whatever a parser is given, it gives a value or an InputError that says something."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ftcsim
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fault_mix import fault_mix
from ftcsim.loop.scenario.tables.trip_tables import ScenarioGroup
from ftcsim.loop.service.plan import service_plan
from ftcsim.spec import bundled
from ftcsim.spec.fault_log.reader import read_fault_log
from ftcsim.spec.model import structure
from ftcsim.spec.model.parts import read_parts
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.lines import key_lines
from ftcsim.spec.reading.quantity import Quantity, evaluate
from ftcsim.studies.verdict import printed_figure


def texts(*pieces):
    return st.one_of(st.text(), st.lists(st.sampled_from(pieces), max_size=14).map("".join))


def value_or_error(function, *arguments):
    try:
        return function(*arguments)
    except ftcsim.InputError as error:
        assert error.problems
        assert all(problem.message for problem in error.problems)
        return None


ARITHMETIC = texts(*"0123456789.,e+-*/^()% ", "h", "yr", "exp", "ln", "per", "99", "²", "1e30")
VALUES = st.recursive(
    st.one_of(
        st.booleans(), st.integers(), st.floats(), ARITHMETIC, st.sampled_from(["mlc", "halt", "1 h", "1/h"])
    ),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["at", "units", "x"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.slow
@settings(max_examples=600)
@given(ARITHMETIC)
def test_quantities(text):
    assert isinstance(value_or_error(evaluate, text), Quantity | None)
    value_or_error(printed_figure, text, "mttf_h")


@settings(max_examples=300)
@given(texts("a", "b.A", " and ", " or ", "not ", "atleast", "(", ")", ",", "2", " "))
def test_structures(text):
    if (parsed := value_or_error(structure.parse, text, ["a", "b.A"])) is not None:
        assert structure.holds(parsed, {"a": True, "b.A": False}) in (True, False)


@settings(max_examples=300)
@given(
    st.binary()
    | texts("faults", "failure_time", "name", "rate (/h)", "end", *',;"\n 019.-', "PK\x03\x04").map(
        lambda text: text.encode(errors="replace")
    )
)
def test_tables_and_documents(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any"
    path.write_bytes(content)
    value_or_error(read_fault_log, path, None, "any")
    value_or_error(read_parts, str(path), Scope({}, Path()))
    value_or_error(ftcsim.load_model, path)


def places(value, path=()):
    """Yield the path of every key and entry in a file."""
    if not isinstance(value, dict | list):
        return
    for key, child in value.items() if isinstance(value, dict) else enumerate(value):
        yield (*path, key)
        yield from places(child, (*path, key))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["model", "scenario"])
@settings(max_examples=400)
@given(data=st.data())
def test_any_value_in_any_place(kind, data):
    table = tomllib.loads(data.draw(st.sampled_from(list(bundled.files(kind).values()))).read_text("utf-8"))
    *parents, last = data.draw(st.sampled_from(list(places(table))))
    holder = table
    for key in parents:
        holder = holder[key]
    holder[last] = data.draw(VALUES)
    value_or_error(ftcsim.load_model if kind == "model" else ftcsim.load_scenario, table)


NAMES = ["pt", "xv", "psv", "cpu", "sensor", "valve", "feed", "p", "load", "power", "bp", "du", "0 h", "0/h"]
TRIP_KEYS = {
    "trips": ["process", "above", "below", "sensors", "logic", "valves", "latch", "deadband", "safety_time"],
    "groups": [*ScenarioGroup.model_fields],
}


@pytest.mark.slow
@settings(max_examples=200)
@given(data=st.data())
def test_any_key_in_a_trip_or_a_group(data):
    table = tomllib.loads(bundled.files("scenario")["vessel_trip"].read_text("utf-8"))
    table["groups"] |= {name: {"failure_rate": "1e-6/h"} for name in ("cpu", "sensor", "valve")}
    part = data.draw(st.sampled_from(list(TRIP_KEYS)))
    holder = table[part][data.draw(st.sampled_from(list(table[part])))]
    name = st.sampled_from(NAMES)
    holder[data.draw(st.sampled_from(TRIP_KEYS[part]))] = data.draw(
        name | st.lists(name, max_size=2) | st.integers(0, 3) | VALUES
    )
    value_or_error(lambda: ftcsim.load_model(table, top="high_pressure"))
    if scenario := value_or_error(ftcsim.load_scenario, table):
        value_or_error(service_plan, scenario)
        value_or_error(fault_mix, scenario, True)
        value_or_error(Blueprint, scenario, 1)


def test_every_bundled_key_is_found_on_its_line():
    for path in [*bundled.files("model").values(), *bundled.files("scenario").values()]:
        text = path.read_text("utf-8")
        lines = key_lines(text)
        for place in places(tomllib.loads(text)):
            line = lines[tuple(key.lower() if isinstance(key, str) else key for key in place)]
            if isinstance(place[-1], str):
                assert place[-1] in text.splitlines()[line - 1], (path, place)


CELLS = texts(*"0123456789-/.:,% =", "2023-", "W", "Jan", " PM", "e", "FIT", "/h", "Total")
HEADINGS = [
    "name",
    "qty",
    "rate (FIT)",
    "dc (%)",
    "faults",
    "CFC",
    "FT",
    "IF",
    "T",
    "date",
    "start",
    "end",
    "hours",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(HEADINGS), min_size=1, max_size=3, unique=True), st.data())
def test_any_cells_under_known_headings(tmp_path_factory, header, data):
    cell = CELLS | st.integers(0, 9).map(str) | st.dates().map(str)
    rows = data.draw(st.lists(st.tuples(*[cell] * len(header)), min_size=1, max_size=3))
    path = tmp_path_factory.getbasetemp() / "cells"
    path.write_bytes("\n".join(map(";".join, [header, *rows])).encode(errors="replace"))
    value_or_error(read_fault_log, path, None, "cells")
    value_or_error(read_parts, str(path), Scope({}, Path()))


@settings(max_examples=200)
@given(texts(*"+-*/^(), 019.", "x", "u", "load", "e", "sqrt(", "ln(", "max(", "exp(", "1e308", "**"))
def test_equations(text):
    loop = {"process": "x", "valve": "u", "setpoint": 1, "pid": {"kp": 0.5, "ti": "2 s"}}
    plant = {"states": {"x": 1}, "derivatives": {"x": f"2*u - x + 0.01*({text})"}}
    table = {"controller": "simplex", "duration": "1 s", "plant": plant, "loops": [loop]}
    if result := value_or_error(ftcsim.run, table):
        assert result.outcome == "nominal"
