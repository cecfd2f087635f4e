"""Expressions of a plant's states, parsed into a tree of tuples. Nothing here reaches `eval`."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from ftcsim.errors import InputError, choose_from
from ftcsim.spec.reading.fields import Scope
from ftcsim.spec.reading.quantity import SIGNS
from ftcsim.spec.reading.tokens import Tokens

Expression = Any  # a float, a name, or a tuple of an operation and its operands

FUNCTIONS = {**dict.fromkeys(("exp", "ln", "sqrt", "abs", "sin", "cos", "tanh"), 1), "min": 2, "max": 2}
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf"{NUMBER}|\w+|\*\*|\S")
MOST_TERMS = 200  # in one sum or product, which the tree nests


def parse(text: object, scope: Scope) -> Expression:
    """A parameter becomes its value, with any time in seconds."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError("must be an expression in quotes")
    tokens = Tokens(unicodedata.normalize("NFC", str(text)).translate(SIGNS), TOKEN)
    if sum(each in "+-*/" for each in tokens.items) > MOST_TERMS:
        raise InputError(
            f"has more than the limit of {MOST_TERMS} terms; give a part of it a state of its own"
        )
    expression = _sum(tokens, scope)
    tokens.expect("")
    return expression


def names_in(expression: Expression) -> Iterator[str]:
    if isinstance(expression, str):
        yield expression
    for operand in expression[1:] if isinstance(expression, tuple) else ():
        yield from names_in(operand)


def _sum(tokens: Tokens, scope: Scope) -> Expression:
    total = _product(tokens, scope)
    while tokens.peek() in ("+", "-"):
        total = tokens.take(), total, _product(tokens, scope)
    return total


def _product(tokens: Tokens, scope: Scope) -> Expression:
    result = _power(tokens, scope)
    while tokens.peek() in ("*", "/"):
        result = tokens.take(), result, _power(tokens, scope)
    return result


def _power(tokens: Tokens, scope: Scope) -> Expression:
    with tokens.nested():
        if tokens.accept("-"):
            return "*", -1.0, _power(tokens, scope)
        tokens.accept("+")
        base = _atom(tokens, scope)
        return ("^", base, _power(tokens, scope)) if tokens.accept("^", "**") else base


def _atom(tokens: Tokens, scope: Scope) -> Expression:
    word = tokens.peek()
    if tokens.accept("("):
        inner = _sum(tokens, scope)
        tokens.expect(")")
        return inner
    if re.fullmatch(NUMBER, word):
        return float(tokens.take())
    if not word.isidentifier():
        raise tokens.unexpected("a number, a state or a parameter")
    tokens.take()
    if tokens.accept("("):
        if word.lower() not in FUNCTIONS:
            raise InputError(f"'{word}' is not a function; {choose_from(word, FUNCTIONS)}")
        operands = []
        for ending in [","] * (FUNCTIONS[word.lower()] - 1) + [")"]:
            operands.append(_sum(tokens, scope))
            tokens.expect(ending)
        return word.lower(), *operands
    if word not in scope.parameters:
        return word
    value = scope.lookup(word)
    return float(value.value) * 3600.0**value.dimension
