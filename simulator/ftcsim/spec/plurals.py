"""Counts in sentences, for every layer that writes one."""


def counted(count: int, one: str, several: str = "") -> str:
    """Return a count with its words, as in "1 mission" and "2,000 missions".

    Give `several` where an "s" at the end will not do, as for "trial was" and "trials were".
    """
    if count == 1:
        return f"1 {one}"
    return f"{count:,} {several or one + 's'}"
