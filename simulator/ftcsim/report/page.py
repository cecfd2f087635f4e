"""What there is to say about one result, before it takes any format."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from ftcsim.studies.result import Data as Data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Callable[[], Iterable[Sequence[object]]]
Columns = dict[str, str | Callable[[Data], str]]  # by heading: a format of an item's keys, or a function


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    in_terminal: bool = True

    @classmethod
    def of(cls, title: str, items: Iterable[Data], columns: Columns, in_terminal: bool = True) -> Self:
        """A row for each item."""
        cells = [each.format_map if isinstance(each, str) else each for each in columns.values()]
        return cls(title, list(columns), [[cell(item) for cell in cells] for item in items], in_terminal)


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    draw: Callable[[], "Figure"]


@dataclass
class Page:
    title: str
    verdict: str
    tone: str = "plain"  # or good, warn, bad
    passed: bool = True  # False where a check or an expectation failed
    warnings: list[str] = field(default_factory=list)  # reasons to doubt the verdict, shown right under it
    summary: list[str] = field(default_factory=list)
    picture: Plot | None = None  # for the first screen, where the first plot is not the one
    plots: list[Plot] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    sheets: dict[str, Rows] = field(default_factory=dict)  # CSV files, header first
    texts: dict[str, str] = field(default_factory=dict)  # other files
    player: Data | None = None
    parts: list["Page"] = field(default_factory=list)
    shows_parts: bool = False  # in the terminal too
    inputs: Data = field(default_factory=dict)
