"""How long a trial runs for each measure, and what it scores."""

import math
from dataclasses import dataclass
from enum import IntEnum

from scipy import sparse
from scipy.sparse import csgraph

from ftcsim.spec import limits
from ftcsim.spec.model.group import EXPONENTIAL, Fault, Group
from ftcsim.spec.model.model import Chain, Model, common_period

SETTLING_FACTOR = 30
MOST_LONG_RUN_EVENTS = 10**7


class Score(IntEnum):
    FAILED = 0
    DOWN_AT_END = 1
    HOURS_DOWN = 2
    FAILURES = 3
    UNSAFE = 4
    HOURS = 5
    DANGEROUS = 6  # the failures, less the outages that a test begins
    TRIPS = 7
    HOURS_TRIPPED = 8
    HOURS_IDLE = 9  # down or tripped


# For a count that is given for each hour of operation, the hours that are none.
IDLE_OF = {Score.DANGEROUS: Score.HOURS_IDLE, Score.TRIPS: Score.HOURS_TRIPPED}


@dataclass(frozen=True)
class Horizon:
    name: str
    end: float = math.inf
    begin: float = 0.0  # time counts from here
    stops_when_down: bool = False
    # The trial ends once the system is as new: at any time (0), at a multiple of this period, or never (inf).
    renewal: float = math.inf
    most_events: int = MOST_LONG_RUN_EVENTS


def mission(hours: float) -> Horizon:
    """Time 0 is taken as an instant later, as a state that lasts no time is never judged."""
    return Horizon("mission", end=hours or limits.SMALLEST, most_events=limits.EVENTS)


def first_failure(model: Model) -> Horizon:
    """The mean time to failure is the mean length of such a trial, over its chance of ending down."""
    return Horizon("first failure", stops_when_down=True, renewal=_renewal_period(model))


def steady_state(model: Model) -> Horizon | None:
    """One cycle from new to new where the system keeps coming back, or else a late window of time."""
    renewal = _renewal_period(model)
    if (
        renewal < math.inf
        and all(map(_recovers, model.groups))
        and all(_classes(chain)[0] == 1 for chain in model.chains)
    ):
        return Horizon("cycle", renewal=renewal)
    if any(_classes(chain)[1] for chain in model.chains):
        return None  # such a loop can hold the chain for far longer than any one rate shows
    settled = SETTLING_FACTOR * (sum(map(_slowness, model.blocks)) or 1.0)
    intervals = [interval for block in model.blocks for interval in block.intervals]
    if intervals and (period := common_period(intervals)) < math.inf:
        settled = math.ceil(settled / period) * period
    return Horizon("late window", begin=settled, end=2 * settled)


def longest_outage(model: Model) -> float:
    """About the longest that one outage could last."""
    outages = [0.0]
    for group in model.groups:
        repairs = [math.inf if unit.repair_time is None else unit.repair_time for unit in group.units]
        outages.append(2 * max(repairs) * math.ceil(len(repairs) / group.crews))
        if group.has_latent_faults or group.has_outages:
            waits = [max(visit.first, visit.interval) for visit in group.visits]
            outages[-1] += max(waits, default=0.0) if _finds_all(group) else math.inf
    for chain in model.chains:
        exits = _exit_rates(chain)
        outages.append(2 * sum(1 / exits[state] if exits[state] else math.inf for state in chain.down))
    return max(outages)


def _renewal_period(model: Model) -> float:
    for group in model.groups:
        # The start never comes again if units age, if it is drawn, or if a test may be under way.
        if group.life != EXPONENTIAL or group.can_start_failed or group.has_outages:
            return math.inf
        if any(visit.first > visit.interval * (1 + 1e-12) for visit in group.visits):
            return math.inf
    intervals = [interval for block in model.blocks for interval in block.intervals]
    return common_period(intervals) if intervals else 0.0


def _finds_all(group: Group) -> bool:
    return not group.has_latent_faults or (bool(group.visits) and Fault.HIDDEN not in group.possible_faults)


def _recovers(group: Group) -> bool:
    return _finds_all(group) and all(unit.repair_time is not None for unit in group.units)


def _classes(chain: Chain) -> tuple[int, bool]:
    """How many sets of mutually reachable states there are, and whether a loop can be left for good."""
    numbers = {state: number for number, state in enumerate(chain.states)}
    arrows = [(numbers[source], numbers[target]) for source, target, _ in _arrows(chain)]
    ends = [source for source, _ in arrows], [target for _, target in arrows]
    graph = sparse.csr_array(([1.0] * len(arrows), ends), shape=(len(numbers), len(numbers)))
    count, classes = csgraph.connected_components(graph, connection="strong")
    looping = {classes[source] for source, target in arrows if classes[source] == classes[target]}
    return count, any(
        classes[source] != classes[target] and classes[source] in looping for source, target in arrows
    )


def _arrows(chain: Chain) -> list[tuple[str, str, float]]:
    """The transitions, and the tests' moves at their mean rates."""
    moves = ((*move[:2], move[2] / test.interval) for test in chain.tests for move in test.moves)
    return [*chain.transitions, *moves]


def _exit_rates(chain: Chain) -> dict[str, float]:
    exits = dict.fromkeys(chain.states, 0.0)
    for source, _, rate in _arrows(chain):
        exits[source] += rate
    return exits


def _slowness(block: Group | Chain) -> float:
    """The sum of the block's slowest mean times."""
    if isinstance(block, Chain):
        return sum(1 / rate for rate in _exit_rates(block).values() if rate)
    total = max((visit.first + visit.interval for visit in block.visits), default=0.0)
    for at, unit in enumerate(block.units):
        common = [0.0] * len(unit.in_service)
        for shock in block.shocks:
            common[shock.faults[at]] += shock.rate * bool(shock.faults[at])
        causes = unit.in_service, unit.as_spare, common
        rates = [sum(cause[least:]) for cause in causes for least in (Fault.NONE, Fault.LATENT, Fault.HIDDEN)]
        total += 1 / min(filter(None, rates), default=math.inf) + (unit.repair_time or 0.0)
    return total
