"""The errors a user can cause. Each says where the trouble is and how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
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


def choose_from(word: str, choices: Iterable[str]) -> str:
    """The likely fix for a name that is not among `choices`."""
    known = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), known, n=1, cutoff=0.7):
        return f"did you mean '{known[close[0]]}'?"
    names = list(known.values())
    if not names:
        return "none is defined"
    return "use one of " + ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
