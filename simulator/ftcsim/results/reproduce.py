"""The result of `reproduce`: published figures, recomputed."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from ftcsim.results.charts import Chart
from ftcsim.results.common import Heading, Remarks

Status = Literal["reproduced", "not in print", "first-order approximation", "error in print", "unexplained"]


class Recomputed(TypedDict):
    """A figure as ftcsim computes it."""

    exact: float | None
    """The exact value. None for a figure that only a simulation can give."""
    estimate: NotRequired[float]
    """The simulated value."""
    low: NotRequired[float]
    """The lower end of its 95% interval."""
    high: NotRequired[float]
    """The upper end of its 95% interval."""
    trials: NotRequired[int | None]
    """The number of trials. None for a single run, which has no randomness."""


class OtherReadings(TypedDict, total=False):
    """A figure as it would be if the paper meant something other than it says."""

    swapped: Recomputed
    """In Ko and Choi's tables, the figure with the processor's failure and repair rates swapped."""


class ReproducedFigure(Recomputed, OtherReadings):
    """One figure of a paper, beside its recomputed value."""

    figure: str
    """What the figure is."""
    printed: str | None
    """Its digits in the paper. None if it was read from a curve, or goes beyond the paper."""
    status: Status
    """Whether the two match, or else what kind of difference it is."""
    reason: str
    """Why they differ, or a remark on the figure. It may be empty."""


class ReproducedStudy(TypedDict):
    """One paper, recomputed."""

    title: str
    """The system that it studies."""
    citation: str
    """Its authors and title."""
    rows: list[ReproducedFigure]
    """Its figures."""
    charts: list[Chart]
    """Its charts, drawn again."""


class ReproduceFindings(Remarks):
    """The published studies, recomputed."""

    seed: int
    """The seed of the simulations."""
    trials: int
    """The number of trials for a simulated figure, unless it is run to a precision."""
    unexplained: int
    """The number of figures whose status is "unexplained"."""
    studies: dict[str, ReproducedStudy]
    """Each study, by its name."""


class ReproduceData(Heading, ReproduceFindings):
    """The result of `reproduce`."""

    kind: Literal["reproduce"]
    """The kind of result."""
