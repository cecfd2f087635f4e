"""The result of `analyze`, `estimate` and `validate`: the measures of a reliability model."""

from typing import Literal, NotRequired, final

from typing_extensions import TypedDict

from ftcsim.results.charts import Line
from ftcsim.results.common import Heading, MeasureFigure, Precision, Remarks, Verdict
from ftcsim.results.model import ModelOutline

CurveName = Literal["unreliability", "unavailability"]
CURVE_NAMES: tuple[CurveName, ...] = ("unreliability", "unavailability")


class Curve(TypedDict, total=False):
    """One measure at each time of the curves."""

    exact: list[float]
    """The values from the exact solution."""
    estimate: list[float]
    """The simulated values."""
    low: list[float]
    """The lower end of each estimate's 95% interval."""
    high: list[float]
    """The upper end of each estimate's 95% interval."""


class Curves(TypedDict):
    """Measures over time."""

    time_h: list[float]
    """Evenly spaced times, up to that of the result."""
    unreliability: NotRequired[Curve]
    """The chance of having been down by each time."""
    unavailability: NotRequired[Curve]
    """The chance of being down at each time."""
    unsafety: NotRequired[Curve]
    """For missions, the chance of an unsafe outage by each time."""


class SubsystemShare(TypedDict):
    """What one subsystem of a series contributes to a measure."""

    alone: float
    """The measure of this subsystem alone."""
    share: float
    """That value over the sum of those of all the subsystems."""


@final
class HazardFigures(TypedDict):
    """The exact figures of one hazard that a model's chain lists."""

    frequency_per_h: MeasureFigure
    """How often it is reached, for each hour spent up."""
    ever: MeasureFigure
    """The chance that it is reached at least once."""


class HazardsAndOutages(TypedDict, total=False):
    """The hazards and outages of a model whose chains list states for them."""

    hazards: dict[str, HazardFigures]
    """The figures of each hazard, by its name."""
    outages_per_h: dict[str, MeasureFigure]
    """How often each kind of outage begins, for each hour spent up."""


class UncertaintySampling(TypedDict):
    """How the uncertain parameters were drawn."""

    samples: int
    """The number of draws, at each of which the model was solved."""
    seed: int
    """The seed of the draws."""
    method: str
    """The method of sampling."""
    parameters: int
    """The number of uncertain values."""


class FiguresFindings(Remarks, HazardsAndOutages):
    """A model's measures: solved exactly, simulated, or both."""

    time_h: float | None
    """The time of the measures. None where none of them depends on a time."""
    measures: dict[str, MeasureFigure]
    """Each measure, by its name."""
    model: ModelOutline
    """The model as it was read."""
    shares: NotRequired[dict[str, dict[str, SubsystemShare]]]
    """For a safety function, each subsystem's share: by measure, and then by subsystem."""
    curves: NotRequired[Curves]
    """Measures over time, if they were asked for."""
    sawtooth: NotRequired[Line]
    """The exact unavailability, at enough times to show its fall after each proof test."""
    seed: NotRequired[int]
    """The seed of the simulation."""
    engine: NotRequired[str]
    """The simulation's engine: "compiled" or "simpy"."""
    trials: NotRequired[int]
    """The number of simulated trials. A long-run measure has trials of its own."""
    precision: NotRequired[Precision]
    """The precision that the simulation was asked to reach."""
    exact_model: NotRequired[str]
    """For `validate`, the model that was solved exactly, in words."""
    verdict: NotRequired[Verdict]
    """For `validate`, the verdict on all the measures together."""
    uncertainty: NotRequired[UncertaintySampling]
    """How the uncertain parameters were drawn, if they were."""


class FiguresData(Heading, FiguresFindings):
    """The result of `analyze`, `estimate` or `validate`."""

    kind: Literal["analyze", "estimate", "validate"]
    """The kind of result."""


def curve_columns(curves: Curves) -> dict[str, list[float]]:
    """Return the curves as columns: time_h, and then such as unreliability_exact and unreliability_low."""
    columns = {"time_h": curves["time_h"]}
    named = {name: curves.get(name, Curve()) for name in CURVE_NAMES}
    for name, curve in (named | {"unsafety": curves.get("unsafety", Curve())}).items():
        for field in ("estimate", "low", "high", "exact"):
            if field in curve:
                columns[f"{name}_{field}"] = curve[field]
    return columns
