"""A reliability model as it was read, by which a reader can check that it is the one that was meant."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

UseInUp = Literal["whole", "units", "both", "not"]
Measured = Literal["chain", "coverages"]


class BlockOutline(TypedDict):
    """A group of units, or an explicit Markov chain.

    Each list of a group's values has the distinct values among its units.
    """

    name: str
    """The block's name."""
    in_up: NotRequired[UseInUp]
    """How the model's `up` names the block: as a whole, by its units, both, or not at all."""
    tests: NotRequired[list[float]]
    """The intervals of its proof tests, in hours."""
    states: NotRequired[int]
    """For a chain, its number of states."""
    units: NotRequired[int]
    """For a group, its number of units."""
    need: NotRequired[int]
    """How many of the units must work."""
    proof_test: NotRequired[float | None]
    """The longest of a group's `tests`. None if it is never tested."""
    failure_rate: NotRequired[list[float]]
    """The units' failure rates, per hour."""
    coverage: NotRequired[list[float]]
    """The shares of their failures that are detected at once."""
    repair_time: NotRequired[list[float | None]]
    """Their mean times to repair, in hours. None for a unit that is not repaired."""
    safe_rate: NotRequired[list[float]]
    """Their rates of safe failures, per hour."""
    probability: NotRequired[list[float]]
    """Their chances of having failed at the start."""


class TreeOutline(TypedDict):
    """A fault tree."""

    top: str
    """The name of the top event."""
    events: int
    """The number of basic events."""
    deviates: int
    """The number of uncertain values."""


class StructureOutline(TypedDict, total=False):
    """The logic by which a system is up or down."""

    up: str
    """For a model of blocks, the condition under which the system is up."""
    tree: TreeOutline
    """For a fault tree, its size."""


class ModelOutline(StructureOutline):
    """A model as it was read, and which of its figures are worth showing."""

    down_is: NotRequired[str | None]
    """What it means that the system is down, if the model says. Only release 0.1.0 lacks this field."""
    blocks: list[BlockOutline]
    """The groups and chains. A fault tree has none."""
    shows_safety: bool
    """Whether the report shows safety: it was asked for, or the model tells safe from unsafe failures."""
    shows_sil: bool
    """Whether the report shows SIL bands: measures were asked for by name, or this is a safety function."""
    is_safety_function: NotRequired[bool]
    """Whether the system waits for a demand, so that PFDavg is its main figure."""
    measured: NotRequired[Measured | None]
    """What in it was measured by sampling, whose error the `exact` figures leave out. None if nothing was."""
