"""The result of a fault campaign. Every interval is at 95%."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from ftcsim.results.closed_loop import Coverage, FaultTable, Opening, Scales, UnitCoverage
from ftcsim.results.common import Heading, Share

TrialRows = dict[str, list[str | bool | int | float | None]]
"""A table with a row for each trial, by its columns."""


class UnsafeCounts(TypedDict):
    """The unsafe trials by their cause. A trial with several causes counts once, under the gravest."""

    hazard: int
    """The trials that reached a hazard."""
    failed_on_demand: int
    """The trials in which the protection missed a demand, or its trip did not stop the process."""
    deviation: int
    """The trials that only left the allowed deviation."""
    undecided: int
    """The trials that did not settle within their budget, or in which a model stopped."""


class CoverageByFaults(TypedDict):
    """The coverage of the trials with one fault, and of those with two."""

    single: Coverage
    """The coverage of the trials with one fault."""
    double: Coverage
    """The coverage of the trials with two faults."""


class DualCoverages(TypedDict):
    """The coverages of the dual controller's published model, from single faults that were not masked.

    An MLC is one of the controller's two processors, and a SIB one of its two I/O boards.
    """

    Cd: Share
    """The MLC faults that were recovered by self-test, exception or watchdog."""
    Cc: Share
    """Of the other MLC faults, those that were recovered by comparison."""
    c: Share
    """The MLC faults that were recovered in all, which is Cd + Cc - Cd Cc."""
    C: Share
    """The faults of the SIB in service that were recovered."""


class Quantile(TypedDict):
    """A quantile of a distribution, with an interval that assumes nothing of the distribution's shape."""

    estimate: float
    """The upper edge of the bin that holds the quantile."""
    low: float
    """The lower end of the interval."""
    high: float | None
    """The upper end of the interval. None where there are too few values to give one."""


class Histogram(TypedDict):
    """The distribution of a quantity over the trials. With no values it has no quantiles."""

    count: int
    """The number of values."""
    largest: float | None
    """The largest value, if there is any."""
    upper_edges: list[float]
    """The upper edge of each bin that is not empty."""
    counts: list[int]
    """The number of values in each of those bins."""
    median: NotRequired[Quantile]
    """The median."""
    p90: NotRequired[Quantile]
    """The 90th percentile."""
    p99: NotRequired[Quantile]
    """The 99th percentile."""


class MethodCoverage(Share):
    """The share of single faults that one method found, and that were recovered.

    Only the row of a user's own detector has the further fields.
    """

    found: NotRequired[Share]
    """The share of single faults that it found, whatever the outcome."""
    false_alarm: NotRequired[Share]
    """The share of all trials in whose fault-free run it raised an alarm."""
    wrong_blame: NotRequired[Share]
    """The share of all trials in which it isolated a healthy unit after a fault."""


class Takeovers(TypedDict):
    """The first takeover after a fault, over the trials that had one."""

    time_s: Histogram
    """The time from the fault to the takeover."""
    command_bump: Histogram
    """The jump of the command at the takeover, on the scale of the first loop's valve."""
    process_bump: Histogram
    """The peak deviation of these trials."""


class FmeaRow(TypedDict):
    """A row of the failure modes and effects analysis: the trials with one kind of fault in one unit."""

    unit: str
    """The fault's target."""
    kind: str
    """The kind of fault."""
    trials: int
    """The number of trials that had this fault and no other."""
    outcomes: dict[str, int]
    """The number of them with each outcome."""
    coverage: Coverage
    """The share of them that were recovered."""
    masked: NotRequired[int]
    """The recovered trials whose fault went away by itself. Release 0.1.0 did not count them."""
    undecided: NotRequired[int]
    """The trials that count as unsafe because they were not decided. Release 0.1.0 did not count them."""
    detected_by: dict[str, int]
    """The number of trials in which each method found the fault. A method that found none is left out."""
    wrong_blames: int
    """The trials in which a healthy unit was isolated."""
    mean_latency_s: float | None
    """The mean time from the fault to its detection. None if it was never detected."""
    largest_deviation: float
    """The largest peak deviation of these trials."""


class ListedTrial(TypedDict):
    """One of a campaign's worst trials."""

    trial: int
    """Its number, which --replay takes."""
    outcome: str
    """Its outcome."""
    peak_deviation: float
    """The largest distance of the process value from that of the same run with no faults."""
    faults: list[FaultTable]
    """Its faults."""


class CampaignFigures(Scales, total=False):
    """The figures of a campaign. One that was interrupted before any trial had finished has none of them."""

    outcomes: dict[str, int]
    """The number of trials with each outcome."""
    unsafe_by: UnsafeCounts
    """The unsafe trials by their cause. Releases before 0.3.0 lack it."""
    masked: int
    """The recovered trials whose faults went away by themselves. Release 0.1.0 did not count them."""
    undecided: int
    """The trials that count as unsafe because they were not decided. Release 0.1.0 did not count them."""
    outcome_shares: dict[str, Share]
    """The share of trials with each outcome. The intervals allow for the undecided ones."""
    coverage: Coverage
    """The share of all trials that were recovered."""
    coverage_by_faults: CoverageByFaults
    """The coverage of single faults and of double ones."""
    coverage_by_unit: dict[str, UnitCoverage]
    """The coverage of single faults, by their target."""
    coverage_by_group: dict[str, Coverage]
    """The coverage of single faults, by their target's group."""
    coverage_by_kind: dict[str, Coverage]
    """The coverage of single faults, by their kind."""
    coverage_by_method: dict[str, MethodCoverage]
    """For each method of detection, the share of all single faults that it found and that were recovered."""
    wrong_blame: Share
    """The share of trials in which a healthy unit was isolated after a fault."""
    false_alarm: Share
    """The share of trials in which a unit was isolated before any fault."""
    watched_s: float
    """The least time for which a trial is played. It plays on from there until it is decided."""
    latency_s: Histogram
    """The time from a fault to its detection, over the trials with a detection."""
    peak_deviation: Histogram
    """The peak deviation, over all trials."""
    takeovers: Takeovers
    """How long takeovers took, and their bumps. Older results lack it."""
    fmea: list[FmeaRow]
    """A row for each entry of the mix that some trial had as its only fault."""
    worst: list[ListedTrial]
    """The worst trials, the worst first."""
    rows: TrialRows
    """If they were asked for, the faults and the outcome of each of the first 100,000 trials, by column."""
    dual: DualCoverages
    """For the dual controller, the coverages of its published model."""
    model_file: str
    """Where the scenario has failure rates, a model file of its hardware with the measured coverages."""


class CampaignFindings(Opening, CampaignFigures):
    """What a campaign found."""

    trials: int
    """The number of trials that were finished."""


class CampaignData(Heading, CampaignFindings):
    """The result of `campaign`."""

    kind: Literal["campaign"]
    """The kind of result."""
