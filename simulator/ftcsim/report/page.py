"""What there is to say about one result, before it takes any format."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from typing_extensions import TypeVar

from ftcsim.studies.result import Data as Data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Callable[[], Iterable[Sequence[object]]]
Item = TypeVar("Item", default=Any)
Columns = dict[str, str | Callable[[Item], str]]
"""For each heading, the function that gives an item's cell. A format string serves an item with no type."""


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    in_terminal: bool = True

    @classmethod
    def of(cls, title: str, items: Iterable[Item], columns: Columns[Item], in_terminal: bool = True) -> Self:
        """A row for each item."""
        cells: list[Callable[[Any], str]] = [
            each.format_map if isinstance(each, str) else each for each in columns.values()
        ]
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
    player: Mapping[str, object] | None = None
    parts: list["Page"] = field(default_factory=list)
    shows_parts: bool = False  # in the terminal too
    inputs: Data = field(default_factory=dict)
