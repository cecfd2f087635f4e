"""The parser of arithmetic: from text to a tree. Nothing reaches `eval`.

Files hold arithmetic in two places: quantities, such as "1e-4/h * beta", and a plant's equations, such as
"inflow - 0.3 * sqrt(level)". Both follow this grammar, and a `Dialect` holds the little that differs:

    sum     = product, { ("+" | "-"), product }
    product = factor, { ("*" | "/" | "per"), factor }
    factor  = power, [ a power that begins with a unit ]
    power   = "-", power  |  ["+"], atom, [ ("^" | "**"), power ]
    atom    = "(", sum, ")"  |  numeral  |  unit  |  name  |  function, "(", sum, { ",", sum }, ")"

The tree says only how the text is built. What its numerals and names mean is up to the code that takes it.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from ftcsim.errors import InputError, choose_from
from ftcsim.spec.reading.tokens import Tokens

# The signs that word processors put in place of the keyboard's, for `str.translate`.
TYPESET_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*"})
USUAL_UNITS = ("ms", "s", "min", "h", "d", "yr", "FIT")


@dataclass(frozen=True)
class Numeral:
    """A number as it was written, so that no digit is lost."""

    text: str


@dataclass(frozen=True)
class Unit:
    """One of the dialect's units, in lower case."""

    name: str


@dataclass(frozen=True)
class Name:
    """Any other word, such as a parameter or a state."""

    name: str


@dataclass(frozen=True)
class Negation:
    """A minus sign before an operand."""

    operand: "Node"


@dataclass(frozen=True)
class Power:
    """The base raised to the exponent."""

    base: "Node"
    exponent: "Node"


@dataclass(frozen=True)
class Call:
    """One of the dialect's functions, in lower case, with as many arguments as it takes."""

    function: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True)
class Series:
    """A sum or a product, to be worked out from left to right.

    It is flat, so that a sum of a thousand terms is no deeper than a sum of two.
    """

    first: "Node"
    rest: tuple[tuple[str, "Node"], ...]
    """Each further operand, after its operator: +, -, * or /."""


Node = Numeral | Unit | Name | Negation | Power | Call | Series


@dataclass(frozen=True)
class Dialect:
    """The words of one kind of arithmetic."""

    numeral: str
    """The regular expression for a number."""
    functions: Mapping[str, int]
    """How many arguments each function takes."""
    operands: str
    """What may be an operand, in the words of an error message."""
    units: Collection[str] = ()
    """Where there are any, a unit may follow its number, and "per" divides."""
    reserves_functions: bool = False
    """Whether a function's name is a call even where no bracket follows, and so can name nothing else."""

    @cached_property
    def token(self) -> re.Pattern[str]:
        """The pattern that splits a text into its tokens."""
        return re.compile(rf"{self.numeral}|\w+|\*\*|\S")


def parse(text: str, dialect: Dialect) -> Node:
    """Return the tree of a text, or raise an `InputError` that says what to write where it goes wrong."""
    tokens = Tokens(text, dialect.token)
    tree = _Parser(tokens, dialect).sum()
    tokens.expect_end()
    return tree


def not_a_unit(word: str) -> InputError:
    """Return the error for a word that stands where only a unit can."""
    return InputError(f"'{word}' is not a unit; {choose_from(word, USUAL_UNITS)}")


class _Parser:
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, tokens: Tokens, dialect: Dialect) -> None:
        self.tokens = tokens
        self.dialect = dialect

    def sum(self) -> Node:
        first = self.product()
        rest = []
        while self.tokens.peek() in ("+", "-"):
            operator = self.tokens.take()
            rest.append((operator, self.product()))
        return Series(first, tuple(rest)) if rest else first

    def product(self) -> Node:
        first = self.factor()
        rest = []
        while True:
            if self.tokens.accept("*"):
                rest.append(("*", self.factor()))
            elif self.tokens.accept("/") or (self.dialect.units and self.tokens.accept("per")):
                rest.append(("/", self.factor()))
            else:
                return Series(first, tuple(rest)) if rest else first

    def factor(self) -> Node:
        """A unit binds to the number before it: "1/8 h" is one per eight hours."""
        amount = self.power()
        word = self.tokens.peek()
        if word.lower() in self.dialect.units:
            return Series(amount, (("*", self.power()),))
        if self.dialect.units and word.isalpha() and word.lower() != "per":
            raise not_a_unit(word)
        return amount

    def power(self) -> Node:
        with self.tokens.nested():
            if self.tokens.accept("-"):
                return Negation(self.power())
            self.tokens.accept("+")
            base = self.atom()
            if self.tokens.accept("^", "**"):
                return Power(base, self.power())
            return base

    def atom(self) -> Node:
        if self.tokens.accept("("):
            inner = self.sum()
            self.tokens.expect(")")
            return inner
        word = self.tokens.peek()
        if re.fullmatch(self.dialect.numeral, word):
            return Numeral(self.tokens.take())
        if word.lower() in self.dialect.units:
            return Unit(self.tokens.take().lower())
        if not word.isidentifier():
            raise self.tokens.unexpected(self.dialect.operands)
        self.tokens.take()
        is_reserved = self.dialect.reserves_functions and word.lower() in self.dialect.functions
        if is_reserved or self.tokens.peek() == "(":
            return self.call(word)
        return Name(word)

    def call(self, word: str) -> Call:
        function = word.lower()
        if function not in self.dialect.functions:
            raise InputError(f"'{word}' is not a function; {choose_from(word, self.dialect.functions)}")
        self.tokens.expect("(")
        arguments = [self.sum()]
        while len(arguments) < self.dialect.functions[function]:
            self.tokens.expect(",")
            arguments.append(self.sum())
        self.tokens.expect(")")
        return Call(function, tuple(arguments))
