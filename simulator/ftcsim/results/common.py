"""The pieces that results of several kinds share."""

import math
from typing import Literal, NotRequired

from typing_extensions import ReadOnly, TypedDict

Verdict = Literal["agrees", "disagrees", "inconclusive"]
Method = Literal["plain", "splitting"]


class InputFile(TypedDict):
    """A file that a result was computed from."""

    name: str
    """The path or the bundled name, as it was given."""
    sha256: str
    """The checksum of its content."""
    text: NotRequired[str | None]
    """Its content. None for a file that is not text, such as a workbook. --json leaves it out."""


class Inputs(TypedDict):
    """All that is needed to repeat a result."""

    command: str
    """The command line that gives this result."""
    set: dict[str, str]
    """The overrides by name, as --set takes them."""
    files: list[InputFile]
    """Every file that was read."""


class Remarks(TypedDict):
    """What every study says beside its figures."""

    notes: list[str]
    """Facts that help to read the figures."""
    warnings: NotRequired[list[str]]
    """Reasons to doubt the figures. Release 0.1.0 stored none."""
    partial: NotRequired[bool]
    """True if the run was interrupted, and the result holds what was finished by then."""


class Heading(Remarks):
    """The first fields of every result."""

    format: int
    """The version of the file format."""
    version: str
    """The release of ftcsim that computed the result."""
    kind: ReadOnly[str]
    """The kind of result, which decides the other fields."""
    title: str
    """The title of the model, the scenario or the study."""
    inputs: Inputs
    """All that is needed to repeat the result."""


class Estimate(TypedDict):
    """An estimate with its 95% confidence interval."""

    estimate: float | None
    """None where there were no trials."""
    low: float
    """The lower end of the interval."""
    high: float
    """The upper end of the interval."""


class Share(Estimate):
    """The share of some trials in which something happened."""

    count: int
    """The number of trials in which it happened."""
    trials: int
    """The number of trials in all."""


class Precision(TypedDict):
    """The precision that a simulation was asked to reach."""

    asked: float
    """The half-width of the 95% interval, as a share of the estimate."""
    measures: list[str]
    """The measures that had to reach it."""
    reached: bool
    """Whether they all did."""


class SilBasis(TypedDict):
    """The figure on which a safety integrity level (SIL) rests."""

    measure: str
    """The measure that IEC 61508's table is read with."""
    time_h: float
    """The time over which it was taken, which is a whole number of proof-test cycles where that is worse."""
    value: float | None
    """Its value. None where it is infinite, or could not be computed."""


class Claim(TypedDict):
    """A user's own figure for a measure, and whether it holds."""

    text: str
    """The figure as it was written."""
    value: float
    """The figure in the measure's unit."""
    low: float
    """The least value that rounds to its digits."""
    high: float
    """The greatest value that rounds to its digits."""
    verdict: Verdict
    """Whether the model's figure fits it."""
    chance: NotRequired[Estimate]
    """With uncertain parameters, the chance that the true figure is at least as good."""


class Correlation(TypedDict):
    """How closely a measure follows one uncertain parameter."""

    parameter: str
    """The parameter's name."""
    rank_correlation: float
    """Spearman's coefficient, from -1 to 1."""


class Spread(TypedDict):
    """The distribution of a measure over draws of the uncertain parameters."""

    mean: float | None
    """The mean over the draws."""
    mean_low: float | None
    """The lower end of the mean's 95% interval."""
    mean_high: float | None
    """The upper end of the mean's 95% interval."""
    p05: float | None
    """The 5th percentile."""
    p50: float | None
    """The median."""
    p95: float | None
    """The 95th percentile."""
    matters_most: str | None
    """The first of `parameters`. None where the measure does not vary."""
    parameters: list[Correlation]
    """The parameters that the measure follows most closely, closest first."""
    sil: NotRequired[dict[str, Estimate]]
    """For each level from "1" to "4", the chance of that SIL or a better one."""


class MeasureFigure(TypedDict, total=False):
    """All that is known of one measure. Which fields it has depends on how it was computed."""

    exact: float | None
    """The value from the exact solution of a model. For a mission, `exact_from` names that model."""
    exact_low: float | None
    """The lower end of the 95% interval of `exact`, where the model's own rates were measured."""
    exact_high: float | None
    """The upper end of that interval."""
    is_undefined: bool
    """True where `exact` is None because it is a share of nothing, and not because it is infinite."""
    hopeful: float | None
    """The exact value if every state in doubt is harmless."""
    cautious: float | None
    """The exact value if every state in doubt counts."""
    estimate: float | None
    """The simulated value."""
    low: float | None
    """The lower end of the 95% interval of `estimate`."""
    high: float | None
    """The upper end of that interval. None where it has no limit."""
    trials: int
    """The number of trials behind the estimate."""
    hits: int
    """How many failures, or other events that the measure counts, were seen."""
    count: int
    """For a share of a campaign's trials, the number of trials that it counts."""
    method: Method
    """How the trials were sampled. Splitting copies the trials that come near to a rare failure."""
    verdict: Verdict
    """Whether the estimate fits the exact value, and whether a claim does."""
    detectable: float | None
    """The relative discrepancy past which the verdict would have been "disagrees"."""
    textbook: float | None
    """For a mission, the value from the textbook model of its hardware."""
    textbook_low: float | None
    """The lower end of the 95% interval of `textbook`, which rests on measured coverages."""
    textbook_high: float | None
    """The upper end of that interval."""
    textbook_verdict: Verdict
    """Whether the estimate fits the textbook model."""
    sil: int | None
    """The IEC 61508 band, from 4 down to 0 for below SIL 1. None where no band applies."""
    sil_basis: SilBasis
    """The figure on which the band rests."""
    claim: Claim
    """The user's own figure."""
    uncertainty: Spread
    """The spread that the uncertain parameters give the exact value."""


def finite(value: float | None) -> float | None:
    """Return a number as JSON can hold it: None in place of an infinity or a NaN."""
    if value is None or not math.isfinite(value):
        return None
    return float(value)


def best_value(figure: MeasureFigure) -> float | None:
    """Return a measure's exact value if it was solved, and its estimate if it was only simulated."""
    if "exact" in figure:
        return figure["exact"]
    return figure.get("estimate")
