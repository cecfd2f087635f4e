"""The result of `explain`: what drives a model's unavailability."""

from typing import Literal

from typing_extensions import TypedDict

from ftcsim.results.common import Heading, MeasureFigure, Remarks
from ftcsim.results.model import ModelOutline

ImportanceName = Literal["birnbaum", "criticality", "raw", "rrw"]


class Importance(TypedDict):
    """How much one unit or basic event matters.

    Q is the figure, Q1 is the figure with this one held failed, and Q0 that with it held working.
    """

    probability: float
    """The chance that it has failed."""
    birnbaum: float | None
    """Q1 - Q0: the chance that this one decides."""
    criticality: float | None
    """(Q - Q0) / Q: the share of the figure that would go if it never failed."""
    raw: float | None
    """Q1 / Q: the risk achievement worth."""
    rrw: float | None
    """Q / Q0: the risk reduction worth."""
    infinite: list[ImportanceName]
    """The fields that are None because they are infinite. Any other None is undefined, as 0 / 0 is."""


class CutSet(TypedDict):
    """A smallest set of failures that takes the system down."""

    units: list[str]
    """The units or basic events that have failed."""
    probability: float | None
    """The chance that they all have. None for a fault tree that lacks probabilities."""


class ExplainFindings(Remarks):
    """The minimal cut sets behind one measure, and the importance of each unit or event."""

    time_h: float | None
    """The time of the measure."""
    measures: dict[str, MeasureFigure]
    """The exact value of the one measure, under its name."""
    model: ModelOutline
    """The model as it was read."""
    measure: str
    """The name of the measure."""
    is_coherent: bool
    """False where the structure has `not`, so that a further failure can end an outage."""
    importance: dict[str, Importance]
    """The importance of each unit or event by its name, the most critical first. Empty with no figure."""
    cut_set_count: int | None
    """The number of minimal cut sets. None where they are too many to find."""
    cut_sets: list[CutSet]
    """The likeliest of them, in order. With no probabilities, the smallest."""
    common_cause: dict[str, float]
    """For each group with a common cause, the share of the figure that would go if it never struck."""


class ExplainData(Heading, ExplainFindings):
    """The result of `explain`."""

    kind: Literal["explain"]
    """The kind of result."""
