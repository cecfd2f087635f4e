"""The `up` expression: which blocks and units must work for the system to work.

Every gate is "at least k of these": `and` needs all of its terms, and `or` needs one.
"""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ftcsim.errors import InputError, choose_from
from ftcsim.spec.reading.tokens import Tokens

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
Known = dict[tuple[Structure, ...], tuple[tuple[Structure, ...], int]]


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


def substitute(
    structure: Structure, values: Mapping[str, Structure], known: Known | None = None
) -> Structure:
    """Replace some names, and drop whatever that decides.

    Calls with the same values may share `known`, so that votes over the same terms are gone through once.
    """
    known = {} if known is None else known
    if isinstance(structure, AtLeast):
        if structure.terms not in known:
            terms = [substitute(term, values, known) for term in structure.terms]
            left = tuple(term for term in terms if not isinstance(term, bool))
            known[structure.terms] = left, sum(term is True for term in terms)
        undecided, holding = known[structure.terms]
        count = structure.count - holding
        if count <= 0 or count > len(undecided):
            return count <= 0
        return undecided[0] if len(undecided) == 1 else AtLeast(count, undecided)
    if isinstance(structure, Not):
        term = substitute(structure.term, values, known)
        return not term if isinstance(term, bool) else Not(term)
    return values.get(structure, structure) if isinstance(structure, str) else structure


def names(structure: Structure) -> list[str]:
    """In order of first appearance."""
    if isinstance(structure, AtLeast):
        return list(dict.fromkeys(name for term in structure.terms for name in names(term)))
    if isinstance(structure, Not):
        return names(structure.term)
    return [structure] if isinstance(structure, str) else []


def conjuncts(structure: Structure) -> Iterator[Structure]:
    """The terms of the outermost `and`."""
    if isinstance(structure, AtLeast) and structure.count == len(structure.terms):
        for term in structure.terms:
            yield from conjuncts(term)
    else:
        yield structure


def is_monotone(structure: Structure) -> bool:
    """True where no repair can bring the system down."""
    if isinstance(structure, AtLeast):
        return all(map(is_monotone, structure.terms))
    return not isinstance(structure, Not)


def spell(structure: Structure, is_inner: bool = False) -> str:
    """Text that `parse` reads back."""
    if isinstance(structure, Not):
        return f"not {spell(structure.term, True)}"
    if not isinstance(structure, AtLeast):
        return str(structure)
    if structure.count not in (1, len(structure.terms)):
        return f"atleast({structure.count}, {', '.join(map(spell, structure.terms))})"
    text = (" or " if structure.count == 1 else " and ").join(spell(term, True) for term in structure.terms)
    return f"({text})" if is_inner else text


def series_parts(structure: Structure, owner: Callable[[str], Hashable]) -> list[Structure]:
    """The parts of the outermost `and` that share no owner of a name."""
    parts: list[tuple[list[Structure], set[Hashable]]] = []
    for term in conjuncts(structure):
        terms, owners = [term], set(map(owner, names(term)))
        for part in [part for part in parts if part[1] & owners]:
            parts.remove(part)
            terms, owners = part[0] + terms, part[1] | owners
        parts.append((terms, owners))
    return [all_of(terms) for terms, _ in parts]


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
    tokens.expect_end()
    return structure
