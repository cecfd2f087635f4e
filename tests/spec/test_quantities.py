from fractions import Fraction

import pytest

import ftcsim
from ftcsim.spec.reading.quantity import NUMBER, RATE, TIME, exact
from helpers import group, refusal


@pytest.mark.parametrize(
    ("dimension", "value", "spellings"),
    [
        (TIME, 8, ["8 h", "8h", "8 Hours", "480 min", "28800 s", "8,0 h", "８ ｈ", "2 * 4 hr", "8시간"]),
        (TIME, 13140, ["1.5 yr", "1,5 years", "18 months", "1 yr + 4380 h"]),
        (
            RATE,
            Fraction(1, 10**6),
            ["1e-6/h", "1.0E-06 /Hr", "1000 FIT", "1 fpmh", "1e-6 per hour", "1×10⁻⁶ h⁻¹"],
        ),
        (RATE, Fraction(1, 17520), ["0.5/yr", "0.5 per year", "1/2 yr", "1/(2 yr)"]),
        (NUMBER, Fraction(1, 20), ["5%", "5 %", 0.05, "0,05", "1 - 0.95", "2^-2 / 5", "8 h * 0.00625/h"]),
        (NUMBER, -4, ["-2^2", "−4", "2 - 3 - 3", "-sqrt(16)"]),
    ],
)
def test_spellings(dimension, value, spellings):
    for spelling in spellings:
        assert exact(spelling, dimension) == value, spelling


@pytest.mark.parametrize(
    ("text", "dimension", "says"),
    [
        (8, TIME, "has no unit"),
        ("1e-4", RATE, "has no unit"),
        ("8 h", RATE, "is a time"),
        ("8 m", TIME, "not a unit"),
        ("1 h + 1", TIME, "same kind of unit"),
        ("1,000 h", TIME, "decimal point or a thousands mark"),
        ("1/0", NUMBER, "divides by zero"),
        ("9^9^9", NUMBER, "out of range"),
        ("1e-400", NUMBER, "out of range"),
        (float("nan"), NUMBER, "finite"),
        (True, NUMBER, "must be a number"),
        ("(" * 500 + "1" + ")" * 500, NUMBER, "nested deeper"),
        ("__import__('os')", NUMBER, "'__import__' is not a function"),
        ("sqrt 4", NUMBER, "write '(' there"),
    ],
)
def test_refusals(text, dimension, says):
    assert says in refusal(exact, text, dimension)


@pytest.mark.parametrize(
    ("text", "unit"), [("28 bar", "bar"), ("70℃", "°C"), ("-2e2mm", "mm"), ("5 m3/h", "m3/h")]
)
def test_a_process_value_with_a_unit_is_told_to_drop_it(text, unit):
    assert f"write a plain number here, without '{unit}'" in refusal(exact, text, NUMBER)


def test_a_long_sum_needs_no_deep_stack():
    assert exact(" + ".join(["1 h"] * 3000), TIME) == 3000


def test_parameters_refer_to_each_other_in_any_order():
    model = group(units="n", failure_rate="rate") | {
        "parameters": {"rate": "1/life", "life": "n * 50 h", "n": 2}
    }
    assert [unit.failure_rate for unit in ftcsim.load_model(model).groups[0].units] == [0.01, 0.01]
    assert ftcsim.load_model(model, overrides={"n": 4}).groups[0].units[3].failure_rate == 0.005


@pytest.mark.parametrize(
    ("parameters", "overrides", "says"),
    [
        ({"a": "b", "b": "a"}, {}, "in terms of itself"),
        ({"a": "1/h", "spare": 1}, {"spare": 2}, "nothing uses this parameter"),
        ({"a": "1/h"}, {"aa": 2}, "--set aa: no such parameter"),
        ({"a": "1/h", "h": 2}, {}, "'h' is a unit"),
        ({"a": "1/h"}, {"groups.g.nede": 2}, "--set groups.g.nede: unknown key; did you mean 'need'"),
    ],
)
def test_parameter_refusals(parameters, overrides, says):
    model = group(units=1, failure_rate="a") | {"parameters": parameters}
    assert says in refusal(ftcsim.load_model, model, overrides=overrides)
