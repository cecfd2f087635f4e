"""The size of a fault: its value, rate, delay or bit. No other module knows how these are scaled.

Each kind of fault names one `Sizing`. A size reaches a `FAULT` record in one of three ways, and leaves it in
a fourth:

| Function | For |
|---|---|
| `read_size` | A scenario's [[faults]] entry, which gives the size in the signal's own units |
| `draw_size` | A campaign or a mission, which draws it at random |
| `choose_size` | A search, which picks it by a position from 0 to 1 |
| `size_as_keys` | A replay, which writes it out as a [[faults]] entry again |

A size that is drawn or picked is a share of the span of the signal that the fault strikes, so that results do
not depend on the units. A bias of 0.1 is 3 bar on a sensor that reads from 0 to 30 bar, and 10% on a valve.
"""

import math
from collections.abc import Callable
from enum import IntEnum, auto
from typing import Any, NamedTuple, Protocol

from ftcsim.jit.kernels import Record, kernel, record
from ftcsim.spec import limits
from ftcsim.stats import draws

BITS = 64  # of a float
SECONDS_TO_DRIFT = 10.0  # that a random drift takes to cover its share of the span
FROZEN_SHARE = 1 / 3  # of random stuck faults, which keep the last output. The others stick at a random level
FROZEN_FROM, FROZEN_TO = 0.45, 0.55  # the positions that stand for a frozen output in a search


class Sizing(IntEnum):
    """What the size of a kind of fault means."""

    NONE = auto()  # it has none, like a halt
    DELAY = auto()  # whole samples
    BIT = auto()  # which bit of a float is flipped
    FUNCTION = auto()  # a function of the user's says what the fault does
    # From here on, the size is held in the record's `value`.
    OFFSET = auto()  # an amount in the signal's units, of either sign
    RATE = auto()  # such an amount in each second
    FACTOR = auto()  # that multiplies the signal
    LEVEL = auto()  # a value within the signal's range. With none, the signal stays where it was
    EITHER_END = auto()  # a level, for a valve that is only ever on or off
    CONTACT = auto()  # 1 for a trip, and 0 for none. With neither, the contact stays as it was


class Keys(NamedTuple):
    """The keys of a [[faults]] entry that may give a size, and whether it needs one of them."""

    names: tuple[str, ...]
    is_needed: bool


KEYS = {
    Sizing.NONE: Keys((), is_needed=False),
    Sizing.DELAY: Keys(("delay",), is_needed=True),
    Sizing.BIT: Keys(("bit", "becomes"), is_needed=True),
    Sizing.FUNCTION: Keys(("function",), is_needed=True),
    Sizing.OFFSET: Keys(("value",), is_needed=True),
    Sizing.RATE: Keys(("rate",), is_needed=True),
    Sizing.FACTOR: Keys(("value",), is_needed=True),
    Sizing.LEVEL: Keys(("value",), is_needed=False),
    Sizing.EITHER_END: Keys(("value",), is_needed=False),
    Sizing.CONTACT: Keys(("value",), is_needed=False),
}
# A fault that the self-test can find matters even if it leaves the output as it is.
KEYS_IF_TESTED = Keys(("value", "self_test_finds"), is_needed=False)

# What [random_faults] allows of the sizes of one kind.
BOUNDS = record(
    fixed_value=float,  # NaN where the value is free
    smallest=float,  # as a share of the span
    largest=float,
)


class Range(NamedTuple):
    """The range of a signal, in its own units."""

    low: float
    span: float


class LoopRanges(NamedTuple):
    """The ranges of the signals that a fault in one loop can strike."""

    command: Range
    reading: Range
    trip_reading: Range

    def of(self, role: str, strikes_reading: bool) -> Range:
        """Return the range that sizes a fault in a unit with this role."""
        if role in ("rack", "transmitter"):
            return self.trip_reading
        if role == "shutoff":
            return Range(0.0, 1.0)  # of its travel
        if role == "sensor" or strikes_reading:
            return self.reading
        return self.command


class GivenSize(Protocol):
    """The keys of a [[faults]] entry that give its size."""

    value: float | None
    rate: float | None
    delay: float | None
    bit: int | None
    becomes: str | None


# Sizes that a scenario gives


def is_valid_value(sizing: Sizing, value: float | None) -> bool:
    """Return whether a fault can have this `value`. Only a contact refuses any."""
    return sizing != Sizing.CONTACT or value in (None, 0, 1)


def is_valid_delay(seconds: float, sample_time: float) -> bool:
    """Return whether a simulation remembers its signals for as long as this delay needs."""
    return seconds <= limits.DELAY_SAMPLES * sample_time * (1 + 1e-9)


def read_size(fault: Record, given: GivenSize, to_samples: Callable[[float], int]) -> None:
    """Give a blank record the size of a [[faults]] entry."""
    if given.delay:
        fault.steps = max(to_samples(given.delay), 1)
    elif given.bit is not None:
        fault.steps = given.bit
    value = given.value
    if given.becomes:
        value = float(given.becomes)
    elif given.rate is not None:
        value = given.rate
    fault.has_value = value is not None
    fault.value = value or 0.0


def size_as_keys(fault: Record, as_time: Callable[[int], str]) -> dict[str, Any]:
    """Return the keys from which `read_size` gives the size of a drawn or chosen fault again."""
    if fault.sizing == Sizing.RATE:
        return {"rate": f"{float(fault.value)!r}/s"}
    if fault.sizing == Sizing.DELAY:
        return {"delay": as_time(fault.steps)}
    if fault.sizing == Sizing.BIT:
        return {"bit": int(fault.steps)}
    if fault.has_value:
        return {"value": float(fault.value)}
    return {}


def seconds_to_grow(given: GivenSize, span: float) -> float:
    """Return the time in which a [[faults]] entry grows across a span, or 0 if it does not grow."""
    return span / abs(given.rate) if given.rate else 0.0


def longest_random_growth(smallest: float) -> float:
    """Return the seconds in which the slowest random drift crosses its span."""
    return SECONDS_TO_DRIFT / smallest


# Sizes as shares of a span. Draws run compiled and searches in Python, so these three exist in both forms.


def _has_value(fault: Record) -> bool:
    """Return whether the size is held in `value`. A delay or a bit is held in `steps`."""
    return fault.sizing >= Sizing.OFFSET


def _magnitude(bounds: Record, position: float) -> float:
    """Return the share at a position from 0 to 1 between the bounds, on a logarithmic scale."""
    return bounds.smallest * (bounds.largest / bounds.smallest) ** position


def _value_for(fault: Record, share: float) -> float:
    """Return the value that a share stands for. NaN, which stands for a frozen output, passes through."""
    if fault.sizing == Sizing.CONTACT:
        return share
    if fault.sizing == Sizing.LEVEL or fault.sizing == Sizing.EITHER_END:
        return fault.low + fault.span * share
    if fault.sizing == Sizing.FACTOR:
        return 1 + share
    if fault.sizing == Sizing.RATE:
        return share * fault.span / SECONDS_TO_DRIFT
    return share * fault.span


_compiled_has_value = kernel(_has_value)
_compiled_magnitude = kernel(_magnitude)
_compiled_value_for = kernel(_value_for)


@kernel
def draw_size(fault: Record, bounds: Record, stream: Record) -> None:
    """Give a fault a random size."""
    if fault.sizing == Sizing.DELAY:
        fault.steps = 1 + draws.below(stream, limits.DELAY_SAMPLES)
    else:  # every other kind draws a bit, used or not: a seed's later draws depend on that
        fault.steps = draws.below(stream, BITS)
    if _compiled_has_value(fault):
        fault.value = bounds.fixed_value
        if math.isnan(bounds.fixed_value):
            fault.value = _compiled_value_for(fault, _draw_share(fault, bounds, stream))
        fault.has_value = not math.isnan(fault.value)


@kernel
def _draw_share(fault: Record, bounds: Record, stream: Record) -> float:
    if fault.sizing == Sizing.CONTACT or fault.sizing == Sizing.EITHER_END:
        return float(draws.below(stream, 2))
    if fault.sizing == Sizing.LEVEL:
        if draws.uniform(stream) < FROZEN_SHARE:
            return math.nan
        return draws.uniform(stream)
    magnitude = _compiled_magnitude(bounds, draws.uniform(stream))
    return magnitude if draws.uniform(stream) < 0.5 else -magnitude


def can_choose_size(fault: Record, bounds: Record) -> bool:
    """Return whether the position that `choose_size` is given makes any difference."""
    return fault.sizing != Sizing.NONE and math.isnan(bounds.fixed_value)


def choose_size(fault: Record, bounds: Record, position: float) -> None:
    """Give a fault the size at a position from 0 to 1, among all that `draw_size` could give it.

    An amount runs from the largest below zero, through the smallest, to the largest above zero.
    """
    if fault.sizing == Sizing.DELAY:
        fault.steps = 1 + index_at(position, limits.DELAY_SAMPLES)
    else:
        fault.steps = index_at(position, BITS)
    if _has_value(fault):
        fault.value = bounds.fixed_value
        if math.isnan(bounds.fixed_value):
            fault.value = _value_for(fault, _share_at(fault, bounds, position))
        fault.has_value = not math.isnan(fault.value)


def _share_at(fault: Record, bounds: Record, position: float) -> float:
    if fault.sizing in (Sizing.CONTACT, Sizing.EITHER_END):
        return 1.0 if position >= 0.5 else 0.0
    if fault.sizing == Sizing.LEVEL:
        if FROZEN_FROM < position < FROZEN_TO:
            return math.nan
        if position >= FROZEN_TO:
            position -= FROZEN_TO - FROZEN_FROM
        return min(position / (2 * FROZEN_FROM), 1.0)
    return math.copysign(_magnitude(bounds, abs(2 * position - 1)), position - 0.5)


def index_at(position: float, count: int) -> int:
    """Return which of `count` equal parts holds a position from 0 to 1."""
    return min(int(position * count), count - 1)


@kernel
def move_to_range(fault: Record, low: float, span: float) -> None:
    """Resize a fault for a signal with another range, so that it is the same share of that."""
    if fault.sizing == Sizing.LEVEL:
        fault.value = (fault.value - fault.low) * span / fault.span + low
    elif fault.sizing == Sizing.OFFSET or fault.sizing == Sizing.RATE:
        fault.value = fault.value * span / fault.span
    fault.low = low
    fault.span = span
