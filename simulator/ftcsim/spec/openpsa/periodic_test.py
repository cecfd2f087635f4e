"""The unavailability of a periodically tested component, in the format's three forms."""

from typing import Any

import numpy as np
from scipy import special

AVAILABLE, FAILED, IN_REPAIR = range(3)


def schedule(*arguments: Any) -> tuple[Any, Any, Any]:
    """The first time, the interval and the duration of the tests."""
    at = {4: 1, 5: 2, 11: 3}[len(arguments)]
    return arguments[at + 1], arguments[at], arguments[6] if len(arguments) == 11 else 0.0


def periodic_test(*arguments: Any) -> Any:
    """A test at the very time has not happened yet."""
    (first, interval, duration), rate, time = schedule(*arguments), arguments[0], arguments[-1]
    earlier = np.maximum(np.ceil((time - first) / interval - 1e-11) - 1, 0)  # tests, before the last one
    since, is_tested = np.maximum(time - first - earlier * interval, 0.0), time > first * (1 + 1e-12)
    untested = -np.expm1(-rate * time)
    if len(arguments) == 4:
        return np.where(is_tested, -np.expm1(-rate * since), untested)
    if len(arguments) == 5:
        arguments = (rate, 0.0, *arguments[1:4], 0.0, 0.0, 1.0, 1.0, 0.0, time)
    _, test_rate, repair_rate, _, _, harm, _, is_available, coverage, bad_restart, _ = arguments

    def working(hours: Any) -> Any:
        gap, slower = abs(rate - repair_rate) * hours, np.minimum(rate, repair_rate)
        back = (1 - bad_restart) * repair_rate * hours * np.exp(-slower * hours) * special.exprel(-gap)
        repaired = -np.expm1(-repair_rate * hours)
        rows = [np.exp(-rate * hours), -np.expm1(-rate * hours), 0, 0, 1, 0]
        return _matrix(*rows, back, np.maximum(repaired - back, 0), np.exp(-repair_rate * hours))

    def testing(hours: Any) -> Any:
        """A component that is in repair is not tested."""
        fails = harm - (1 - harm) * np.expm1(-test_rate * hours)
        rows = [1 - fails, fails * (1 - coverage), fails * coverage, 0, 1 - coverage, coverage]
        return _matrix(*rows, *np.moveaxis(working(hours)[..., IN_REPAIR, :], -1, 0))

    state, cycle = working(first)[..., :1, :], testing(duration) @ working(interval - duration)
    for bit in range(int(np.max(np.nan_to_num(earlier, posinf=0))).bit_length()):
        state = np.where(np.asarray(earlier // 2.0**bit % 2 == 1)[..., None, None], state @ cycle, state)
        cycle = cycle @ cycle
    test = testing(np.minimum(since, duration))
    after = (state @ test @ working(np.maximum(since - duration, 0)))[..., 0, :]
    is_out = (since <= duration) & (np.asarray(is_available) == 0)
    out = is_out * state[..., 0, AVAILABLE] * test[..., AVAILABLE, AVAILABLE]
    return np.where(is_tested, after[..., FAILED] + after[..., IN_REPAIR] + out, untested)


def _matrix(*entries: Any) -> Any:
    stacked = np.stack(np.broadcast_arrays(*entries), axis=-1)
    return stacked.reshape(*stacked.shape[:-1], 3, 3)
