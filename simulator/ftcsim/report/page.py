"""What there is to say about one result, before it takes any format.

Each kind of result has a function in `pages` that makes a `Page` of it. The terminal, the HTML report and the
output folder are all made from that page, so they cannot contradict each other.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, Self, TypeVar

from ftcsim.results.common import InputFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["plain", "good", "warn", "bad"]

Rows = Callable[[], Iterable[Sequence[object]]]
"""Gives the rows of a CSV file, the header first. It is called only if the file is written."""

Item = TypeVar("Item")
Columns = dict[str, Callable[[Item], str]]
"""For each heading, the function that gives an item's cell."""


class Badge(NamedTuple):
    """A few words that mark a result, beside its verdict and in a list of contents."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Table:
    """A table of text. One with no rows is not shown."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    in_terminal: bool = True
    """False for a table that only the HTML report and --full show."""
    rows_in_terminal: int | None = None
    """How many of its first rows the terminal shows without --full. None is for all."""

    @classmethod
    def of(cls, title: str, items: Iterable[Item], columns: Columns[Item], in_terminal: bool = True) -> Self:
        """Return a table with a row for each item."""
        rows = [[cell(item) for cell in columns.values()] for item in items]
        return cls(title, list(columns), rows, in_terminal)


@dataclass(frozen=True)
class Plot:
    """A plot that is drawn only when it is needed."""

    name: str
    """The name of its PNG file, without the suffix."""
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Recipe:
    """How to repeat a result."""

    command: str
    files: Sequence[InputFile]
    version: str
    seed: int | None


@dataclass
class Page:
    """All that is said of one result."""

    title: str
    verdict: str
    """The finding, in a sentence or two."""
    tone: Tone = "plain"
    """The colour of the verdict."""
    passed: bool = True
    """False where a check or an expectation failed."""
    badges: list[Badge] = field(default_factory=list)
    """Any that says how safe the plant is comes first."""
    warnings: list[str] = field(default_factory=list)
    """Reasons to doubt the verdict, shown right under it."""
    summary: list[str] = field(default_factory=list)
    """Further lines before the tables."""
    picture: Plot | None = None
    """The plot for the first screen, where the first of `plots` is not the one."""
    plots: list[Plot] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    """The first holds the figures that the verdict sums up."""
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    sheets: dict[str, Rows] = field(default_factory=dict)
    """The CSV files, by their names without the suffix."""
    texts: dict[str, str] = field(default_factory=dict)
    """Other files of the output folder, by their names."""
    screen: Callable[[], Mapping[str, object]] | None = None
    """For a run, gives the data of the screen that its report opens on."""
    parts: list["Page"] = field(default_factory=list)
    """The pages of the results that this one holds."""
    opens_on: list["Page"] = field(default_factory=list)
    """Those of the parts on whose screens the report opens, with a tab for each."""
    shows_parts: bool = False
    """Whether the terminal and the output folder have the parts too. The HTML report always has them."""
    is_abridged: bool = False
    """Whether the terminal leaves out so much that it should point to --full."""
    recipe: Recipe | None = None
