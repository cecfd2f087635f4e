"""The result of `fit`: software reliability growth models, fitted to a fault log."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from ftcsim.results.charts import LineChart
from ftcsim.results.common import Heading, Remarks

FittedQuantity = Literal["total_faults", "scale", "rate", "intensity", "remaining_faults", "further_testing"]


class GoodnessOfFit(TypedDict):
    """A test of whether the log could have come from the fitted model."""

    test: str
    """Its name: chi-squared for counts of faults, and Kolmogorov-Smirnov for times of failure."""
    statistic: float
    """The value of its statistic."""
    p_value: float | None
    """A small value says that the model fits badly. None where there are too few faults to tell."""


class GrowthFit(TypedDict):
    """One growth model at the maximum of its likelihood. Without a maximum, its numbers are None."""

    title: str
    """The model's name in the literature."""
    converged: bool
    """Whether the likelihood has a finite maximum."""
    reason: NotRequired[str]
    """Why it has none."""
    total_faults: float | None
    """The faults that endless testing would find. None for a model in which they have no limit."""
    scale: NotRequired[float]
    """For a model with no limit, the factor that stands in place of `total_faults`."""
    rate: float | None
    """The model's rate parameter, for each unit of testing time."""
    intensity: float | None
    """The faults found in each unit of time, at the end of the log."""
    log_likelihood: float | None
    """The logarithm of the likelihood at its maximum."""
    aic: float | None
    """Akaike's information criterion. The lowest is the best."""
    remaining_faults: float | None
    """The faults that are yet to be found. None for a model in which they have no limit."""
    further_testing: NotRequired[float]
    """With a target, the further testing time until the intensity stays below it."""
    intervals: NotRequired[dict[FittedQuantity, list[float | None]]]
    """The two ends of each quantity's 95% profile-likelihood interval. None is an end with no limit."""
    goodness_of_fit: NotRequired[GoodnessOfFit]
    """How well the model fits."""


class FitFindings(Remarks):
    """Every growth model fitted to one fault log, and ranked."""

    faults: int
    """The number of faults in the log."""
    end: float
    """The time at which testing ended."""
    unit: str
    """The unit of testing time."""
    target: float | None
    """The intensity that was asked for, if any."""
    shows_growth: bool
    """Whether the Goel-Okumoto model has a finite fit, which needs faults that come ever more slowly."""
    ranking: list[str]
    """The models that have a fit, the best by AIC first."""
    models: dict[str, GrowthFit]
    """Each model, by its name."""
    charts: list[LineChart]
    """The faults found over time, and then the intensity if any model has a fit."""


class FitData(Heading, FitFindings):
    """The result of `fit`."""

    kind: Literal["fit"]
    """The kind of result."""
