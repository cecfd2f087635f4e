"""The result of a search for the worst faults."""

from typing import Literal

from typing_extensions import TypedDict

from ftcsim.results.closed_loop import FaultTable, Opening, Scales
from ftcsim.results.common import Heading
from ftcsim.results.run import TitledRun


class FaultSet(TypedDict):
    """One to three faults, at the worst sizes and times that the search found for them."""

    outcome: str
    """The outcome of the run with these faults."""
    peak_deviation: float
    """The largest distance of the process value from that of the same run with no faults."""
    undecided: bool
    """True if the run counts as unsafe because it did not settle, or a model stopped."""
    faults: list[FaultTable]
    """The faults."""
    scenario: str | None
    """The run as a scenario file. None if the scenario has a Python function."""


class SearchFigures(Scales, total=False):
    """The figures of a search. One that was interrupted before any run had finished has none of them."""

    worst_run: TitledRun
    """The worst run in full. It is left out where the plant's equations cannot be followed through it."""
    worst: FaultSet
    """The worst faults that were found."""
    scenario: str | None
    """The scenario file of `worst`."""
    unsafe_sets: list[FaultSet]
    """The unsafe sets of which no part was found unsafe, the smallest first. At most 100 are listed."""
    unsafe_set_counts: list[int]
    """How many such sets were found with one fault, with two and with three."""
    entries_tried: int
    """How many entries of the mix were tried alone."""


class SearchFindings(Opening, SearchFigures):
    """What a search found."""

    trials: int
    """The number of runs that were finished."""


class SearchData(Heading, SearchFindings):
    """The result of `search`."""

    kind: Literal["search"]
    """The kind of result."""
