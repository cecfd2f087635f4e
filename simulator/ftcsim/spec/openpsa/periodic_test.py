"""The unavailability of a periodically tested component, in the format's three forms.

With 4 arguments a test and a repair take no time, so only the time since the last test counts. With 5 or 11
the component is a Markov chain of three states: available, failed unnoticed, and in repair. There is a matrix
of transitions for a stretch of work, and one for a test. A cycle is their product, and its power gives the
state at the start of the last test.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

AVAILABLE, FAILED, IN_REPAIR = range(3)


class PeriodicTest(NamedTuple):
    """The arguments of the longest form, in the format's order. Each is a number or an array."""

    rate: Any
    rate_in_test: Any
    repair_rate: Any
    interval: Any
    first: Any
    """The time of the first test."""
    harm: Any
    """The chance that a test itself fails the component."""
    duration: Any
    is_available_in_test: Any
    coverage: Any
    """The chance that a test finds a failure."""
    bad_restart: Any
    """The chance that a repair leaves the component failed."""
    time: Any

    @classmethod
    def of(cls, arguments: Sequence[Any]) -> "PeriodicTest":
        """Name the arguments of any form. The shorter two have a perfect test that takes no time."""
        if len(arguments) == len(cls._fields):
            return cls(*arguments)
        if len(arguments) == 5:
            rate, repair_rate, interval, first, time = arguments
        else:
            rate, interval, first, time = arguments
            repair_rate = np.inf
        return cls(
            rate=rate,
            rate_in_test=0.0,
            repair_rate=repair_rate,
            interval=interval,
            first=first,
            harm=0.0,
            duration=0.0,
            is_available_in_test=1.0,
            coverage=1.0,
            bad_restart=0.0,
            time=time,
        )


def periodic_test(*arguments: Any) -> Any:
    """Return the unavailability. A test that is due at the very time has not happened yet."""
    test = PeriodicTest.of(arguments)
    tests_begun = np.ceil((test.time - test.first) / test.interval - 1e-11)
    whole_cycles = np.maximum(tests_begun - 1, 0)
    since_last_test = np.maximum(test.time - test.first - whole_cycles * test.interval, 0.0)
    if len(arguments) == 4:
        if_tested = -np.expm1(-test.rate * since_last_test)
    else:
        if_tested = _unavailability(test, _state_after(test, whole_cycles), since_last_test)
    if_never_tested = -np.expm1(-test.rate * test.time)
    return np.where(test.time > test.first * (1 + 1e-12), if_tested, if_never_tested)


def _state_after(test: PeriodicTest, cycles: Any) -> Any:
    """Return the chance of each state, as a matrix of one row, so many cycles after the first test began.

    Each time has its own number of cycles, so the power is taken by squaring, one binary digit at a time.
    """
    state = _working(test, test.first)[..., AVAILABLE : AVAILABLE + 1, :]
    power = _testing(test, test.duration) @ _working(test, test.interval - test.duration)
    most_cycles = int(np.max(np.nan_to_num(cycles, posinf=0)))
    for bit in range(most_cycles.bit_length()):
        has_bit = np.asarray(cycles // 2.0**bit % 2 == 1)
        state = np.where(has_bit[..., None, None], state @ power, state)
        power = power @ power
    return state


def _unavailability(test: PeriodicTest, state: Any, hours: Any) -> Any:
    """Return the unavailability so many hours after a test began in this state."""
    testing = _testing(test, np.minimum(hours, test.duration))
    working = _working(test, np.maximum(hours - test.duration, 0))
    now = (state @ testing @ working)[..., 0, :]
    is_out_for_test = (hours <= test.duration) & (np.asarray(test.is_available_in_test) == 0)
    healthy_in_test = state[..., 0, AVAILABLE] * testing[..., AVAILABLE, AVAILABLE]
    return now[..., FAILED] + now[..., IN_REPAIR] + np.where(is_out_for_test, healthy_in_test, 0.0)


def _working(test: PeriodicTest, hours: Any) -> Any:
    """Return the matrix of transitions for so many hours between tests."""
    return _matrix(
        from_available=(np.exp(-test.rate * hours), -np.expm1(-test.rate * hours), 0),
        from_failed=(0, 1, 0),
        from_repair=_from_repair(test, hours),
    )


def _testing(test: PeriodicTest, hours: Any) -> Any:
    """Return the matrix of transitions for so many hours of a test. A component in repair is not tested."""
    fails = test.harm - (1 - test.harm) * np.expm1(-test.rate_in_test * hours)
    return _matrix(
        from_available=(1 - fails, fails * (1 - test.coverage), fails * test.coverage),
        from_failed=(0, 1 - test.coverage, test.coverage),
        from_repair=_from_repair(test, hours),
    )


def _from_repair(test: PeriodicTest, hours: Any) -> tuple[Any, Any, Any]:
    """Return the chance of each state, so many hours after the component was in repair."""
    # To be available it must be repaired, and not fail again. This form holds even where the rates are equal.
    slower = np.minimum(test.rate, test.repair_rate)
    gap = abs(test.rate - test.repair_rate) * hours
    available = (
        (1 - test.bad_restart) * test.repair_rate * hours * np.exp(-slower * hours) * special.exprel(-gap)
    )
    repaired = -np.expm1(-test.repair_rate * hours)
    return available, np.maximum(repaired - available, 0), np.exp(-test.repair_rate * hours)


def _matrix(from_available: Sequence[Any], from_failed: Sequence[Any], from_repair: Sequence[Any]) -> Any:
    """Return the matrix with these rows, or one for each time where an entry is an array."""
    entries = np.stack(np.broadcast_arrays(*from_available, *from_failed, *from_repair), axis=-1)
    return entries.reshape(*entries.shape[:-1], 3, 3)
