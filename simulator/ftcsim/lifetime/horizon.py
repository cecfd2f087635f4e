"""How long a trial runs for each measure, and what it scores.

For most measures a trial is one mission. The long-run measures would need endless trials, but a system that
is back in full health starts afresh, which is a *renewal*. A trial is then one cycle from new to new. The
steady unavailability is the mean hours down over the mean hours, and the mean time to failure is the mean
hours over the chance that a cycle ends down.

Where a system never renews, a trial for the mean time to failure runs until it is down. The steady state is
then an average over a window of time that is late enough for the start to be forgotten.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from scipy import sparse
from scipy.sparse import csgraph

from ftcsim.spec import limits
from ftcsim.spec.model.group import EXPONENTIAL, FAULTS, Fault, Group
from ftcsim.spec.model.model import SAME_TIME, Chain, Model, common_period

SETTLING_FACTOR = 30  # the late window begins after so many of the system's slowest times
MOST_LONG_RUN_EVENTS = 10**7

# The horizons' names. Each has its own streams of random numbers, which follow from the name.
MISSION = "mission"
FIRST_FAILURE = "first failure"
CYCLE = "cycle"
LATE_WINDOW = "late window"

# When a renewal can occur, other than at the multiples of a period.
AT_ANY_TIME = 0.0
NEVER = math.inf


class Score(IntEnum):
    """What a trial measures. The first two, and UNSAFE, are 1 or 0 in a plain trial."""

    FAILED = 0  # it was down at some time
    DOWN_AT_END = 1
    HOURS_DOWN = 2
    FAILURES = 3  # changes from up to down
    UNSAFE = 4
    HOURS = 5
    DANGEROUS = 6  # the failures, less the outages that a test begins
    TRIPS = 7
    HOURS_TRIPPED = 8
    HOURS_IDLE = 9  # down or tripped


IDLE_OF = {Score.DANGEROUS: Score.HOURS_IDLE, Score.TRIPS: Score.HOURS_TRIPPED}
"""For each count that is given per hour of operation, the score of the hours that are not operation."""


@dataclass(frozen=True)
class Horizon:
    """When a trial ends. Times are in hours."""

    name: str
    end: float = math.inf
    begin: float = 0.0
    """Hours are scored from here on."""
    stops_when_down: bool = False
    renewal: float = NEVER
    """When being as new ends the trial: `AT_ANY_TIME`, `NEVER`, or at the multiples of this period."""
    most_events: int = MOST_LONG_RUN_EVENTS
    """A trial that takes more is given up."""

    @property
    def has_periods(self) -> bool:
        return self.renewal not in (AT_ANY_TIME, NEVER)


def mission(hours: float) -> Horizon:
    """Return the horizon of one mission. One of no time is given an instant, so that it is judged."""
    return Horizon(MISSION, end=hours or limits.SMALLEST, most_events=limits.EVENTS)


def first_failure(model: Model) -> Horizon:
    """Return the horizon for the mean time to failure: until the system is down, or is renewed."""
    return Horizon(FIRST_FAILURE, stops_when_down=True, renewal=_renewal_period(model))


def steady_state(model: Model) -> Horizon | None:
    """Return the horizon for the steady state: a cycle, or else a late window. None if no window would do."""
    renewal = _renewal_period(model)
    shapes = [_shape_of(chain) for chain in model.chains]
    always_returns = all(map(_recovers, model.groups)) and all(shape.always_returns for shape in shapes)
    if renewal != NEVER and always_returns:
        return Horizon(CYCLE, renewal=renewal)
    if any(shape.has_passing_loop for shape in shapes):
        return None  # such a loop can hold the chain for far longer than any one rate shows

    slowest = sum(_slowest_times(block) for block in model.blocks)
    settled = SETTLING_FACTOR * (slowest or 1.0)
    period = _test_period(model)
    if period not in (AT_ANY_TIME, NEVER):  # so that the window holds whole periods of the tests
        settled = math.ceil(settled / period) * period
    return Horizon(LATE_WINDOW, begin=settled, end=2 * settled)


def longest_outage(model: Model) -> float:
    """Return about the longest that one outage could last, in hours. It may be infinite."""
    outages = [_longest_outage_of_group(group) for group in model.groups]
    outages += [_longest_outage_of_chain(chain) for chain in model.chains]
    return max(outages, default=0.0)


def _longest_outage_of_group(group: Group) -> float:
    """Return twice the mean time to repair every unit, plus the longest wait for a test."""
    longest_repair = max(math.inf if unit.repair_time is None else unit.repair_time for unit in group.units)
    rounds = math.ceil(len(group.units) / group.crews)
    outage = 2 * longest_repair * rounds
    if not _finds_every_fault(group):
        return math.inf
    if group.has_latent_faults or group.has_outages:
        outage += max(max(visit.first, visit.interval) for visit in group.visits)
    return outage


def _longest_outage_of_chain(chain: Chain) -> float:
    """Return twice the mean time to pass through every down state."""
    # In the order of the states. That of the set `down` changes from run to run, and the round-off with it.
    rates = [rate for state, rate in _exit_rates(chain).items() if state in chain.down]
    return 2 * sum(1 / rate if rate else math.inf for rate in rates)


def _renewal_period(model: Model) -> float:
    """Return when full health is the same as the start, in the manner of `Horizon.renewal`."""
    for group in model.groups:
        # The start never comes again if units age, if it is drawn, or if a test may be under way.
        if group.life != EXPONENTIAL or group.can_start_failed or group.has_outages:
            return NEVER
        # Nor if the wait for a first test is longer than any later one.
        if any(visit.first > visit.interval * (1 + SAME_TIME) for visit in group.visits):
            return NEVER
    return _test_period(model)


def _test_period(model: Model) -> float:
    """Return the period in which all tests repeat: `AT_ANY_TIME` if there are none, and `NEVER` if long."""
    intervals = [interval for block in model.blocks for interval in block.intervals]
    return common_period(intervals) if intervals else AT_ANY_TIME


def _finds_every_fault(group: Group) -> bool:
    if not group.has_latent_faults:
        return True
    return bool(group.visits) and Fault.HIDDEN not in group.possible_faults


def _recovers(group: Group) -> bool:
    """Return whether every fault is sooner or later found and repaired."""
    return _finds_every_fault(group) and all(unit.repair_time is not None for unit in group.units)


class _Shape(NamedTuple):
    """How the states of a drawn chain are connected."""

    always_returns: bool
    """Whether every state leads to every other."""
    has_passing_loop: bool
    """Whether some states lead round to each other, and can also be left for good."""


def _shape_of(chain: Chain) -> _Shape:
    numbers = {state: number for number, state in enumerate(chain.states)}
    moves = _mean_rates(chain)
    sources = [numbers[source] for source, _, _ in moves]
    targets = [numbers[target] for _, target, _ in moves]
    graph = sparse.csr_array(([1.0] * len(moves), (sources, targets)), shape=(len(numbers), len(numbers)))
    count, component_of = csgraph.connected_components(graph, connection="strong")

    with_loop = set()
    with_exit = set()
    for source, target in zip(sources, targets, strict=True):
        if component_of[source] == component_of[target]:
            with_loop.add(component_of[source])
        else:
            with_exit.add(component_of[source])
    return _Shape(always_returns=count == 1, has_passing_loop=bool(with_loop & with_exit))


def _mean_rates(chain: Chain) -> list[tuple[str, str, float]]:
    """Return the source, target and rate of each transition, and of each test's move at its mean rate."""
    moves = list(chain.transitions)
    for test in chain.tests:
        moves += [(source, target, chance / test.interval) for source, target, chance in test.moves]
    return moves


def _exit_rates(chain: Chain) -> dict[str, float]:
    exit_rates = dict.fromkeys(chain.states, 0.0)
    for source, _, rate in _mean_rates(chain):
        exit_rates[source] += rate
    return exit_rates


def _slowest_times(block: Group | Chain) -> float:
    """Return the sum of a block's slowest mean times, as a bound on how long it remembers its start."""
    if isinstance(block, Chain):
        return sum(1 / rate for rate in _exit_rates(block).values() if rate > 0)
    total = max((visit.first + visit.interval for visit in block.visits), default=0.0)
    for number, unit in enumerate(block.units):
        total += _slowest_failure(block, number) + (unit.repair_time or 0.0)
    return total


def _slowest_failure(group: Group, number: int) -> float:
    """Return the longest of a unit's mean times to any fault, to a latent one, and to a hidden one."""
    by_shocks = [0.0] * FAULTS
    for shock in group.shocks:
        fault = shock.faults[number]
        if fault != Fault.NONE:
            by_shocks[fault] += shock.rate
    unit = group.units[number]
    rates = [
        sum(by_fault[least:])
        for by_fault in (unit.in_service, unit.as_spare, by_shocks)
        for least in (Fault.DETECTED, Fault.LATENT, Fault.HIDDEN)
    ]
    return 1 / min((rate for rate in rates if rate > 0), default=math.inf)
