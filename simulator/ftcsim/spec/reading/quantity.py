"""Arithmetic on numbers, units and parameters, with the units checked.

Values are exact fractions of an hour, so every spelling of a time gives the same float.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ftcsim.errors import InputError, choose_from
from ftcsim.spec import limits
from ftcsim.spec.reading.tokens import Tokens

NUMBER, TIME, RATE = 0, 1, -1
HOURS_PER_YEAR = 8760
SMALLEST, LARGEST = Fraction(limits.SMALLEST), Fraction(limits.LARGEST)


@dataclass(frozen=True)
class Quantity:
    value: Fraction
    dimension: int = NUMBER  # the power of time


Lookup = Callable[[str], Quantity]

UNITS = {
    spelling: Quantity(Fraction(size), dimension)
    for spellings, size, dimension in (
        ("us μs microsecond microseconds", "1/3600000000", TIME),
        ("ms msec millisecond milliseconds", "1/3600000", TIME),
        ("s sec secs second seconds 초", "1/3600", TIME),
        ("min mins minute minutes 분", "1/60", TIME),
        ("h hr hrs hour hours 시간", "1", TIME),
        ("d day days 일", "24", TIME),
        ("wk week weeks", "168", TIME),
        ("month months", "730", TIME),
        ("y yr yrs year years 년", "8760", TIME),
        ("fit fits", "1e-9", RATE),
        ("fpmh", "1e-6", RATE),
        ("% percent", "1/100", NUMBER),
    )
    for spelling in spellings.split()
}
FUNCTIONS: dict[str, Callable[[float], float]] = {"exp": math.exp, "ln": math.log, "sqrt": math.sqrt}
RESERVED = {*UNITS, *FUNCTIONS, "per"}

LITERAL = r"(?:[0-9]+(?:[.,][0-9]+)*\.?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf"{LITERAL}|\w+|\*\*|\S")
COMMA_AS_EITHER = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*"})


def no_parameters(name: str) -> Quantity:
    raise InputError(
        f"'{name}' is not a unit; {choose_from(name, ('ms', 's', 'min', 'h', 'd', 'yr', 'FIT'))}"
    )


def evaluate(value: object, lookup: Lookup = no_parameters) -> Quantity:
    """The quantity that a number or a text stands for."""
    if isinstance(value, Quantity):
        return value
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError("must be a number, or a quantity in quotes")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"is {value}; write a finite number")
    text = SUPERSCRIPT.sub(r"^\g<0>", str(value))
    tokens = Tokens(unicodedata.normalize("NFKC", text).translate(SIGNS), TOKEN)
    try:
        result = _Parser(tokens, lookup).sum()
    except ZeroDivisionError:
        raise InputError(f"'{tokens.text}' divides by zero; change the divisor") from None
    except OverflowError:
        raise _out_of_range(tokens.text) from None
    tokens.expect("")
    if result.value and not SMALLEST <= abs(result.value) <= LARGEST:
        raise _out_of_range(tokens.text)
    return result


def exact(value: object, dimension: int, lookup: Lookup = no_parameters) -> Fraction:
    """A value that must have this dimension, in hours or per hour."""
    quantity = evaluate(value, lookup)
    if quantity.dimension == dimension:
        return quantity.value
    if quantity.dimension == NUMBER:
        examples = (
            f'"{value} h" or "{value} s"'
            if dimension == TIME
            else f'"{value}/h", "{value}/yr", "{value} FIT" or "{value}/s"'
        )
        if re.search("[a-df-z_]", str(value), re.IGNORECASE):
            raise InputError(
                f"'{value}' has no unit; give its parameter one, so that it is {_kind(dimension)}"
            )
        raise InputError(f"{value} has no unit; write it in quotes with one, as in {examples}")
    raise InputError(f"'{value}' is {_kind(quantity.dimension)}; write {_kind(dimension)} here")


def duration(value: object, option: str, may_be_zero: bool = False) -> float:
    """A time given outside a file, in hours."""
    try:
        hours = float(exact(value, TIME))
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if hours < 0 or not (hours or may_be_zero):
        raise InputError(f"{option}: must be {'at least' if may_be_zero else 'above'} zero")
    return hours


def spell(quantity: Quantity) -> str:
    """Text that `evaluate` reads back."""
    unit = {NUMBER: "", TIME: " h", RATE: "/h"}.get(quantity.dimension, f" * h^{quantity.dimension}")
    return f"{float(quantity.value):.12g}{unit}"


def _kind(dimension: int) -> str:
    kinds = {NUMBER: "a plain number", TIME: 'a time (as in "8 h")', RATE: 'a rate (as in "1e-4/h")'}
    return kinds.get(dimension, f"a time to the power {dimension}")


def _out_of_range(text: str) -> InputError:
    return InputError(f"'{text}' is out of range; keep it between {limits.SMALLEST:g} and {limits.LARGEST:g}")


def _bounded(value: Fraction, dimension: int) -> Quantity:
    """Long products would otherwise grow without limit."""
    if value.numerator.bit_length() + value.denominator.bit_length() > 900:
        if float(value) == 0:
            raise OverflowError
        value = Fraction(float(value))
    return Quantity(value, dimension)


class _Parser:
    def __init__(self, tokens: Tokens, lookup: Lookup) -> None:
        self.tokens = tokens
        self.lookup = lookup

    def sum(self) -> Quantity:
        total = self.product()
        while self.tokens.peek() in ("+", "-"):
            sign = 1 if self.tokens.take() == "+" else -1
            term = self.product()
            if term.dimension != total.dimension:
                raise InputError(
                    f"'{self.tokens.text}' adds {_kind(term.dimension)} to {_kind(total.dimension)}; "
                    "give both terms the same kind of unit"
                )
            total = _bounded(total.value + sign * term.value, total.dimension)
        return total

    def product(self) -> Quantity:
        result = self.factor()
        while self.tokens.peek().lower() in ("*", "/", "per"):
            power = 1 if self.tokens.take() == "*" else -1
            result = _multiply(result, self.factor(), power)
        return result

    def factor(self) -> Quantity:
        """A unit binds to the number before it: "1/8 h" is one per eight hours."""
        result = self.power()
        if self.tokens.peek().lower() in UNITS:
            result = _multiply(result, self.power(), 1)
        elif self.tokens.peek().isalpha() and self.tokens.peek().lower() != "per":
            no_parameters(self.tokens.peek())
        return result

    def power(self) -> Quantity:
        with self.tokens.nested():
            if self.tokens.accept("-"):
                negated = self.power()
                return Quantity(-negated.value, negated.dimension)
            self.tokens.accept("+")
            base = self.atom()
            return self.raised(base, self.power()) if self.tokens.accept("^", "**") else base

    def raised(self, base: Quantity, exponent: Quantity) -> Quantity:
        if exponent.dimension == NUMBER and exponent.value.denominator == 1 and abs(exponent.value) <= 300:
            return _bounded(base.value ** int(exponent.value), base.dimension * int(exponent.value))
        if exponent.dimension != NUMBER or base.dimension != NUMBER or base.value < 0:
            raise InputError(f"in '{self.tokens.text}', use a whole power, or a positive plain base")
        return Quantity(Fraction(float(base.value) ** float(exponent.value)))

    def atom(self) -> Quantity:
        word = self.tokens.peek()
        if self.tokens.accept("("):
            inner = self.sum()
            self.tokens.expect(")")
            return inner
        if re.fullmatch(LITERAL, word):
            return Quantity(_literal(self.tokens.take()))
        if word.lower() in UNITS:
            return UNITS[self.tokens.take().lower()]
        if word.lower() in FUNCTIONS:
            return self.call(self.tokens.take().lower())
        if word.isidentifier():
            return self.lookup(self.tokens.take())
        raise self.tokens.unexpected("a number or a parameter")

    def call(self, name: str) -> Quantity:
        self.tokens.expect("(")
        argument = self.sum()
        self.tokens.expect(")")
        if argument.dimension != NUMBER:
            raise InputError(f"in '{self.tokens.text}', give {name}() a plain number")
        try:
            return Quantity(Fraction(FUNCTIONS[name](float(argument.value))))
        except ValueError:
            raise InputError(f"in '{self.tokens.text}', give {name}() a positive number") from None


def _multiply(left: Quantity, right: Quantity, power: int) -> Quantity:
    return _bounded(left.value * right.value**power, left.dimension + power * right.dimension)


def _literal(text: str) -> Fraction:
    digits, _, exponent = text.lower().partition("e")
    if len(text) > 80 or abs(int(exponent or 0)) > 300:
        raise OverflowError
    if COMMA_AS_EITHER.fullmatch(digits):
        raise InputError(
            f"the comma in '{text}' could be a decimal point or a thousands mark; "
            f"write {text.replace(',', '.')} or {text.replace(',', '')}"
        )
    if digits.count(",") + digits.count(".") > 1:
        raise InputError(f"'{text}' has several separators; write the number without thousands marks")
    return Fraction(text.replace(",", "."))
