"""The pieces that the results of runs, campaigns, searches and missions share."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from ftcsim.results.common import Remarks, Share

AssumedValue = bool | int | float | str | list[float] | list[str] | None
"""A default as a scenario file would give it, or in words where no file can."""


class Assumptions(TypedDict):
    """What a closed-loop result took for granted."""

    assumed: NotRequired[dict[str, AssumedValue]]
    """The defaults that bear on the result, by their dotted keys. Release 0.1.0 stored none."""


class LoopScale(TypedDict):
    """What the deviation of one control loop is measured against."""

    suffix: str
    """What follows the names of the loop's columns in a trace, as in "process2". The first loop has none."""
    name: str
    """The name of the loop's process value."""
    unit: str
    """The unit of measure of the process value. It may be empty."""
    allowed_deviation: float
    """How far the process value may be from that of the fault-free run."""


class Scales(TypedDict, total=False):
    """What a result's deviations are measured against. A result with no trials has none of it.

    With several loops, a deviation is that of the loop which has used most of its allowance, scaled so that
    the first loop's `allowed_deviation` is the limit.
    """

    allowed_deviation: float
    """The first loop's allowed deviation."""
    unit: str
    """The first loop's unit of measure. Release 0.1.0 stored none."""
    loops: list[LoopScale]
    """The scale of each loop. A result from before there could be several lacks it."""


class MixEntry(TypedDict):
    """One kind of fault in one target."""

    target: str
    """A unit, a whole group, "software" or "power"."""
    kind: str
    """The kind of fault."""
    share: float
    """The chance that a random fault is this one."""


class Mix(TypedDict):
    """The fault mix: the distribution from which random faults are drawn."""

    entries: list[MixEntry]
    """Every fault that can be drawn. Their shares add up to 1."""
    weighted_by: Literal["rates", "equal weights"]
    """What decides the shares of the targets."""
    persistence: dict[str, float]
    """The shares of permanent, transient and intermittent faults. A share of zero is left out."""
    sizes: list[float]
    """The smallest and the largest size of a fault, as shares of the signal's span."""
    values: dict[str, float]
    """The kinds of fault whose value is fixed and not drawn, each with that value."""
    double_share: float
    """The share of a campaign's trials that have two faults."""
    self_test_reach: float
    """The chance that a fault is one which the self-test can find."""


class Opening(Remarks, Assumptions):
    """What every study of random faults says before its figures: a campaign, a search or a mission."""

    controller: str
    """The controller's architecture, such as "dual"."""
    seed: int
    """The seed of the random numbers."""
    mix: Mix
    """The faults that were drawn from."""


class Coverage(Share):
    """The share of some trials that were recovered. Its interval allows for the undecided ones."""

    detected: NotRequired[int]
    """The recovered trials whose fault was detected and isolated. Release 0.1.0 did not count them."""
    masked: NotRequired[int]
    """The recovered trials whose fault went away, and left no trace. Release 0.1.0 did not count them."""


class UnitCoverage(Coverage):
    """The coverage of the single faults of one unit."""

    found: NotRequired[int]
    """The trials whose fault was detected, whatever their outcome. Releases before 0.3.0 lack it."""


class FaultTable(TypedDict):
    """A drawn fault, as an entry of a scenario's [[faults]]. Times are text with a unit, such as "20 s"."""

    at: str
    """When it strikes."""
    target: str
    """A unit, a whole group, "software" or "power"."""
    kind: str
    """The kind of fault."""
    rate: NotRequired[str]
    """How fast a drift grows, such as "0.01/s"."""
    delay: NotRequired[str]
    """How late a delayed signal is."""
    bit: NotRequired[int]
    """Which bit of a 64-bit float is flipped."""
    value: NotRequired[float]
    """The fault's size, or the level at which a signal is stuck."""
    self_test_finds: NotRequired[bool]
    """Whether the self-test can find it."""
    duration: NotRequired[str]
    """How long it lasts. A permanent fault has none."""
    period: NotRequired[str]
    """How often an intermittent fault comes back."""
