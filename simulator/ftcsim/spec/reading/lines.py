"""Line numbers of the keys in valid TOML, which `tomllib` does not keep."""

import re

Location = tuple[str | int, ...]

TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|' r"'''.*?'{3,5}|" r'"(?:\\.|[^"\\\n])*"|' r"'[^'\n]*'|#[^\n]*|[\w+:-]+|\S|\n",
    re.DOTALL,
)


def nearest(lines: dict[Location, int], location: Location) -> int | None:
    """The line of a key, or of the nearest table that holds it."""
    wanted = tuple(part.lower() if isinstance(part, str) else part for part in location)
    return next((lines[wanted[:size]] for size in range(len(wanted), 0, -1) if wanted[:size] in lines), None)


def key_lines(text: str) -> dict[Location, int]:
    lines: dict[Location, int] = {}
    repeats: dict[Location, int] = {}
    table: Location = ()
    brackets: list[Location] = []  # an array's entry ends in its index, an inline table's does not
    key: Location = ()
    header, in_value, line = 0, False, 1

    def note(location: Location) -> None:
        for size in range(len(location)):
            lines.setdefault(location[: size + 1], line)

    for token in TOKEN.findall(text):
        in_array = bool(brackets) and isinstance(brackets[-1][-1], int)
        if token == "\n" and not brackets:
            if header:
                table = _resolve(key, repeats, is_repeated=header == 2)
                note(table)
            key, header, in_value = (), 0, False
        elif token == "\n" or token.startswith("#"):
            pass
        elif not in_value and token == "=":
            key, in_value = (*(brackets[-1] if brackets else table), *key), True
            note(key)
        elif not in_value and token != "}":
            header += token == "["
            key += () if token in "[]." else (token.strip("\"'").lower(),)
        elif token in "]}":
            brackets.pop()
            in_value = True
        elif token == ",":
            if in_array:
                brackets[-1] = (*brackets[-1][:-1], int(brackets[-1][-1]) + 1)
            key, in_value = (), in_array
        else:
            here = brackets[-1] if in_array else key
            note(here)
            if token in "[{":
                brackets.append((*here, 0) if token == "[" else here if not in_array else (*here, ""))
                key, in_value = (), token == "["
        line += token.count("\n")
    return {tuple(part for part in location if part != ""): line for location, line in lines.items()}


def _resolve(header: Location, repeats: dict[Location, int], is_repeated: bool) -> Location:
    """A header's place, with the index of each array of tables that it lies in."""
    place: Location = ()
    for depth, part in enumerate(header, 1):
        place += (part,)
        if is_repeated and depth == len(header):
            repeats[place] = repeats.get(place, -1) + 1
        if place in repeats:
            place += (repeats[place],)
    return place
