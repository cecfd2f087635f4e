"""A user's control law that numba has compiled, called from the loop with no Python in between."""

import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from ftcsim.errors import InputError

TRIAL_CALLS = 2_000  # enough for an index that counts up through the state to run off its end
NATIVE_SIGNATURE = types.float64(types.CPointer(types.float64), types.float64, types.float64)


def is_compiled(law: object) -> bool:
    """Return whether a law was decorated with `numba.njit`."""
    return bool(is_jitted(law))


@cache  # and never dropped, for running simulations hold its address
def as_native(law: Any, size: int, step: float) -> Any:
    """Return a law as a C function for `call_native`, with a state of `size` numbers and this sample time.

    An exception cannot leave a C function, so it becomes a command of NaN.
    """
    # Unchecked, the law could write past its own state, and into the next processor's.
    options = law.targetoptions | {"boundscheck": True}
    checked_law = numba.jit(locals=law.locals, **options)(law.py_func)

    def call(state: Any, setpoint: float, reading: float) -> float:
        try:
            return float(checked_law(setpoint, reading, numba.carray(state, size), step))
        except Exception:
            return math.nan

    try:
        native = numba.cfunc(NATIVE_SIGNATURE)(call)
    except numba.core.errors.NumbaError as error:
        message = f"law: numba cannot compile it for three numbers and an array; it says: {error}"
        raise InputError(message) from None
    _check_state_size(checked_law, size, step)
    return native


def _check_state_size(checked_law: Any, size: int, step: float) -> None:
    """Try the law from Python, where an index out of range can still be reported as such."""
    state = np.zeros(size)
    for _ in range(TRIAL_CALLS):
        try:
            checked_law(1.0, 1.0, state, step)
        except IndexError:
            raise InputError(f"law: reaches past the {size} numbers of its state; raise state_size") from None
        except Exception:  # it need not take these values
            return
