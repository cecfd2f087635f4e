"""The compiled engine's data: a model's fixed plan, the state of one life, and the running totals.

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
from ftcsim.spec.measures import CURVE_POINTS
from ftcsim.spec.model.group import FAULTS, MOST_TESTS
from ftcsim.stats.draws import STREAM

SCORES = len(Score)
CLOCKS = 2 * limits.UNITS + limits.SCHEDULES + 1  # one for each unit, block and test schedule, and the marker
GATES = limits.EXPRESSION_TOKENS
STATES = 2 * limits.TRANSITIONS + limits.UNITS
LEVELS = 200  # importance is a power of two, up to this one
CLASSES = 2**15


class Distribution(IntEnum):
    EXPONENTIAL = 0
    WEIBULL = 1
    LOGNORMAL = 2
    FIXED = 3


class Cause(IntEnum):
    UNIT = 0
    SHOCK = 1
    ARROW = 2


LAW = record(distribution=np.int64, shape_factor=float, scale=float)
RATES = record(total=float, by_fault=(float, FAULTS))

UNIT = record(
    block=np.int64,
    schedules=(np.int64, 2 * MOST_TESTS),  # one more than the number of each that tests it; then zeros
    probability=float,
    service_rates=RATES,
    standby_rates=RATES,
    repair_time=float,  # infinite where there is no repair
    is_harmless_alone=bool,
    tags=(np.int64, FAULTS),  # what each fault adds to the key of a class of states
)
BLOCK = record(
    is_chain=bool,
    first=np.int64,  # unit or state
    stop=np.int64,
    places=np.int64,
    need=np.int64,
    bypass=np.int64,
    crews=np.int64,
    can_trip=bool,
    shuts_down=bool,
    can_start_failed=bool,
    latent_shares=RATES,
    shock_rate=float,
    first_shock=np.int64,
    first_defect=np.int64,  # the defects follow the shocks
    stop_defect=np.int64,
    harm=float,  # the chance that it is unsafe if this block takes the system down first
    life_law=LAW,
    repair_law=LAW,
)
STATE = record(first=np.int64, stop=np.int64, exit_rate=float, is_up=bool, is_unsafe=bool, tag=np.int64)
ARROW = record(target=np.int64, rate=float)
MOVE = record(source=np.int64, target=np.int64, chance=float)  # at a test of a chain, in order of source
COMMON_CAUSE = record(rate=float, first_strike=np.int64)  # a defect's rate is its chance
SCHEDULE = record(
    block=np.int64,
    first=float,
    interval=float,
    first_move=np.int64,
    stop_move=np.int64,
    finds=np.int64,
    outage=np.int64,  # 1 where it takes its units out of service, and -1 where it gives them back
)
GATE = record(first=np.int64, stop=np.int64, least=np.int64, most=np.int64)  # how many of its terms must hold

PLAN = record(
    unit_count=np.int64,
    block_count=np.int64,
    schedule_count=np.int64,
    gate_count=np.int64,
    move_count=np.int64,
    cause_count=np.int64,
    strike_count=np.int64,
    judges_each_block=bool,  # for safety, in place of the system
    harm_at_start=float,
    harm_at_tests=float,
    marker=np.int64,  # the last clock: a renewal period, or the start of the late stretch
    begin=float,
    end=float,
    stops_when_down=bool,
    renewal=float,
    most_events=np.int64,
    late_from=float,
    late_tag=np.int64,
    with_curves=bool,
    splits=bool,
    learns=bool,
    units=(UNIT, limits.UNITS),
    blocks=(BLOCK, limits.UNITS),
    schedules=(SCHEDULE, limits.SCHEDULES),
    gates=(GATE, GATES),
    terms=(np.int64, GATES),
    signals=(np.int64, 2 * limits.UNITS + GATES),  # scratch: units, then blocks, then gates
    states=(STATE, STATES),
    arrows=(ARROW, limits.TRANSITIONS),
    causes=(COMMON_CAUSE, limits.SHOCKS),
    strikes=(np.int8, limits.STRIKES),  # for each common cause, the fault of each unit of its group
    moves=(MOVE, limits.TRANSITIONS),
)

UNIT_STATE = record(
    fault=np.int64,
    in_service=bool,
    is_found=bool,  # at this instant, and not yet sent to repair
    outages=np.int64,  # tests under way
    ticket=np.int64,
    life_left=float,
)
BLOCK_STATE = record(
    state=np.int64,
    in_service=np.int64,
    detected=np.int64,
    safe=np.int64,
    busy=np.int64,
    waiting=np.int64,
    has_failed=bool,
)
STATUS = record(
    now=float,
    faults=np.int64,  # units that are not healthy or under test, and chains away from their first state
    tickets=np.int64,
    is_down=bool,
    has_failed=bool,
    is_unsafe=bool,
    is_tripped=bool,
    has_tripped=bool,  # at this instant, if only for no time
    is_planned=bool,  # a test took units out of service at this instant
    harm=float,  # of the blocks that changed at this instant
    period_began=float,
    key=np.int64,
    importance=float,
    threshold=float,  # a copy lives while its importance is at least this
)
LIFE = record(
    status=STATUS,
    clocks=(float, CLOCKS),
    units=(UNIT_STATE, limits.UNITS),
    blocks=(BLOCK_STATE, limits.UNITS),
    tests_done=(np.int64, limits.SCHEDULES),
)

CLASS = record(key=np.int64, is_used=bool, importance=float, entries=float)
FAILURE = record(cause=np.int64, which=np.int64, outcome=np.int64, rate=float, key=np.int64, importance=float)
SPLITTER = record(
    class_count=np.int64,
    failure_count=np.int64,
    classes=(CLASS, CLASSES),
    failures=(FAILURE, FAULTS * limits.UNITS + limits.SHOCKS + limits.TRANSITIONS),
)

TOTALS = record(
    stream=STREAM,
    scores=(float, SCORES),  # of the trial under way
    curves=(float, (2, CURVE_POINTS)),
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
    curve_sums=(float, (2, CURVE_POINTS)),
    curve_squares=(float, (2, CURVE_POINTS)),
    largest_in_curves=(float, (2, CURVE_POINTS)),
)


def untouched(kind: np.dtype[Any], count: int = 1) -> Array:
    """Blank records in fresh pages. np.zeros would reuse freed memory, and clear all of it for each chunk."""
    return np.frombuffer(mmap.mmap(-1, kind.itemsize * count), np.dtype((np.record, kind)))
