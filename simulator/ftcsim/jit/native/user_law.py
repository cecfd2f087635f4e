"""A user's law that numba has compiled, called from the loop with no Python in between."""

import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from ftcsim.errors import InputError

TRIAL_CALLS = 2_000


def is_compiled(law: object) -> bool:
    return isinstance(law, numba.core.dispatcher.Dispatcher)


@cache  # and never dropped, for running simulations hold its address
def as_native(law: Any, size: int, step: float) -> Any:
    """An exception cannot leave compiled code, so it becomes NaN."""
    # numba would let it write past its own state, and into the next processor's.
    checked = numba.jit(locals=law.locals, **law.targetoptions | {"boundscheck": True})(law.py_func)

    def call(state: Any, setpoint: float, reading: float) -> float:
        try:
            return float(checked(setpoint, reading, numba.carray(state, size), step))
        except Exception:
            return math.nan

    try:
        native = numba.cfunc(types.float64(types.CPointer(types.float64), types.float64, types.float64))(call)
    except numba.core.errors.NumbaError as error:
        message = f"law: numba cannot compile it for three numbers and an array; it says: {error}"
        raise InputError(message) from None
    state = np.zeros(size)
    for _ in range(TRIAL_CALLS):
        try:
            checked(1.0, 1.0, state, step)
        except IndexError:
            raise InputError(f"law: reaches past the {size} numbers of its state; raise state_size") from None
        except Exception:  # it need not take these values
            break
    return native
