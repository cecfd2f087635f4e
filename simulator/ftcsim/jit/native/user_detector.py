"""A user's detector that numba has compiled, called from the loop with no Python in between.

Its verdict, a word, comes back as a number: the slot of the unit to isolate, or one of the constants here.
"""

from functools import cache
from typing import Any, NamedTuple

import numba

from ftcsim.errors import InputError
from ftcsim.jit.kernels import Array
from ftcsim.jit.native.user_law import NATIVE_SIGNATURE

NO_VERDICT = -1.0
MANUAL = -2.0
FAILED = -3.0  # it raised an exception, or named no known unit


class Seen(NamedTuple):
    """What a detector sees in one sample. Where there are several loops, the first loop's values lead."""

    setpoint: float
    """The first loop's setpoint."""
    command: float
    """The last command that went to the first loop's valve."""
    readings: Array
    """This sample's reading of each sensor."""
    outputs: Array
    """The command that each processor has just computed, which is NaN if it gave none."""
    setpoints: Array
    """The setpoint of each loop."""
    commands: Array
    """The last command of each loop."""


class Places(NamedTuple):
    """Where each array begins among a detector's numbers. The setpoints come first."""

    commands: int
    readings: int
    outputs: int
    state: int
    end: int


def unpack(numbers: Array, places: Places) -> tuple[Seen, Array]:
    """Return views of a detector's numbers: what it sees, and its state."""
    seen = Seen(
        numbers[0],
        numbers[places.commands],
        numbers[places.readings : places.outputs],
        numbers[places.outputs : places.state],
        numbers[: places.commands],
        numbers[places.commands : places.readings],
    )
    return seen, numbers[places.state : places.end]


@cache  # and never dropped, for running simulations hold its address
def as_native(detector: Any, places: Places, units: tuple[str, ...], step: float) -> Any:
    """Return a detector as a C function for `call_native`. It may name the `units`, which are by slot."""
    # Unchecked, the detector could write past its own state.
    options = detector.targetoptions | {"boundscheck": True, "forceinline": True}
    function = numba.jit(locals=detector.locals, **options)(detector.py_func)
    as_views = numba.njit(forceinline=True)(unpack)

    @numba.njit  # type: ignore[untyped-decorator]
    def number_of(word: str) -> float:
        for slot, unit in enumerate(units):
            if word == unit:
                return float(slot)
        return MANUAL if word == "manual" else FAILED

    def call(pointer: Any, unused: float, unused_too: float) -> float:
        seen, state = as_views(numba.carray(pointer, places.end), places)
        try:
            word = function(seen, state, step)
        except Exception:
            return FAILED
        if word is None or len(word) == 0:
            return NO_VERDICT
        return number_of(word)

    try:
        return numba.cfunc(NATIVE_SIGNATURE, forceinline=True)(call)
    except numba.core.errors.NumbaError as error:
        raise InputError(
            f"detector: numba cannot compile it. It must take (seen, state, dt), and return a string. "
            f"numba says: {error}"
        ) from None
