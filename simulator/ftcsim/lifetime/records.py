"""The compiled engine's data: a model's fixed `PLAN`, the state of one `LIFE`, and the running `TOTALS`.

A *block* is a group of units or a drawn chain. A record refers to others by their numbers in the plan's
arrays, and a pair of fields `first_x` and `stop_x` is a range of them, without its stop.

The records have room for the largest model, so one compilation serves all. Pages of memory that a
model does not reach are never touched.
"""

import mmap
from enum import IntEnum
from typing import Any

import numpy as np

from ftcsim.jit.kernels import Array, record
from ftcsim.lifetime.horizon import Score
from ftcsim.spec import limits
from ftcsim.spec.measures import CURVE_POINTS, CURVES
from ftcsim.spec.model.group import FAULTS, MOST_TESTS
from ftcsim.stats.draws import STREAM

SCORES = len(Score)
CLOCKS = 2 * limits.UNITS + limits.SCHEDULES + 1  # one for each unit, block and test schedule, and the marker
GATES = limits.EXPRESSION_TOKENS
STATES = 2 * limits.TRANSITIONS + limits.UNITS
LEVELS = 200  # an importance is a power of two, with an exponent up to this
CLASSES = 2**15  # places in the hash table of classes of states
CURVE_SHAPE = (len(CURVES), CURVE_POINTS)


class Distribution(IntEnum):
    """The law of a life or of a repair time."""

    EXPONENTIAL = 0
    WEIBULL = 1
    LOGNORMAL = 2
    FIXED = 3


class Cause(IntEnum):
    """What a possible next failure is: one unit's own, a common cause, or a chain's transition."""

    UNIT = 0
    SHOCK = 1
    TRANSITION = 2


# The plan: all that stays the same from trial to trial.

LAW = record(distribution=np.int64, shape_factor=float, scale=float)  # the scale makes the mean 1
RATES = record(total=float, by_fault=(float, FAULTS))

UNIT = record(
    block=np.int64,
    schedule_count=np.int64,
    schedules=(np.int64, 2 * MOST_TESTS),  # those that test it
    probability=float,  # of having failed before time 0, common cause apart
    service_rates=RATES,
    standby_rates=RATES,
    repair_time=float,  # infinite where there is no repair
    is_harmless_alone=bool,  # its detected failure and repair, with all else healthy, change no score
    tags=(np.int64, FAULTS),  # what each fault adds to the key of a class of states
)
BLOCK = record(
    is_chain=bool,
    harm=float,  # the chance that it is unsafe if this block takes the system down first
    initial_state=np.int64,  # of a chain; the other fields are a group's
    first_unit=np.int64,
    stop_unit=np.int64,
    places=np.int64,  # for units in service; the other units are spares
    need=np.int64,
    bypass=np.int64,
    crews=np.int64,
    can_trip=bool,
    shuts_down=bool,
    can_start_failed=bool,
    latent_shares=RATES,  # of each fault, in a unit that has failed before time 0
    shock_rate=float,  # of all its shocks together
    first_shock=np.int64,
    stop_shock=np.int64,
    first_defect=np.int64,
    stop_defect=np.int64,
    life_law=LAW,
    repair_law=LAW,
)
COMMON_CAUSE = record(
    rate=float,  # of a shock, which comes at any time
    chance=float,  # of a defect, which is there from time 0
    first_strike=np.int64,
)
STATE = record(  # of a drawn chain
    first_transition=np.int64,
    stop_transition=np.int64,
    exit_rate=float,
    is_up=bool,
    is_unsafe=bool,
    tag=np.int64,  # what it adds to the key of a class of states
)
TRANSITION = record(target=np.int64, rate=float)
MOVE = record(source=np.int64, target=np.int64, chance=float)  # at a test of a chain, in order of source
SCHEDULE = record(  # one periodic step of testing
    block=np.int64,
    first=float,
    interval=float,
    first_move=np.int64,  # for a chain
    stop_move=np.int64,
    finds=np.int64,  # for a group: the latent faults up to this one
    outage_change=np.int64,  # 1 where it takes its units out of service, and -1 where it gives them back
)
GATE = record(first_term=np.int64, stop_term=np.int64, least=np.int64, most=np.int64)  # terms that must hold

PLAN = record(
    unit_count=np.int64,
    block_count=np.int64,
    schedule_count=np.int64,
    judges_each_block=bool,  # for safety, in place of the system
    harm_at_start=float,
    harm_at_tests=float,
    gate_count=np.int64,
    # A life's clocks are those of the units, the blocks and the schedules, and last the marker. That one
    # marks the end of each period of renewal, or else the start of the late stretch.
    first_test_clock=np.int64,
    marker_clock=np.int64,
    # As in `Horizon`:
    begin=float,
    end=float,
    stops_when_down=bool,
    renewal=float,
    has_periods=bool,
    most_events=np.int64,
    # As in `CompiledJob`:
    late_from=float,
    with_curves=bool,
    splits=bool,
    learns=bool,  # it is a pilot run, which counts the entries into each class
    units=(UNIT, limits.UNITS),
    blocks=(BLOCK, limits.UNITS),
    schedules=(SCHEDULE, limits.SCHEDULES),
    gates=(GATE, GATES),  # the `up` expression, with each gate after its terms
    terms=(np.int64, GATES),  # the signal that each reads
    signals=(np.int64, 2 * limits.UNITS + GATES),  # scratch: 1 for each unit, block and gate that is up
    states=(STATE, STATES),
    transitions=(TRANSITION, limits.TRANSITIONS),
    causes=(COMMON_CAUSE, limits.SHOCKS),
    # For each common cause, an entry for each unit of its group: a shock's fault, or 1 if it has the defect.
    strikes=(np.int8, limits.STRIKES),
    moves=(MOVE, limits.TRANSITIONS),
)

# One life: all that a copy must take along when it branches off.

UNIT_STATE = record(
    fault=np.int64,
    in_service=bool,
    is_found=bool,  # at this instant, and not yet sent to repair
    outages=np.int64,  # tests under way
    ticket=np.int64,  # its turn for a repair crew, or 0 if it is not waiting
    life_left=float,  # in mean lives, when its clock was last set
)
BLOCK_STATE = record(
    state=np.int64,  # of a chain
    # Counts of a group's units:
    in_service=np.int64,
    detected=np.int64,
    failed_safe=np.int64,
    under_repair=np.int64,
    waiting=np.int64,
    has_failed=bool,
)
STATUS = record(
    now=float,
    faults=np.int64,  # units that are not healthy or under test, and chains away from their first state
    last_ticket=np.int64,
    is_down=bool,
    has_failed=bool,
    is_unsafe=bool,
    is_tripped=bool,
    has_tripped=bool,  # at this instant, if only for no time
    is_planned=bool,  # a test took units out of service at this instant
    harm=float,  # the largest of the blocks that changed at this instant
    period_began=float,
    key=np.int64,  # of its class of states
    importance=float,
    threshold=float,  # a copy lives while its importance is at least this
)
LIFE = record(
    status=STATUS,
    clocks=(float, CLOCKS),  # the time of each one's next event
    units=(UNIT_STATE, limits.UNITS),
    blocks=(BLOCK_STATE, limits.UNITS),
    tests_done=(np.int64, limits.SCHEDULES),
)

# What `splitting` works with.

LATE_TAG = 0x2545F4914F6CD  # what being in the late stretch adds to the key of a class
CLASS = record(key=np.int64, is_used=bool, importance=float, entries=float)  # an importance of 0 is unknown
FAILURE = record(  # one that could come next
    cause=np.int64,
    subject=np.int64,  # the unit, or for the other causes the block
    outcome=np.int64,  # the unit's fault, the shock, or the transition
    rate=float,
    key=np.int64,  # of the class that it leads to
    importance=float,  # of that class
)
SPLITTER = record(
    class_count=np.int64,
    failure_count=np.int64,
    classes=(CLASS, CLASSES),
    failures=(FAILURE, FAULTS * limits.UNITS + limits.SHOCKS + limits.TRANSITIONS),
)

TOTALS = record(
    # Of the trial under way:
    stream=STREAM,
    scores=(float, SCORES),
    curves=(float, CURVE_SHAPE),
    # Of all trials so far, as in `LifetimeTally`:
    trials=np.int64,
    events=np.int64,
    endless=np.int64,
    capped=np.int64,
    hits=(np.int64, SCORES),
    sums=(float, SCORES),
    squares=(float, SCORES),
    with_hours=(float, SCORES),
    with_idle=(float, SCORES),
    largest=(float, SCORES),
    curve_sums=(float, CURVE_SHAPE),
    curve_squares=(float, CURVE_SHAPE),
    largest_in_curves=(float, CURVE_SHAPE),
)


def untouched(kind: np.dtype[Any], count: int = 1) -> Array:
    """Return blank records in fresh pages. np.zeros would reuse freed memory, and have to clear it all."""
    return np.frombuffer(mmap.mmap(-1, kind.itemsize * count), np.dtype((np.record, kind)))
