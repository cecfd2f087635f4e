"""The rig: everything about one closed-loop run, as one record that can be copied."""

from enum import IntEnum

import numpy as np

from ftcsim.compute.draws import STREAM
from ftcsim.compute.jit import constants, record
from ftcsim.loop.architectures.hardware import Slot
from ftcsim.spec import limits
from ftcsim.spec.outcomes import METHODS

PROCESSOR, IO, SENSOR, LINK, BISTABLE, COINCIDENCE, BREAKER, STB, ARBITER, SLOTS = constants(*Slot)
NOBODY, CHECKPOINT, OPERATOR = constants(-1, 3, 4)  # no unit; the last good PID state; the operator's
PIDS = 5

ORDER = 2 * limits.PLANT_ORDER  # the load may have a path of its own
FRAME = 240  # samples. Self-test, noise faults and random intermittent faults all repeat within it.
HISTORY = 48  # samples of delay; it divides the frame
FAULT_ROOM = 4 * limits.FAULTS  # a fault of a whole group takes a place for each unit
LOG_ROOM = FAULT_ROOM + limits.HAZARDS + 64  # more than one sample can fill
LAW_STATE = 8
NEVER = 2**62
FLAG = np.uint8  # numba has no arrays of bool inside records


class Signal(IntEnum):
    NONE = 0
    PROCESS = 1
    COMMAND = 2


PLANT = record(  # in deviations from the equilibrium that the run starts in
    order=np.int64,
    transition=(float, (ORDER, ORDER)),
    by_command=(float, ORDER),
    by_load=(float, ORDER),
    output=(float, ORDER),
    feedthrough=float,
    load_feedthrough=float,
    rest_process=float,
    rest_command=float,
    state=(float, ORDER),
    next_state=(float, ORDER),
)
LAW = record(
    proportional=float,
    integral=float,
    derivative=float,
    derivative_decay=float,
    derivative_on_error=bool,
    anti_windup=bool,
    bumpless=bool,
    low=float,
    high=float,
    has_limiter=bool,
    ramp=float,
    runback=float,
    limit=float,
    trip=float,
)
DETECTION = record(
    **dict.fromkeys(METHODS, bool),
    spare_check=bool,
    checks_last_good_state=bool,
    degrade_to_one=bool,
    threshold=float,
    loopback_threshold=float,
    sensor_tolerance=float,
    persistence=np.int64,
)
SIGNALS = record(noise=float, adc_step=float, dac_step=float, seed=np.int64, stream=STREAM)

# A user's own law sees the first LAW_STATE numbers of this as an array.
PID = record(integral=float, derivative=float, previous=float, more=(float, LAW_STATE - 3), demand=float)
PROGRAM = record(  # one processor's variables
    reading=float,
    output=float,
    gap=float,  # from its own output to the one last written
    failed_self_test=bool,
    is_accessing_io=bool,
)
TEAM = record(  # what the processors share
    members=np.int64,
    active=np.int64,
    io=np.int64,
    written=float,
    speed=float,
    component=np.int64,  # next to be self-tested
    switched_io=bool,
    switched_processor=bool,
    has_quorum=bool,
    is_manual=bool,
    values=(float, 3),  # being voted on, as the voter heard them
    retold=(float, 3),  # the same, as the other peer heard them
)
PROTECTION = record(
    is_fitted=bool,
    may_bypass=bool,
    trip_above=float,
    trip_below=float,
    trip_to=float,
    bypassed=np.int64,
    is_tripped=bool,
)
BY_HAND = record(response_samples=np.int64, responds_at=np.int64, is_acting=bool)
WIRING = record(
    selected=np.int64, select_line=(FLAG, 2), registers=(float, 2), terminal=float, granted=np.int64
)

FAULT = record(
    number=np.int64,  # in the scenario's list, or the mix's
    slots=np.int64,  # a bit for each unit struck
    slot=np.int64,
    kind=np.int64,
    at=np.int64,
    duration=np.int64,  # 0: permanent
    period=np.int64,  # 0: once
    value=float,
    span=float,  # of the signal, at which a drift stops
    steps=np.int64,  # which bit, or how many samples of delay
    has_value=bool,
    is_findable=bool,
    waits_for=np.int64,
    is_above=bool,
    level=float,
    is_active=bool,
    onset=np.int64,
    acted_at=np.int64,  # when it last changed a signal
    held=float,
)
DAMAGE = record(  # the physical state of one unit
    is_dead=bool,
    is_silent=bool,  # dead, or stopped by an exception
    has_bus_fault=bool,
    has_illegal_instruction=bool,
    has_ad_timeout=bool,
    is_stuck=bool,
    is_distorted=bool,
    contact=bool,
    failing_tests=np.int64,  # a bit for each component
    ad_offset=float,
    lie=float,
    last_output=float,
)
ENTRY = record(sample=np.int64, event=np.int64, slot=np.int64, detail=np.int64)

FINDING = record(
    is_hidden=bool,
    is_found=bool,
    is_out=bool,
    is_blamed=bool,
    struck_at=np.int64,
    latency=np.int64,
    method=np.int64,
)
HAZARD = record(
    signal=np.int64,
    sign=float,  # 1 for a hazard above its level, -1 for one below
    level=float,
    span=float,
    excess=float,  # the furthest toward it in this frame, from its level
    is_reached=bool,
)
JUDGE = record(
    allowed_deviation=float,
    response_samples=np.int64,
    is_reference=bool,  # this is the fault-free run, which writes the reference that others read
    origin=np.int64,  # the sample at which the reference begins
    hazard_count=np.int64,
    push=float,  # the disturbance for an unstable plant
    expected=float,  # the fault-free run's value
    lowest=float,  # of the process, in this frame
    highest=float,
    peak_deviation=float,
    peaked_at=np.int64,
    last_event_at=np.int64,
    handed_over_at=float,  # the fault-free run's value when the station went to manual
    held_valve=float,
    is_lenient=bool,  # in manual, and after it until the process has caught up
    previous_process=float,
    samples_in_demand=np.int64,
    has_deviated=bool,
    has_reached_hazard=bool,
    has_missed_demand=bool,
    has_seen_trip=bool,
    guards_high=bool,  # the level by which the trip is judged
    guards_low=bool,
    has_failed_trip=bool,
    is_undecided=bool,
    was_demand=bool,
    was_manual=bool,
    was_masked=bool,
    was_struck=bool,
    wrong_blames=np.int64,
    false_alarms=np.int64,
    findings=(FINDING, int(SLOTS)),
)

RIG = record(
    now=np.int64,
    sample_time=float,
    is_tmr=bool,
    setpoint=float,
    load=float,
    runaway=bool,
    runaway_valve=float,
    disturbance=float,  # added to the valve
    process=float,
    process_span=float,
    valve=float,
    play_address=np.int64,
    law_callback=np.int64,
    fault_callback=np.int64,
    law=LAW,
    detection=DETECTION,
    signals=SIGNALS,
    team=TEAM,
    protection=PROTECTION,
    operator=BY_HAND,
    wiring=WIRING,
    programs=(PROGRAM, 3),
    pids=(PID, PIDS),
    in_service=(FLAG, int(SLOTS)),
    suspicion=(np.int64, int(SLOTS)),
    damage=(DAMAGE, int(SLOTS)),
    plant=PLANT,
    judge=JUDGE,
    faults_due=np.int64,
    fault_count=np.int64,
    log_count=np.int64,
    history=(float, (int(LINK), HISTORY)),
    hazards=(HAZARD, limits.HAZARDS),
    faults=(FAULT, FAULT_ROOM),
    log=(ENTRY, LOG_ROOM),
)
ROW = record(
    setpoint=float,
    process=float,
    command=float,
    load=float,
    demand=float,
    outputs=(float, 3),
    is_computing=(FLAG, 3),
)
