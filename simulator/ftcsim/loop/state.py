"""The state that every simulation has, whatever its architecture. An architecture adds parts of its own."""

from typing import Any

import numpy as np

from ftcsim.jit.kernels import Record, clamp, constants, inline, record
from ftcsim.spec.outcomes import METHODS
from ftcsim.stats.draws import STREAM

(NOBODY,) = constants(-1)
FRAME = 240  # samples. Self-test, noise faults and random intermittent faults all repeat within it.
HISTORY = 48  # samples of delay; it divides the frame
NEVER = 2**62
FLAG = np.uint8  # numba has no arrays of bool inside records

VARIABLE = record(  # an output of the plant: each loop's process, and then any other that is watched
    value=float,
    span=float,
    rest=float,
    first_state=np.int64,  # which it shows, times this:
    scale=float,
    lowest=float,  # in this frame
    highest=float,
    range_low=float,  # its transmitters saturate here. Infinite where it has no range
    range_high=float,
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
    is_own=bool,  # any law but the PID
    on_side=float,  # of an on/off law: 1 above the setpoint, -1 below
    half_band=float,
    is_fmu=bool,
    address=np.int64,  # of a user's law that is compiled, or of what steps an FMU
    has_limiter=bool,
    ramp=float,
    runback=float,
    limit=float,
    trip=float,
)
PROGRAM = record(  # the variables of one loop in one processor
    integral=float,
    derivative=float,
    previous=float,
    demand=float,
    reading=float,
    output=float,
    gap=float,  # from its own output to the one last written
)
VALVE = record(
    is_ideal=bool,
    play=float,  # to either side
    most_move=float,  # in one sample
    lag=float,
    decay=float,  # of the lag, in one sample
    accepted=float,  # the command, past the deadband
    target=float,  # past any fault and the rate limit too
    began=float,
    position=float,
)
STATION = record(is_manual=bool, is_operated=bool, responds_at=np.int64, command=float)
BAND = record(  # how the judge sees one loop
    allowed=float,
    weight=float,  # that brings its deviation to the first loop's scale
    push=float,  # the disturbance for an unstable plant
    expected=float,  # the fault-free run's value
    handed_over_at=float,  # the same, when the station went to manual
    is_lenient=bool,  # in manual, and after it until the process has caught up
    held_valve=float,
    telling_move=float,  # of the valve: one that takes the process out of the band
)
LOOP = record(
    number=np.int64,
    first_program=np.int64,  # one for each processor, then the checkpoint's and the operator's
    first_signal=np.int64,  # of its processors' outputs
    first_io=np.int64,
    boards=np.int64,
    first_sensor=np.int64,
    setpoint=float,
    law=LAW,
    threshold=float,
    loopback_threshold=float,
    sensor_tolerance=float,
    reading=float,  # as last agreed on
    written=float,
    active=np.int64,  # the processor that writes
    io=np.int64,  # the board that it writes to
    selected=np.int64,  # the board that is connected to the station
    registers=(float, 2),
    is_in_control=bool,
    station=STATION,
    runaway=bool,
    runaway_to=float,
    is_trip_valve=bool,
    trip_to=float,
    command=float,  # to the valve
    valve_slot=np.int64,
    valve=VALVE,
    healthy_valve=VALVE,  # the model that the position feedback is checked against
    position_threshold=float,
    dead_reading=float,
    rest_command=float,
    disturbance=float,
    judge=BAND,
)
DETECTION = record(
    **dict.fromkeys(METHODS, bool),
    spare_check=bool,
    checks_last_good_state=bool,
    degrade_to_one=bool,
    persistence=np.int64,
)
SIGNALS = record(noise=float, adc_step=float, dac_step=float, seed=np.int64, stream=STREAM)
PROTECTION = record(
    is_fitted=bool,
    architecture=np.int64,
    first=np.int64,  # of its units, which come last
    variable=np.int64,
    trip_above=float,
    trip_below=float,
    trips_all=bool,
    may_bypass=bool,
    bypassed=np.int64,
    is_tripped=bool,
)
DAMAGE = record(symptoms=np.int64, offset=float, contact=bool, noise_stream=np.int64)  # of one unit
OUTPUT = record(last=float, history=(float, HISTORY))  # of one signal
FAULT = record(
    number=np.int64,  # in the scenario's list, or the mix's
    first=np.int64,  # of the units struck
    count=np.int64,
    slot=np.int64,
    loop=np.int64,
    signal=np.int64,
    kind=np.int64,
    traits=np.int64,  # these four are the kind's
    sizing=np.int64,
    distortion=np.int64,
    blow=np.int64,
    at=np.int64,
    duration=np.int64,  # 0: permanent
    period=np.int64,  # 0: once
    value=float,
    low=float,  # of the signal
    span=float,
    steps=np.int64,  # which bit, or how many samples of delay
    has_value=bool,
    is_findable=bool,
    has_condition=bool,
    waits_for=np.int64,
    is_above=bool,
    level=float,
    is_active=bool,
    onset=np.int64,
    acted_at=np.int64,  # when it last changed a signal
    held=float,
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
    is_reference=bool,  # this is the fault-free run, which writes the reference that others read
    origin=np.int64,  # the sample at which the reference begins
    response_samples=np.int64,
    peak_deviation=float,
    peaked_at=np.int64,
    last_event_at=np.int64,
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
)

FIELDS: dict[str, Any] = {
    "now": np.int64,
    "sample_time": float,
    "load": float,
    "inputs_moved_at": np.int64,  # where the valves are real, or the plant has dead time
    "line_head": np.int64,  # in the lines of past inputs
    "line_length": np.int64,
    "equations": np.int64,  # the address of a nonlinear plant's
    "has_fmu_plant": bool,  # and then that address steps it
    "load_at_rest": float,  # of its input
    "fmu_ports": np.int64,  # the address of this simulation's own, or 0
    "is_warming_up": bool,
    "substep": float,
    "size_in_work": float,  # of the step whose inputs and results the integrator's `work` holds
    "lost_state": np.int64,  # that its integration could not follow, or -1
    "wears_by": np.int64,  # the variable that multiplies the failure rates, or -1
    "wear": float,  # its sum over the samples
    "worn_at": float,
    "architecture": np.int64,
    "processors": np.int64,  # they are the first units
    "automatic_loops": np.int64,
    "component": np.int64,  # next to be self-tested
    "operator_samples": np.int64,
    "law_size": np.int64,  # of the state of a user's law; 0 for the PID
    "detection": DETECTION,
    "signals": SIGNALS,
    "protection": PROTECTION,
    "judge": JUDGE,
    "symptoms": np.int64,  # of all the units together
    "faults_due": np.int64,
    "fault_count": np.int64,
    "log_count": np.int64,
    "play_address": np.int64,
    "callback": np.int64,  # to the user's functions
}
PARTS: dict[str, Any] = {
    "loops": LOOP,
    "variables": VARIABLE,
    "programs": PROGRAM,
    "law_states": float,
    # For each unit:
    "in_service": bool,
    "failed_self_test": bool,
    "damage": DAMAGE,
    "findings": FINDING,
    # For each signal. Those of the units come first, and then the processors' in each further loop.
    "outputs": OUTPUT,
    "suspicion": np.int64,
    "hazards": HAZARD,
    "faults": FAULT,
    "log": ENTRY,
}


@inline
def process(sim: Record, loop: Record) -> float:
    return sim.variables[loop.number].value


@inline
def readable(sim: Record, variable: int) -> float:
    """Return what a healthy transmitter reads of a variable: its true value, held within the range."""
    own = sim.variables[variable]
    return clamp(own.value, own.range_low, own.range_high)


@inline
def value_of(sim: Record, signal: int) -> float:
    """Variables count up from 0, and the loops' commands down from -1."""
    return sim.variables[signal].value if signal >= 0 else sim.loops[-1 - signal].command


@inline
def is_shut_down(sim: Record) -> bool:
    return sim.protection.is_tripped and sim.protection.trips_all
