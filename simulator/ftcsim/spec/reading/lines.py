"""Line numbers of the keys in valid TOML, which `tomllib` does not keep.

The text has been parsed already, so this need not check it. One pass over the tokens keeps track of the table
and the brackets that each is in, and notes the line on which each place is first met.
"""

import re
from dataclasses import dataclass

Location = tuple[str | int, ...]  # the keys, and the indices from 0, that lead to a value

TOKEN = re.compile(
    "|".join(
        [
            r'"""(?:\\.|[^\\])*?"{3,5}',  # the four kinds of string
            r"'''.*?'{3,5}",
            r'"(?:\\.|[^"\\\n])*"',
            r"'[^'\n]*'",
            r"#[^\n]*",  # a comment
            r"[\w+:-]+",  # a bare key, or a piece of a number or a date
            r"\S",
            r"\n",
        ]
    ),
    re.DOTALL,
)


def key_lines(text: str) -> dict[Location, int]:
    """Return the line of each table, key and entry of an array. The keys are in lower case."""
    scanner = _Scanner()
    for token in TOKEN.findall(text):
        scanner.read(token)
    return scanner.lines


def nearest(lines: dict[Location, int], location: Location) -> int | None:
    """Return the line of a key, or else that of the nearest table that holds it."""
    wanted = tuple(part.lower() if isinstance(part, str) else part for part in location)
    while wanted:
        if wanted in lines:
            return lines[wanted]
        wanted = wanted[:-1]
    return None


@dataclass
class _Bracket:
    """An array or an inline table that is not yet closed."""

    location: Location
    is_array: bool
    entry: int = 0  # the index of an array's current entry


class _Scanner:
    def __init__(self) -> None:
        self.lines: dict[Location, int] = {}
        self._line = 1
        self._table: Location = ()  # that of the last header
        self._last_indices: dict[Location, int] = {}  # of each [[array of tables]] so far
        self._brackets: list[_Bracket] = []
        self._key: Location = ()  # as far as it is read. After its "=", the whole location
        self._header_brackets = 0  # 1 in a [header], and 2 in a [[header]]
        self._is_in_value = False

    def read(self, token: str) -> None:
        if token == "\n":
            if not self._brackets:
                self._end_statement()
        elif not token.startswith("#"):
            if self._is_in_value or token == "}":
                self._read_in_value(token)
            else:
                self._read_in_key(token)
        self._line += token.count("\n")

    def _read_in_key(self, token: str) -> None:
        if token == "=":
            holder = self._brackets[-1].location if self._brackets else self._table
            self._key = (*holder, *self._key)
            self._note(self._key)
            self._is_in_value = True
        elif token == "[":
            self._header_brackets += 1
        elif token not in ("]", "."):
            self._key = (*self._key, token.strip("\"'").lower())

    def _read_in_value(self, token: str) -> None:
        if token in ("]", "}"):
            self._brackets.pop()
            self._is_in_value = True
        elif token == ",":
            self._brackets[-1].entry += 1
            self._begin_entry()
        else:
            location = self._location_of_value()
            self._note(location)
            if token in ("[", "{"):
                self._brackets.append(_Bracket(location, is_array=token == "["))
                self._begin_entry()

    def _location_of_value(self) -> Location:
        if self._brackets and self._brackets[-1].is_array:
            return (*self._brackets[-1].location, self._brackets[-1].entry)
        return self._key

    def _begin_entry(self) -> None:
        """An array's entry is a value, and an inline table's begins with a key."""
        self._key = ()
        self._is_in_value = self._brackets[-1].is_array

    def _end_statement(self) -> None:
        if self._header_brackets:
            self._table = self._location_of_header()
            self._note(self._table)
        self._key = ()
        self._header_brackets = 0
        self._is_in_value = False

    def _location_of_header(self) -> Location:
        """Return the header's keys, with the current index after each that is an array of tables."""
        location: Location = ()
        for depth, part in enumerate(self._key, 1):
            location = (*location, part)
            if self._header_brackets == 2 and depth == len(self._key):
                self._last_indices[location] = self._last_indices.get(location, -1) + 1
            if location in self._last_indices:
                location = (*location, self._last_indices[location])
        return location

    def _note(self, location: Location) -> None:
        for size in range(1, len(location) + 1):
            self.lines.setdefault(location[:size], self._line)
