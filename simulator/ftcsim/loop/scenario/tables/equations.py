"""The expressions in a plant's equations, with their parameters filled in.

They have the grammar of any other arithmetic in a file, but no units, so that a state may be called h or s.
"""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ftcsim.errors import InputError
from ftcsim.spec.reading import arithmetic
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.quantity import SECONDS_PER_HOUR

MOST_TERMS = 200  # each one makes an expression a level deeper, and compiling it is recursive

DIALECT = arithmetic.Dialect(
    numeral=r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?",  # with no comma, which separates arguments
    functions={"exp": 1, "ln": 1, "sqrt": 1, "abs": 1, "sin": 1, "cos": 1, "tanh": 1, "min": 2, "max": 2},
    operands="a number, a state or a parameter",
)


class Operation(NamedTuple):
    """One of +, -, *, / and ^ with its two operands, or a function with its arguments."""

    operator: str
    operands: tuple["Expression", ...]


Expression = float | str | Operation  # a str names a state, a valve or the load


def parse(text: object, scope: Scope) -> Expression:
    """Return the expression in a text. Each parameter becomes its value, with any time in seconds."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError("must be an expression in quotes")
    typed = unicodedata.normalize("NFC", str(text)).translate(arithmetic.TYPESET_SIGNS)
    operators = [token for token in DIALECT.token.findall(typed) if token in ("+", "-", "*", "/")]
    if len(operators) > MOST_TERMS:
        raise InputError(
            f"has more than the limit of {MOST_TERMS} terms; give a part of it a state of its own"
        )
    return _expression_of(arithmetic.parse(typed, DIALECT), scope)


def names_in(expression: Expression) -> Iterator[str]:
    """Yield each name in an expression, as often as it occurs."""
    if isinstance(expression, str):
        yield expression
    elif isinstance(expression, Operation):
        for operand in expression.operands:
            yield from names_in(operand)


def substituted(expression: Expression, replacements: Mapping[str, Expression]) -> Expression:
    """Return an expression with some of its names replaced."""
    if isinstance(expression, str):
        return replacements.get(expression, expression)
    if isinstance(expression, Operation):
        operands = tuple(substituted(operand, replacements) for operand in expression.operands)
        return Operation(expression.operator, operands)
    return expression


def _expression_of(node: arithmetic.Node, scope: Scope) -> Expression:
    match node:
        case arithmetic.Numeral(text):
            return float(text)
        case arithmetic.Name(name) | arithmetic.Unit(name):
            if name not in scope.parameters:
                return name
            quantity = scope.lookup(name)
            return float(quantity.value) * float(SECONDS_PER_HOUR) ** quantity.dimension
        case arithmetic.Negation(operand):
            return Operation("*", (-1.0, _expression_of(operand, scope)))
        case arithmetic.Power(base, exponent):
            return Operation("^", (_expression_of(base, scope), _expression_of(exponent, scope)))
        case arithmetic.Call(function, arguments):
            return Operation(function, tuple(_expression_of(argument, scope) for argument in arguments))
        case arithmetic.Series(first, rest):
            result = _expression_of(first, scope)
            for operator, operand in rest:
                result = Operation(operator, (result, _expression_of(operand, scope)))
            return result
