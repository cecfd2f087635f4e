"""One grammar serves quantities and a plant's equations. Only their words differ."""

from pathlib import Path

import pytest

from ftcsim.loop.scenario.tables import equations
from ftcsim.loop.scenario.tables.equations import Operation
from ftcsim.spec.reading import quantity
from ftcsim.spec.reading.arithmetic import Call, Name, Negation, Numeral, Power, Series, Unit, parse
from ftcsim.spec.reading.fields import Scope
from helpers import refusal

A, B, C = Name("a"), Name("b"), Name("c")


@pytest.mark.parametrize("dialect", [quantity.DIALECT, equations.DIALECT], ids=["quantity", "equation"])
@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("a - b + c", Series(A, (("-", B), ("+", C)))),
        ("a - b / c", Series(A, (("-", Series(B, (("/", C),))),))),
        ("(a - b) * c", Series(Series(A, (("-", B),)), (("*", C),))),
        ("-a^b", Negation(Power(A, B))),
        ("a ** b ^ -c", Power(A, Power(B, Negation(C)))),
        ("SQRT(+1.50)", Call("sqrt", (Numeral("1.50"),))),
    ],
)
def test_both_dialects_give_the_same_tree(dialect, text, tree):
    assert parse(text, dialect) == tree


def test_a_unit_binds_tighter_than_a_division():
    eight_hours = Series(Numeral("8"), (("*", Unit("h")),))
    assert parse("a per 8 H", quantity.DIALECT) == Series(A, (("/", eight_hours),))


@pytest.mark.parametrize("word", ["h", "min", "exp", "per"])
def test_a_state_may_have_the_name_of_a_unit_or_a_function(word):
    assert parse(word, equations.DIALECT) == Name(word)


def test_a_comma_in_an_equation_separates_arguments():
    assert parse("min(1,5)", equations.DIALECT) == Call("min", (Numeral("1"), Numeral("5")))


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("8 h", "found 'h'; write an operator or the end"),
        ("a per b", "found 'per'; write an operator or the end"),
        ("max(a)", "found ')'; write ','"),
        ("sin(a, b)", "found ','; write ')'"),
        ("sqr(a)", "did you mean 'sqrt'?"),
    ],
)
def test_what_an_equation_refuses(text, says):
    assert says in refusal(parse, text, equations.DIALECT)


def test_an_equation_takes_its_parameters_in_seconds():
    scope = Scope({"lag": "0.5 h"}, Path())
    assert equations.parse("level / lag", scope) == Operation("/", ("level", 1800.0))
