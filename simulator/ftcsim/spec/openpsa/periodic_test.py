"""The unavailability of a periodically tested component, in the format's three forms.

With 4 arguments a test and a repair take no time, so only the time since the last test counts. With 5 or 11
the component is a Markov chain of three states: available, failed unnoticed, and in repair. There is a matrix
of transitions for a stretch of work, and one for a test. A cycle is their product, and its power gives the
state at the start of the last test.

A matrix is a tuple of rows, and each entry is a number or an array over the times. So what is the same at all
times is worked out only once.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

AVAILABLE, FAILED, IN_REPAIR = range(3)

State = tuple[Any, Any, Any]
"""The chance of each of the three."""
Matrix = tuple[State, State, State]
"""The state that follows each of the three."""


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
        if_tested = _unavailability(test, whole_cycles, since_last_test)
    is_tested = test.time > test.first * (1 + 1e-12)
    if is_tested.all():
        return if_tested
    return np.where(is_tested, if_tested, -np.expm1(-test.rate * test.time))


def _unavailability(test: PeriodicTest, cycles: Any, hours: Any) -> Any:
    """Return the unavailability so many hours after a test began, which followed so many whole cycles."""
    *parameters, _ = test
    fewest, most = cycles.min(), cycles.max()
    places: Any = ...  # of the times among the cycles. Where many times share a cycle, it is worked out once
    if most - fewest + 1 < cycles.size and not any(map(np.ndim, parameters)):
        places = (cycles - fewest).astype(int)
        cycles = fewest + np.arange(most - fewest + 1)
    before = _state_after(test, cycles)

    available, failed, in_repair = (
        np.asarray(chance)[places] for chance in _next(before, _testing(test, test.duration))
    )
    working = hours - test.duration
    still_down = np.maximum(1 - _back_in_service(test, working), 0)
    down = failed - available * np.expm1(-test.rate * working) + in_repair * still_down
    is_in_test = (working <= 0) & (test.duration > 0)
    if not is_in_test.any():
        return down

    available, failed, in_repair = (chance[places] for chance in before)
    testing = _testing(test, np.minimum(hours, test.duration))
    _, failed, in_repair = _next((available, failed, in_repair), testing)
    out_for_test = np.where(test.is_available_in_test == 0, available * testing[AVAILABLE][AVAILABLE], 0.0)
    return np.where(is_in_test, failed + in_repair + out_for_test, down)


def _state_after(test: PeriodicTest, cycles: Any) -> State:
    """Return the state after each of these numbers of cycles, by squaring for one binary digit at a time."""
    state = _working(test, test.first)[AVAILABLE]
    power = _product(_testing(test, test.duration), _working(test, test.interval - test.duration))
    most_cycles = np.max(cycles, where=np.isfinite(cycles), initial=1)
    for bit in range(int(most_cycles).bit_length()):
        has_bit = cycles // 2.0**bit % 2 == 1
        available, failed, in_repair = (
            np.where(has_bit, later, now) for later, now in zip(_next(state, power), state, strict=True)
        )
        state = available, failed, in_repair
        power = _product(power, power)
    return state


def _working(test: PeriodicTest, hours: Any) -> Matrix:
    """Return the matrix of transitions for so many hours between tests."""
    exponent = -test.rate * hours
    from_available = (np.exp(exponent), -np.expm1(exponent), 0)
    from_failed = (0, 1, 0)
    return from_available, from_failed, _from_repair(test, hours)


def _testing(test: PeriodicTest, hours: Any) -> Matrix:
    """Return the matrix of transitions for so many hours of a test. A component in repair is not tested."""
    fails = test.harm - (1 - test.harm) * np.expm1(-test.rate_in_test * hours)
    from_available = (1 - fails, fails * (1 - test.coverage), fails * test.coverage)
    from_failed = (0, 1 - test.coverage, test.coverage)
    return from_available, from_failed, _from_repair(test, hours)


def _from_repair(test: PeriodicTest, hours: Any) -> State:
    """Return the state so many hours after the component was in repair."""
    available = _back_in_service(test, hours)
    repaired = -np.expm1(-test.repair_rate * hours)
    return available, np.maximum(repaired - available, 0), np.exp(-test.repair_rate * hours)


def _back_in_service(test: PeriodicTest, hours: Any) -> Any:
    """Return the chance that a component in repair is repaired within so many hours, and still works then."""
    # This form holds even where the two rates are equal.
    slower = np.minimum(test.rate, test.repair_rate)
    gap = abs(test.rate - test.repair_rate)
    return (
        (1 - test.bad_restart)
        * test.repair_rate
        * hours
        * np.exp(-slower * hours)
        * special.exprel(-gap * hours)
    )


def _next(state: State, matrix: Matrix) -> State:
    """Return the state that a matrix of transitions leads to."""
    available, failed, in_repair = (
        state[AVAILABLE] * if_available + state[FAILED] * if_failed + state[IN_REPAIR] * if_in_repair
        for if_available, if_failed, if_in_repair in zip(*matrix, strict=True)
    )
    return available, failed, in_repair


def _product(first: Matrix, then: Matrix) -> Matrix:
    return _next(first[AVAILABLE], then), _next(first[FAILED], then), _next(first[IN_REPAIR], then)
