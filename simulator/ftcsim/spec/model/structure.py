"""The `up` expression: which blocks and units must work for the system to work.

Every gate is "at least k of these": `and` needs all of its terms, and `or` needs one.
"""

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ftcsim.errors import InputError, choose_from
from ftcsim.spec.reading.tokens import Tokens

TOKEN = re.compile(r"[\w.]+|\S")
KEYWORDS = ("and", "or", "not", "atleast")


@dataclass(frozen=True)
class AtLeast:
    """Holds where at least `count` of its terms do."""

    count: int
    terms: tuple["Structure", ...]


@dataclass(frozen=True)
class Not:
    """Holds where its term does not."""

    term: "Structure"


Structure = str | bool | AtLeast | Not  # a str names a block or a unit


class _Remainder(NamedTuple):
    """What a substitution leaves of a gate's terms."""

    undecided: tuple[Structure, ...]
    holding: int  # how many of the others became true


Known = dict[tuple[Structure, ...], _Remainder]


def all_of(terms: Iterable[Structure]) -> Structure:
    """Return the `and` of some terms."""
    listed = tuple(terms)
    return listed[0] if len(listed) == 1 else AtLeast(len(listed), listed)


def holds(structure: Structure, values: Mapping[str, Any]) -> Any:
    """Evaluate a structure, given a truth value or an array of them for each name."""
    if isinstance(structure, AtLeast):
        return sum(holds(term, values) for term in structure.terms) >= structure.count
    if isinstance(structure, Not):
        return holds(structure.term, values) ^ True  # `not` fails on an array, and ~ on a bool
    return values[structure] if isinstance(structure, str) else structure


def substitute(
    structure: Structure, values: Mapping[str, Structure], known: Known | None = None
) -> Structure:
    """Replace some names, and drop whatever that decides.

    Calls with the same values may share `known`, so that votes over the same terms are gone through once.
    """
    if known is None:
        known = {}
    if isinstance(structure, AtLeast):
        if structure.terms not in known:
            terms = [substitute(term, values, known) for term in structure.terms]
            known[structure.terms] = _Remainder(
                undecided=tuple(term for term in terms if not isinstance(term, bool)),
                holding=sum(1 for term in terms if term is True),
            )
        undecided, holding = known[structure.terms]
        count = structure.count - holding
        if count <= 0:
            return True
        if count > len(undecided):
            return False
        return undecided[0] if len(undecided) == 1 else AtLeast(count, undecided)
    if isinstance(structure, Not):
        term = substitute(structure.term, values, known)
        return not term if isinstance(term, bool) else Not(term)
    return values.get(structure, structure) if isinstance(structure, str) else structure


def names(structure: Structure) -> list[str]:
    """Return the blocks and units in a structure, in order of first appearance."""
    if isinstance(structure, AtLeast):
        return list(dict.fromkeys(name for term in structure.terms for name in names(term)))
    if isinstance(structure, Not):
        return names(structure.term)
    return [structure] if isinstance(structure, str) else []


def conjuncts(structure: Structure) -> Iterator[Structure]:
    """Yield the terms of the outermost `and`, or the structure itself if it is no `and`."""
    if isinstance(structure, AtLeast) and structure.count == len(structure.terms):
        for term in structure.terms:
            yield from conjuncts(term)
    else:
        yield structure


def is_monotone(structure: Structure) -> bool:
    """Return whether a structure has no `not`, so that no repair can bring the system down."""
    if isinstance(structure, AtLeast):
        return all(map(is_monotone, structure.terms))
    return not isinstance(structure, Not)


def spell(structure: Structure, is_inner: bool = False) -> str:
    """Return a text that `parse` reads back. An inner `and` or `or` gets brackets."""
    if isinstance(structure, Not):
        return f"not {spell(structure.term, is_inner=True)}"
    if not isinstance(structure, AtLeast):
        return str(structure)
    if structure.count not in (1, len(structure.terms)):
        return f"atleast({structure.count}, {', '.join(map(spell, structure.terms))})"
    operator = " or " if structure.count == 1 else " and "
    text = operator.join(spell(term, is_inner=True) for term in structure.terms)
    return f"({text})" if is_inner else text


class _Part(NamedTuple):
    terms: list[Structure]
    owners: set[Hashable]


def series_parts(structure: Structure, owner: Callable[[str], Hashable]) -> list[Structure]:
    """Split the outermost `and` into as many parts as can be, so that no two have names of the same owner."""
    parts: list[_Part] = []
    for term in conjuncts(structure):
        joined = _Part([term], {owner(name) for name in names(term)})
        overlapping = [part for part in parts if part.owners & joined.owners]
        for part in overlapping:
            parts.remove(part)
            joined = _Part(part.terms + joined.terms, part.owners | joined.owners)
        parts.append(joined)
    return [all_of(part.terms) for part in parts]


def parse(text: str, known: Collection[str]) -> Structure:
    """Return the structure in a text, which may use the `known` names of blocks and units."""
    tokens = Tokens(text, TOKEN)
    structure = _Parser(tokens, known).disjunction()
    tokens.expect_end()
    return structure


@dataclass(frozen=True)
class _Parser:
    """Recursive descent, in which `not` binds tightest and `or` loosest."""

    tokens: Tokens
    known: Collection[str]

    def disjunction(self) -> Structure:
        terms = [self.conjunction()]
        while self.tokens.accept("or"):
            terms.append(self.conjunction())
        return terms[0] if len(terms) == 1 else AtLeast(1, tuple(terms))

    def conjunction(self) -> Structure:
        terms = [self.term()]
        while self.tokens.accept("and"):
            terms.append(self.term())
        return all_of(terms)

    def term(self) -> Structure:
        with self.tokens.nested():
            if self.tokens.accept("not"):
                return Not(self.term())
            if self.tokens.accept("atleast"):
                return self.vote()
            if self.tokens.accept("("):
                inner = self.disjunction()
                self.tokens.expect(")")
                return inner
            return self.name()

    def vote(self) -> Structure:
        self.tokens.expect("(")
        if not re.fullmatch("[0-9]{1,6}", self.tokens.peek()):
            raise self.tokens.unexpected("how many terms must hold")
        count = int(self.tokens.take())
        terms = []
        while self.tokens.accept(","):
            terms.append(self.disjunction())
        self.tokens.expect(")")
        if not 1 <= count <= len(terms):
            raise InputError(f"atleast({count}, ...) has {len(terms)} terms; ask for 1 up to that many")
        return AtLeast(count, tuple(terms))

    def name(self) -> str:
        """A name may have another letter case, where that leaves no doubt."""
        if not re.match(r"\w", self.tokens.peek()):
            raise self.tokens.unexpected("a block or a unit")
        word = self.tokens.take()
        if word in self.known:
            return word
        alike = [name for name in self.known if name.lower() == word.lower()]
        if len(alike) != 1:
            raise InputError(f"'{word}' is not a block or a unit; {choose_from(word, self.known)}")
        return alike[0]
