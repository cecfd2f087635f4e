"""Arithmetic on numbers, units and parameters, with the units checked.

Time is the only dimension, so a quantity is a value and a power of time: 0 for a plain number, 1 for a time
and -1 for a rate. Values are exact fractions of an hour, so every spelling of a time gives the same float.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ftcsim.errors import InputError
from ftcsim.spec import limits
from ftcsim.spec.reading import arithmetic
from ftcsim.spec.reading.arithmetic import Call, Name, Negation, Node, Numeral, Power, Series, Unit
from ftcsim.spec.reading.tokens import abridged

NUMBER, TIME, RATE = 0, 1, -1
HOURS_PER_YEAR = 8760
SECONDS_PER_HOUR = 3600
SMALLEST = Fraction(limits.SMALLEST)
LARGEST = Fraction(limits.LARGEST)

# These keep exact arithmetic quick, whatever a file asks of it.
MOST_EXACT_BITS = 900  # in a fraction. A longer one is rounded to a float
LARGEST_EXACT_EXPONENT = 300
LONGEST_NUMERAL = 80  # characters


@dataclass(frozen=True)
class Quantity:
    """An exact value, in hours to the power `dimension`."""

    value: Fraction
    dimension: int = NUMBER


Lookup = Callable[[str], Quantity]  # gives the value of a parameter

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

# It takes any number of points and commas, so that "1,000.5" is refused as a whole, with a reason.
LITERAL = r"(?:[0-9]+(?:[.,][0-9]+)*\.?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
COMMA_AS_EITHER = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")  # "1,500" is 1.5 in some countries
SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
WITH_ANY_UNIT = re.compile(rf"[-+]?(?>{LITERAL}) ?(?P<unit>(?:°|[^\W\d_])\S*)")  # as "28 bar" or "70°C" is
PART_OF_A_NAME = re.compile("[a-df-z_]", re.IGNORECASE)  # any letter but the e of an exponent

DIALECT = arithmetic.Dialect(
    numeral=LITERAL,
    functions=dict.fromkeys(FUNCTIONS, 1),
    operands="a number or a parameter",
    units=UNITS,
    reserves_functions=True,
)


def no_parameters(name: str) -> Quantity:
    """Refuse every name. This is the `Lookup` for a text that comes from no file."""
    raise arithmetic.not_a_unit(name)


def evaluate(value: object, lookup: Lookup = no_parameters) -> Quantity:
    """Return the quantity that a number or a text stands for."""
    if isinstance(value, Quantity):
        return value
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError("must be a number, or a quantity in quotes")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"is {value}; write a finite number")
    text = _as_typed(str(value))
    tree = arithmetic.parse(text, DIALECT)
    quoted = abridged(text)
    try:
        result = _Evaluator(quoted, lookup).value_of(tree)
    except ZeroDivisionError:
        raise InputError(f"'{quoted}' divides by zero; change the divisor") from None
    except OverflowError:
        raise _out_of_range(quoted) from None
    if result.value != 0 and not SMALLEST <= abs(result.value) <= LARGEST:
        raise _out_of_range(quoted)
    return result


def exact(value: object, dimension: int, lookup: Lookup = no_parameters) -> Fraction:
    """Return a value that must have this dimension: as a plain number, in hours, or per hour."""
    try:
        quantity = evaluate(value, lookup)
    except InputError:
        measured = WITH_ANY_UNIT.fullmatch(_as_typed(str(value)).strip())
        if dimension == NUMBER and measured and measured["unit"].lower() not in UNITS:
            raise InputError(
                f"only a time or a rate has a unit; write a plain number here, without "
                f"'{abridged(measured['unit'])}'. Nothing is converted"
            ) from None
        raise
    if quantity.dimension == dimension:
        return quantity.value
    if quantity.dimension != NUMBER:
        raise InputError(f"'{value}' is {_kind(quantity.dimension)}; write {_kind(dimension)} here")
    if PART_OF_A_NAME.search(str(value)):
        raise InputError(f"'{value}' has no unit; give its parameter one, so that it is {_kind(dimension)}")
    if dimension == TIME:
        examples = f'"{value} h" or "{value} s"'
    else:
        examples = f'"{value}/h", "{value}/yr", "{value} FIT" or "{value}/s"'
    raise InputError(f"{value} has no unit; write it in quotes with one, as in {examples}")


def duration(value: object, option: str, may_be_zero: bool = False) -> float:
    """Return in hours a time that is given outside a file. An error names `option`."""
    try:
        hours = float(exact(value, TIME))
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if may_be_zero and hours < 0:
        raise InputError(f"{option}: must be at least zero")
    if not may_be_zero and hours <= 0:
        raise InputError(f"{option}: must be above zero")
    return hours


def spell(quantity: Quantity) -> str:
    """Return a text that `evaluate` reads back, to twelve digits."""
    unit = {NUMBER: "", TIME: " h", RATE: "/h"}.get(quantity.dimension, f" * h^{quantity.dimension}")
    return f"{float(quantity.value):.12g}{unit}"


def _as_typed(text: str) -> str:
    """Return a typeset text in the keyboard's characters: "1×10⁻⁶" becomes "1*10^-6"."""
    with_carets = SUPERSCRIPT.sub(r"^\g<0>", text)
    return unicodedata.normalize("NFKC", with_carets).translate(arithmetic.TYPESET_SIGNS)


def _kind(dimension: int) -> str:
    kinds = {NUMBER: "a plain number", TIME: 'a time (as in "8 h")', RATE: 'a rate (as in "1e-4/h")'}
    return kinds.get(dimension, f"a time to the power {dimension}")


def _out_of_range(text: str) -> InputError:
    return InputError(f"'{text}' is out of range; keep it between {limits.SMALLEST:g} and {limits.LARGEST:g}")


@dataclass(frozen=True)
class _Evaluator:
    """Works out the tree of one text, which its errors quote."""

    text: str
    lookup: Lookup

    def value_of(self, node: Node) -> Quantity:
        match node:
            case Numeral(text):
                return Quantity(_value_of_numeral(text))
            case Unit(name):
                return UNITS[name]
            case Name(name):
                return self.lookup(name)
            case Negation(operand):
                positive = self.value_of(operand)
                return Quantity(-positive.value, positive.dimension)
            case Power(base, exponent):
                return self.raised(self.value_of(base), self.value_of(exponent))
            case Call(function, arguments):
                return self.called(function, self.value_of(arguments[0]))
            case Series(first, rest):
                result = self.value_of(first)
                for operator, operand in rest:
                    result = self.combined(result, operator, self.value_of(operand))
                return result

    def combined(self, left: Quantity, operator: str, right: Quantity) -> Quantity:
        if operator == "*":
            return _bounded(left.value * right.value, left.dimension + right.dimension)
        if operator == "/":
            return _bounded(left.value / right.value, left.dimension - right.dimension)
        if left.dimension != right.dimension:
            raise InputError(
                f"'{self.text}' adds {_kind(right.dimension)} to {_kind(left.dimension)}; "
                "give both terms the same kind of unit"
            )
        if operator == "+":
            return _bounded(left.value + right.value, left.dimension)
        return _bounded(left.value - right.value, left.dimension)

    def raised(self, base: Quantity, exponent: Quantity) -> Quantity:
        is_whole = exponent.dimension == NUMBER and exponent.value.denominator == 1
        if is_whole and abs(exponent.value) <= LARGEST_EXACT_EXPONENT:
            power = int(exponent.value)
            return _bounded(base.value**power, base.dimension * power)
        if exponent.dimension != NUMBER or base.dimension != NUMBER or base.value < 0:
            raise InputError(f"in '{self.text}', use a whole power, or a positive plain base")
        return Quantity(Fraction(float(base.value) ** float(exponent.value)))

    def called(self, function: str, argument: Quantity) -> Quantity:
        if argument.dimension != NUMBER:
            raise InputError(f"in '{self.text}', give {function}() a plain number")
        try:
            return Quantity(Fraction(FUNCTIONS[function](float(argument.value))))
        except ValueError:
            raise InputError(f"in '{self.text}', give {function}() a positive number") from None


def _bounded(value: Fraction, dimension: int) -> Quantity:
    """Return the quantity, rounded if its fraction is long. Long products would grow without limit."""
    if value.numerator.bit_length() + value.denominator.bit_length() <= MOST_EXACT_BITS:
        return Quantity(value, dimension)
    rounded = float(value)
    if rounded == 0:
        raise OverflowError
    return Quantity(Fraction(rounded), dimension)


def _value_of_numeral(text: str) -> Fraction:
    """A comma is a decimal point, unless it could as well mark thousands."""
    digits, _, exponent = text.lower().partition("e")
    if len(text) > LONGEST_NUMERAL or abs(int(exponent or 0)) > LARGEST_EXACT_EXPONENT:
        raise OverflowError
    if COMMA_AS_EITHER.fullmatch(digits):
        raise InputError(
            f"the comma in '{text}' could be a decimal point or a thousands mark; "
            f"write {text.replace(',', '.')} or {text.replace(',', '')}"
        )
    if digits.count(",") + digits.count(".") > 1:
        raise InputError(f"'{text}' has several separators; write the number without thousands marks")
    return Fraction(text.replace(",", "."))
