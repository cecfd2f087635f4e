"""The result of `sweep`: one measure over a grid, with the answers to --solve and --rank."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from ftcsim.results.charts import Chart
from ftcsim.results.common import Heading, MeasureFigure, Remarks
from ftcsim.results.figures import HazardsAndOutages

CAMPAIGN_MEASURES = (
    "coverage",
    "wrong_blame",
    "false_alarm",
    "latent",
    "fail_safe",
    "spurious_trip",
    "unsafe",
)
"""What a sweep over the campaigns of scenarios can measure."""
RUN_MEASURE = "peak_deviation"
"""What a sweep over their scripted runs measures."""


class Recoveries(TypedDict, total=False):
    """For a campaign's coverage, how its trials were recovered."""

    detected: int
    """The recovered trials whose fault was detected and isolated."""
    masked: int
    """The recovered trials whose fault went away, and left no trace."""


class PointFigure(MeasureFigure, HazardsAndOutages, Recoveries):
    """The measure at one point of the grid. A measure of hazards or demands comes with its breakdown."""


class SweepPoint(PointFigure):
    """One point of the grid, and the measure there."""

    source: str
    """The model or scenario."""
    at: dict[str, object]
    """The value of each varied parameter."""


class Crossing(TypedDict):
    """The value of a parameter at which a measure meets its target. Where none does, all is None."""

    value: float | None
    """The value, in hours or per hour if it has a unit."""
    text: str | None
    """The value with its unit, as --set takes it."""
    reached: float | None
    """The measure at that value."""


class Solution(Crossing):
    """The answer to --solve for one model."""

    source: str
    """The model."""
    parameter: str
    """The parameter that was solved for."""
    target: str
    """The target, as it was written."""
    over_whole_cycles: NotRequired[Crossing]
    """The answer over whole proof-test cycles, on which a SIL band rests, where that is clearly stricter."""


class Elasticity(TypedDict):
    """The effect of one parameter on the measure."""

    parameter: str
    """The parameter's name."""
    value: str
    """Its value in the model, with its unit."""
    elasticity: float
    """The relative change of the measure, over that of the parameter."""


class Ranking(TypedDict):
    """The answer to --rank for one model."""

    source: str
    """The model."""
    parameters: list[Elasticity]
    """Its parameters, that with the largest effect first."""


class Seeding(TypedDict, total=False):
    """The random numbers of a sweep."""

    seed: int
    """The seed of every point, if they were simulated."""


class Grid(Remarks, Seeding):
    """One measure at every point of a grid."""

    measure: str
    """The name of the measure."""
    axes: dict[str, list[object]]
    """The values of each varied parameter."""
    points: list[SweepPoint]
    """The points of each source in turn, with the last axis changing fastest."""
    charts: list[Chart]
    """The measure over the axes. Empty for a single point, and for a partial result."""


class DesignAnswers(Remarks):
    """The answers to the design questions."""

    solutions: list[Solution]
    """With --solve, the answer for each model."""
    rankings: list[Ranking]
    """With --rank, the answer for each model."""


class SweepFindings(Grid, DesignAnswers):
    """A grid, and the answers to the design questions."""


class SweepData(Heading, SweepFindings):
    """The result of `sweep`."""

    kind: Literal["sweep"]
    """The kind of result."""
