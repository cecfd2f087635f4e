"""The result of `ftcsim mission`."""

from typing import Annotated, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from ftcsim.results.closed_loop import Opening, UnitCoverage
from ftcsim.results.common import Heading, MeasureFigure, Method, Precision, Share, Verdict
from ftcsim.results.figures import Curves

ExactSource = Literal["chain", "textbook", "model"]


class MissionHazard(Share):
    """One hazard. The share is that of the missions that reached it before any other hazard."""

    frequency_per_h: NotRequired[MeasureFigure]
    """The outages that reach it, for each hour of operation. Releases before 0.3.0 lack it."""
    ever: NotRequired[MeasureFigure]
    """The chance of reaching it at all within the mission. Releases before 0.3.0 lack it."""


class SequenceShare(Share):
    """The share of the missions that had one sequence of faults."""

    ending: str
    """The outcome of the mission's first outage, or "survived"."""
    steps: list[str]
    """The latest faults, each with what the logic made of it, and then any demand."""
    down_in_model: bool
    """Whether the textbook model counts the system as down after these faults."""


class SequenceTotals(TypedDict):
    """The shares of the missions behind each list of sequences, with those too rare to be listed."""

    sequences: Share
    """The missions that had an outage."""
    missing_from_model: Share
    """Those whose first outage the textbook model lacks."""
    harmless_in_fact: Share
    """Those that survived what the textbook model counts as a failure."""


class Sequences(TypedDict, total=False):
    """The likeliest sequences of faults. A result with no trials has none."""

    sequences: list[SequenceShare]
    """Those that led to a mission's first outage."""
    missing_from_model: list[SequenceShare]
    """Those of them that the textbook model lacks."""
    harmless_in_fact: list[SequenceShare]
    """Those that missions survived, though the textbook model counts them as failures."""
    sequence_totals: SequenceTotals
    """The total of each of the three lists."""


# "from" is a keyword, so this type cannot be written as a class.
DrawnMove = TypedDict(
    "DrawnMove",
    {
        "from": Annotated[str, Field(description="The state that is left.")],
        "to": Annotated[str, Field(description="The state that is entered.")],
        "flow": Annotated[float, Field(description="How often a mission makes this move.")],
    },
)
DrawnMove.__doc__ = "A transition between two of the states that are drawn."


class ChainDrawing(TypedDict):
    """The main states of a measured chain, up to a mission's first outage."""

    hours: dict[str, float]
    """The hours spent in each, with full health first."""
    moves: list[DrawnMove]
    """How often a mission goes from one to another."""


class UnsafeWay(TypedDict):
    """One way to an unsafe end, by the measured chain."""

    state: str
    """The state before the last event."""
    event: str
    """The event that ends it unsafely."""
    estimate: float
    """The chance that a mission's first unsafe outage comes this way."""
    low: float
    """The lower end of the 95% interval, which is for the last step alone."""
    high: float
    """The upper end of that interval."""
    trials: int
    """The plays of this event in this state."""


class ChainAccount(TypedDict):
    """What the measured chain shows, beside its figures."""

    states: int
    """The number of its states."""
    plays: int
    """The single events that were played to measure it."""
    precision: float
    """The half-width at which it aimed, as a share of its figures."""
    in_doubt: float
    """How much of its unreliability is owed to undecided outages and to states that were left out."""
    unseen: float
    """What one more play could add to its unreliability."""
    drawing: ChainDrawing
    """Its main states."""
    unsafe_sequences: list[UnsafeWay]
    """The likeliest ways to an unsafe end, likeliest first."""
    first_faults: dict[str, float]
    """The shares of faults in full health that are "covered", stay "hidden", or that "ends" the service."""
    failures_from: dict[str, float]
    """The shares of first outages from a "demand" alone, or a "healthy", "isolated" or "hidden" state."""
    hidden_that_end: float | None
    """The share of hidden faults that end the service before they are found. None where no fault hides."""


class TripFigures(TypedDict):
    """What one trip did. Frequencies are for each hour of operation."""

    demands_per_h: MeasureFigure
    """The times that the process passed one of its levels."""
    failure_on_demand: MeasureFigure
    """The share of those that it failed. `textbook` is the PFDavg of its groups."""
    spurious_trips_per_h: MeasureFigure
    """The times that it tripped with no demand. `textbook` is the rate that its groups' model gives."""


class DemandFigures(TypedDict):
    """What one kind of demand led to."""

    hazard_frequency_per_h: MeasureFigure
    """Its part of the hazard frequency."""


Standing = Literal["consistent", "higher", "lower", "unclear", "unseen", "no product"]


class Layer(TypedDict):
    """One kind of demand: the hazard frequency that the trips' PFDavg promise, and the simulated one."""

    demand: str
    """Its name, or "faults" for the demands that faults cause."""
    rate_per_h: float
    """As the scenario gives it. For "faults", it is simulated."""
    trips: list[str]
    """The trips on which it calls."""
    pfd_avg: float | None
    """The product of their PFDavg. None where it calls on none and does no harm, or one has no model."""
    product_per_h: float | None
    """The rate times that."""
    hazard_frequency_per_h: MeasureFigure
    """As simulated."""
    standing: Standing
    """Whether the simulated figure is above or below the product, beyond chance. "unseen" has no hits.

    "unclear" has the product outside the 95% interval, but inside that of 99.8%.
    """
    reasons: list[str]
    """Why the two may differ, in words."""


class MissionFindings(Opening, Sequences):
    """What whole missions through the real logic showed. With no trials, it has only the required fields."""

    time_h: float
    """The length of one mission."""
    trials: int
    """The number of missions."""
    measures: dict[str, MeasureFigure]
    """The missions' figures, each beside any model's."""
    method: NotRequired[Method]
    """Whether the missions had copies that branch off. Release 0.1.0 had only plain ones."""
    faults: NotRequired[int]
    """The faults that struck in all the missions."""
    endings: NotRequired[dict[str, int]]
    """The missions whose first outage had each outcome."""
    undecided: NotRequired[int]
    """The missions that count as unsafe only because an outage could not be decided."""
    hazards: NotRequired[dict[str, MissionHazard]]
    """Each of the scenario's hazards, by its name."""
    outages_per_h: NotRequired[dict[str, MeasureFigure]]
    """The outages of each kind, for each hour of operation. Releases before 0.3.0 lack it."""
    trips: NotRequired[dict[str, TripFigures]]
    """Each trip by its name, and any [protection] as "protection". Older results lack it."""
    demands: NotRequired[dict[str, DemandFigures]]
    """With [hazards]: each kind of demand by its name, and "faults". Older results lack it."""
    layers: NotRequired[list[Layer]]
    """With [trips] and [hazards]: the table of protection layers."""
    curves: NotRequired[Curves]
    """The unreliability and unsafety over time, each beside any model's. Older results lack it."""
    forced_skips: NotRequired[int]
    """Always 0 since release 0.2.0, in which no time is skipped on trust."""
    precision: NotRequired[Precision]
    """The precision that was asked for, if any."""
    exact_from: NotRequired[ExactSource]
    """Whose the `exact` figures are: the measured chain's, the textbook model's, or the given model's."""
    verdict: NotRequired[Verdict]
    """Whether the missions and that model agree on all the measures."""
    model_file: NotRequired[str]
    """The textbook model, as a model file."""
    coverage_by_unit: NotRequired[dict[str, UnitCoverage]]
    """The coverages of the textbook model."""
    coverage_trials: NotRequired[int]
    """The size of the campaign that measured them."""
    chain: NotRequired[ChainAccount]
    """What the measured chain shows."""
    chain_file: NotRequired[str | None]
    """The measured chain, as a model file. None where there is no chain."""
    no_chain: NotRequired[str]
    """Why no chain can hold the scenario."""


class MissionData(Heading, MissionFindings):
    """The result of `ftcsim mission`."""

    kind: Literal["mission"]
    """The kind of result."""
