"""A user's law that numba has compiled, called from the loop with no Python in between."""

import math
from functools import cache
from typing import Any

import numba
from numba import types

from ftcsim.errors import InputError


def is_compiled(law: object) -> bool:
    return isinstance(law, numba.core.dispatcher.Dispatcher)


@cache  # and never dropped, for running simulations hold its address
def as_native(law: Any, size: int, step: float) -> Any:
    """An exception cannot leave compiled code, so it becomes NaN."""

    def call(state: Any, setpoint: float, reading: float) -> float:
        try:
            return float(law(setpoint, reading, numba.carray(state, size), step))
        except Exception:
            return math.nan

    try:
        return numba.cfunc(types.float64(types.CPointer(types.float64), types.float64, types.float64))(call)
    except numba.core.errors.NumbaError as error:
        raise InputError(
            f"law: numba cannot compile it for three numbers and an array; it says: {error}"
        ) from None
