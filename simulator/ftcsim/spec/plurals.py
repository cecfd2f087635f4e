"""Counts and lists in sentences, for every layer that writes one."""

from collections.abc import Sequence


def counted(count: int, one: str, several: str = "") -> str:
    """Return a count with its words, as in "1 mission" and "2,000 missions".

    Give `several` where an "s" at the end will not do, as for "trial was" and "trials were".
    """
    if count == 1:
        return f"1 {one}"
    return f"{count:,} {several or one + 's'}"


def listed(names: Sequence[str]) -> str:
    """Return names as a sentence has them, as in "A, B and C"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
