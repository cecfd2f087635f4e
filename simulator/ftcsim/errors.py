"""The errors a user can cause. Each says where the trouble is and how to mend it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

MOST_PROBLEMS = 100  # that one error lists
MOST_CHOICES = 40  # that one message lists


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with an input, and as much of its place as is known."""

    message: str
    file: str = ""
    line: int | None = None
    key: str = ""

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (place, self.key, self.message) if part)


class InputError(ValueError):
    """Bad input. `problems` lists everything that was found wrong with it."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = [Problem(each) if isinstance(each, str) else each for each in problems]

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class TooBigError(InputError):
    """The input is valid, but past a stated limit."""


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that a word may be a misspelling of, if there is one."""
    known = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), known, n=1, cutoff=0.7)
    return known[close[0]] if close else None


def choose_from(word: str, choices: Iterable[str]) -> str:
    """Return the likely fix for a word that is not among `choices`: the closest one, or else a list."""
    names = list(dict.fromkeys(choices))
    if close := closest(word, names):
        return f"did you mean '{close}'?"
    if not names:
        return "none is defined"
    return f"use one of {first_few(names, MOST_CHOICES)}"


def first_few(names: Sequence[str], most: int) -> str:
    """Return names as a list for a message, which ends in "..." where there are more than `most`."""
    shown = ", ".join(names[:most])
    return f"{shown}, ..." if len(names) > most else shown
