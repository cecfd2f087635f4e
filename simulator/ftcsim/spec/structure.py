"""The `up` expression: which blocks and units must work for the system to work.

Every gate is "at least k of these": `and` needs all of its terms, and `or` needs one.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ftcsim.errors import InputError, choose_from
from ftcsim.spec.tokens import Tokens

TOKEN = re.compile(r"[\w.]+|\S")
KEYWORDS = ("and", "or", "not", "atleast")


@dataclass(frozen=True)
class AtLeast:
    count: int
    terms: tuple["Structure", ...]


@dataclass(frozen=True)
class Not:
    term: "Structure"


Structure = str | bool | AtLeast | Not


def all_of(terms: Iterable[Structure]) -> Structure:
    listed = tuple(terms)
    return listed[0] if len(listed) == 1 else AtLeast(len(listed), listed)


def holds(structure: Structure, values: Mapping[str, Any]) -> Any:
    """Evaluate on booleans, or on arrays of them."""
    if isinstance(structure, AtLeast):
        return sum(holds(term, values) for term in structure.terms) >= structure.count
    if isinstance(structure, Not):
        return holds(structure.term, values) ^ True
    return values[structure] if isinstance(structure, str) else structure


def substitute(structure: Structure, values: Mapping[str, Structure]) -> Structure:
    """Replace some names, and drop whatever that decides."""
    if isinstance(structure, AtLeast):
        terms = [substitute(term, values) for term in structure.terms]
        undecided = tuple(term for term in terms if not isinstance(term, bool))
        count = structure.count - sum(term is True for term in terms)
        if count <= 0 or count > len(undecided):
            return count <= 0
        return undecided[0] if len(undecided) == 1 else AtLeast(count, undecided)
    if isinstance(structure, Not):
        term = substitute(structure.term, values)
        return not term if isinstance(term, bool) else Not(term)
    return values.get(structure, structure) if isinstance(structure, str) else structure


def names(structure: Structure) -> list[str]:
    """In order of first appearance."""
    if isinstance(structure, AtLeast):
        return list(dict.fromkeys(name for term in structure.terms for name in names(term)))
    if isinstance(structure, Not):
        return names(structure.term)
    return [structure] if isinstance(structure, str) else []


def is_monotone(structure: Structure) -> bool:
    """True where no repair can bring the system down."""
    if isinstance(structure, AtLeast):
        return all(map(is_monotone, structure.terms))
    return not isinstance(structure, Not)


def parse(text: str, known: Collection[str]) -> Structure:
    tokens = Tokens(text, TOKEN)

    def any_term() -> Structure:
        terms = [every_term()]
        while tokens.accept("or"):
            terms.append(every_term())
        return terms[0] if len(terms) == 1 else AtLeast(1, tuple(terms))

    def every_term() -> Structure:
        terms = [term()]
        while tokens.accept("and"):
            terms.append(term())
        return all_of(terms)

    def term() -> Structure:
        with tokens.nested():
            if tokens.accept("not"):
                return Not(term())
            if tokens.accept("atleast"):
                return vote()
            if tokens.accept("("):
                inner = any_term()
                tokens.expect(")")
                return inner
            return name()

    def vote() -> Structure:
        tokens.expect("(")
        if not re.fullmatch("[0-9]{1,6}", tokens.peek()):
            raise tokens.unexpected("how many terms must hold")
        count, terms = int(tokens.take()), []
        while tokens.accept(","):
            terms.append(any_term())
        tokens.expect(")")
        if not 1 <= count <= len(terms):
            raise InputError(f"atleast({count}, ...) has {len(terms)} terms; ask for 1 up to that many")
        return AtLeast(count, tuple(terms))

    def name() -> str:
        word = tokens.peek()
        if not word[:1].isalnum() and not word.startswith("_"):
            raise tokens.unexpected("a block or a unit")
        if word in known:
            return tokens.take()
        alike = [each for each in known if each.lower() == word.lower()]
        if len(alike) != 1:
            raise InputError(f"'{word}' is not a block or a unit; {choose_from(word, known)}")
        tokens.take()
        return alike[0]

    structure = any_term()
    tokens.expect("")
    return structure
