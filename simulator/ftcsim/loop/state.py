"""The state that every simulation has, whatever its architecture. An architecture adds parts of its own.

The whole state is one numpy record, which kernels call `sim`, so that a copy of its bytes is a copy of the
simulation. It has the fixed `FIELDS`, and then the `PARTS`, which are arrays as long as the scenario needs.

| Word | Meaning |
|---|---|
| Slot | The number of a unit of hardware |
| Signal | The number of an output. A unit's is its slot, and a processor has one more in each further loop |
| Variable | The number of an output of the plant. Each loop's process comes first |
| Program | One copy of a loop's control law, with its state |
| Frame | `FRAME` samples on end, after which all that is periodic repeats |

Times are counted in samples, unless a field says otherwise.
"""

from typing import Any

import numpy as np

from ftcsim.jit.kernels import Record, clamp, inline, record
from ftcsim.spec.outcomes import METHODS
from ftcsim.stats.draws import STREAM

NOBODY = -1  # in place of a slot
FRAME = 240  # samples. Self-test, noise faults and random intermittent faults all repeat within it.
HISTORY = 48  # samples of each signal that are kept for a delay fault. It divides the frame
NEVER = 2**62  # in place of a sample
FLAG = np.uint8  # numba has no arrays of bool inside records

VARIABLE = record(  # an output of the plant: each loop's process, and then any other that is watched
    value=float,
    span=float,  # by which its moves are measured
    rest=float,  # its value at the start
    first_state=np.int64,  # in a linear plant, the state that it shows
    scale=float,  # what that state is multiplied by
    lowest=float,  # in this frame
    highest=float,
    range_low=float,  # its transmitters saturate here. Infinite where it has no range
    range_high=float,
)
LAW = record(  # the constants of one loop's control law
    proportional=float,  # kp
    integral=float,  # ki times the sample time
    derivative=float,  # kd, over the sample time plus the filter's time constant
    derivative_decay=float,  # what the filter keeps from one sample to the next
    derivative_on_error=bool,
    anti_windup=bool,
    bumpless=bool,
    low=float,  # the limits of the command
    high=float,
    is_own=bool,  # any law but the PID
    on_side=float,  # of an on/off law: 1 above the setpoint, -1 below
    half_band=float,  # half of its hysteresis
    is_fmu=bool,
    address=np.int64,  # of a user's law that is compiled, or of what steps an FMU
    has_limiter=bool,
    ramp=float,  # the limiter's largest move in one sample
    runback=float,  # its move down in one sample, at its trip setpoint
    limit=float,  # the reading at which the runback begins
    trip=float,  # the reading at which it is in full
)
PROGRAM = record(  # the variables of one loop in one processor
    integral=float,
    derivative=float,
    previous=float,  # what the derivative acted on in the last sample
    demand=float,  # the setpoint, past any limiter
    reading=float,
    output=float,
    gap=float,  # from its own output to the one last written
)
VALVE = record(
    is_ideal=bool,  # it follows its command at once
    play=float,  # half of the deadband
    most_move=float,  # in one sample
    lag=float,  # seconds
    decay=float,  # what is left of the lag after one sample
    accepted=float,  # the command, past the deadband
    target=float,  # past any fault and the rate limit too
    began=float,  # the position at the start of the sample
    position=float,  # and at its end
)
STATION = record(  # one loop's auto/manual station
    is_manual=bool,
    is_operated=bool,  # the operator has responded
    responds_at=np.int64,
    command=float,
)
BAND = record(  # how the judge sees one loop
    allowed=float,  # the allowed deviation from the fault-free run
    weight=float,  # that brings its deviation to the first loop's scale
    push=float,  # the disturbance for an unstable plant
    expected=float,  # the fault-free run's value
    handed_over_at=float,  # the same, when the station went to manual
    is_lenient=bool,  # in manual, and after it until the process has caught up
    held_valve=float,  # the command, when the station went to manual
    telling_move=float,  # of the valve: one that takes the process out of the band
)
LOOP = record(
    number=np.int64,
    first_program=np.int64,  # one for each processor, then the checkpoint's and the operator's
    first_signal=np.int64,  # of its processors' outputs
    first_io=np.int64,  # the slot of its first I/O board, or NOBODY
    boards=np.int64,
    first_sensor=np.int64,
    sensors=np.int64,
    setpoint=float,
    rest_setpoint=float,  # the first
    law=LAW,
    threshold=float,  # between the processors' commands
    loopback_threshold=float,
    sensor_tolerance=float,
    reading=float,  # as last agreed on
    written=float,  # the last command that the logic gave
    active=np.int64,  # the processor that writes
    io=np.int64,  # the board that it writes to
    selected=np.int64,  # the board that is connected to the station
    registers=(float, 2),  # the command that each I/O board holds
    is_in_control=bool,  # the logic gave its last heartbeat
    station=STATION,
    has_fail_position=bool,
    fail_to=float,  # where the valve goes while nobody is in control
    passed_written=float,  # `written` and the station's command, as the user's detector last passed them
    passed_command=float,
    runaway=bool,  # the valve ignores its command, as a demand on the protection
    runaway_to=float,
    is_forced=bool,  # a trip tells its valve to go to `trip_to`
    is_cut_off=bool,  # for good, by a trip: nothing that its controller does reaches the plant
    trip_to=float,
    command=float,  # to the valve
    valve_slot=np.int64,
    valve=VALVE,
    is_throttled=bool,  # a shutoff in series with its valve is on the move, or has moved
    inlet=VALVE,  # what the plant then gets, as if from one valve
    healthy_valve=VALVE,  # the model that the position feedback is checked against
    position_threshold=float,
    dead_reading=float,  # what a lone sensor gives when it dies
    rest_command=float,  # that holds the first setpoint
    disturbance=float,  # added to the valve's position, to push an unstable plant
    judge=BAND,
)
DETECTION = record(
    **dict.fromkeys(METHODS, bool),
    spare_check=bool,
    checks_last_good_state=bool,
    degrade_to_one=bool,
    persistence=np.int64,
)
SUPERVISOR = record(  # the checks and timers that a scenario adds to its controller
    is_on=bool,
    watchdog_samples=np.int64,
    switchover_samples=np.int64,
    takeover_in=np.int64,  # counts down. It is 1 in the sample of the takeover, and 0 with none under way
    flat_samples=np.int64,
    dead_samples=np.int64,  # before a move of a valve must show in the readings
    readmit_samples=np.int64,
    forgiving_samples=np.int64,  # in service, after which a unit's returns are forgotten
    compares_commands=bool,
    detector_address=np.int64,  # of the user's detector, if it is compiled
    first_state=np.int64,  # of that detector, among its numbers
)
TIMERS = record(  # the supervisor's, for one unit
    has_watchdog=bool,
    is_readmittable=bool,
    is_frozen=bool,  # it was blamed for a flat line, and has not changed since
    silent_for=np.int64,
    flat_for=np.int64,  # though its signal should have changed
    passed_for=np.int64,  # every check, while it is isolated
    returns=np.int64,  # to service, by readmission
    returned_at=np.int64,
    last_signal=float,  # of a sensor
    valve_then=float,  # the valve's position when that signal last changed
)
TAKEOVER = record(  # the first after a fault, as the judge times it
    is_after_a_fault=bool,
    has_come=bool,
    last_fault_at=np.int64,
    caused_at=np.int64,
    samples=np.int64,  # from its cause
    samples_to_watch=np.int64,  # for the bump
    command_bump=float,  # on the first loop's scale
)
SIGNALS = record(noise=float, adc_step=float, dac_step=float, seed=np.int64, stream=STREAM)
PROTECTION = record(  # all the trips together
    is_fitted=bool,
    first=np.int64,  # the slot of their first unit. Their units come last
    first_device=np.int64,  # the slot after those of a [protection]'s racks
    logs_every_lift=bool,  # of a trip that does not latch, and not just the first
    has_acted=bool,  # any trip has tripped, if only for a while
    is_tripped=bool,  # one that latches has
    is_shut_down=bool,  # and every loop is cut off
)
VOTERS = record(  # one of a trip's groups. With no units, it is perfect
    first=np.int64,  # the slot of its first unit
    count=np.int64,
    need=np.int64,  # votes that trip
    most_bypassed=np.int64,
    is_racks=bool,  # a [protection]'s, which are tested and compared, and vote to trip when they are out
    shuts_down=bool,  # once too few units are in service to trip
    measures=bool,  # its units compare their own readings with the levels
    shared_with=np.int64,  # the loop whose own sensors these are, or NOBODY
)
TRIP_WATCH = record(  # how the judge sees one trip
    safety_samples=np.int64,  # within which it must answer a demand
    answers_by_tripping=bool,  # however long its valves then take
    previous_process=float,  # its variable, one sample ago
    samples_in_demand=np.int64,  # on end, with that variable beyond a level
    longest_demand=np.int64,  # of those that have ended
    is_over=bool,  # it has answered for good, or has missed a demand
    has_seen_trip=bool,
    guards_high=bool,  # the level by which it is judged
    guards_low=bool,
    was_demand=bool,
    was_spurious=bool,
    came_after_shutdown=bool,
    has_failed=bool,
    has_failed_trip=bool,  # it tripped, and the process stayed beyond its level
)
TRIP = record(
    number=np.int64,
    architecture=np.int64,  # its logic's place in the registry
    variable=np.int64,  # that it trips on
    above=float,
    below=float,
    latches=bool,
    deadband=float,
    sensors=VOTERS,
    logic=VOTERS,
    loops=np.int64,  # a bit for each loop whose own valve it moves
    shutoffs=np.int64,  # and for each group of shutoffs
    is_tripped=bool,
    has_tripped=bool,  # at any time
    judge=TRIP_WATCH,
)
SHUTOFF = record(  # a group of the trips' own valves. Each one's travel is its last output
    group=VOTERS,
    speed=float,  # the travel in one sample
    loop=np.int64,  # whose valve it is in series with, or NOBODY
    trip_to=float,
    began=float,  # the group's travel at the start of the sample
    travel=float,  # and at its end
)
DAMAGE = record(  # what its active faults do to one unit
    symptoms=np.int64,  # their traits
    offset=float,  # that an I/O board adds to what it reads
    contact=bool,  # a rack's or a breaker's last vote, which a stuck one keeps
    noise_stream=np.int64,
)
OUTPUT = record(last=float, history=(float, HISTORY))  # of one signal
FAULT = record(
    number=np.int64,  # in the scenario's list, or the mix's
    first=np.int64,  # the slot of the first unit that it strikes
    count=np.int64,  # of the units that it strikes
    spared=np.int64,  # a bit for each of those that a common cause passes over
    diagnosed=np.int64,  # and for each that detects it, where the others do not
    slot=np.int64,  # these three are of one copy, which the injector makes
    loop=np.int64,
    signal=np.int64,
    kind=np.int64,  # its place in ALL_KINDS
    traits=np.int64,  # the kind's, and so is the sizing
    sizing=np.int64,
    distortion=np.int64,  # the number of the kernel that `distorts`, or -1
    blow=np.int64,  # the number of the kernel that `strikes`, or -1
    at=np.int64,  # when it first strikes. In a copy, NEVER until it has
    duration=np.int64,  # 0: permanent
    period=np.int64,  # 0: once
    value=float,  # its size, as `faults.sizes` describes
    low=float,  # the range of the signal that it is sized by
    span=float,
    steps=np.int64,  # which bit, or how many samples of delay
    has_value=bool,
    is_findable=bool,  # it is within the reach of the self-test
    has_condition=bool,  # it waits until a signal is above or below a level
    waits_for=np.int64,  # that signal, as `value_of` takes it
    is_above=bool,
    level=float,
    is_active=bool,
    onset=np.int64,  # when it last became active
    acted_at=np.int64,  # when it last changed a signal
    held=float,  # the output that it holds on to
)
ENTRY = record(sample=np.int64, event=np.int64, slot=np.int64, detail=np.int64)
FINDING = record(  # what the judge knows of one unit
    is_hidden=bool,  # it was struck, and has not been isolated since
    is_found=bool,  # it was isolated after it was struck
    is_out=bool,  # it is isolated, and not yet repaired
    is_blamed=bool,  # it was isolated for another's fault
    struck_at=np.int64,
    latency=np.int64,  # from the fault to its isolation
    method=np.int64,  # that found it
)
HAZARD = record(
    signal=np.int64,  # as `value_of` takes it
    sign=float,  # 1 for a hazard above its level, -1 for one below
    level=float,
    span=float,  # of that signal
    excess=float,  # the furthest toward it in this frame, from its level
    is_reached=bool,
)
JUDGE = record(
    is_reference=bool,  # this is the fault-free run, which writes the reference that others read
    origin=np.int64,  # the sample at which the reference begins
    peak_deviation=float,
    peaked_at=np.int64,
    last_event_at=np.int64,
    has_deviated=bool,
    has_reached_hazard=bool,
    has_missed_demand=bool,
    has_seen_shutdown=bool,
    has_failed_trip=bool,
    is_undecided=bool,
    was_demand=bool,  # the trip that shut the plant down met a true demand
    was_spurious=bool,  # a trip came with no demand, while the plant was running
    was_manual=bool,
    was_masked=bool,  # a fault went away, and left no mark
    was_struck=bool,  # by any fault
    wrong_blames=np.int64,
    false_alarms=np.int64,
    wrong_blames_by_detector=np.int64,  # of those, the ones that the user's detector made
    false_alarms_by_detector=np.int64,
)

FIELDS: dict[str, Any] = {
    "now": np.int64,  # the next sample to be played
    "sample_time": float,  # seconds
    "load": float,
    "inputs_moved_at": np.int64,  # where the valves are real, or the plant has dead time
    "line_head": np.int64,  # the newest place in the lines of past inputs, for dead time
    "line_length": np.int64,
    "equations": np.int64,  # the address of the code for a nonlinear plant, or 0
    "has_fmu_plant": bool,  # and then that address steps it
    "load_at_rest": float,  # of the FMU's load input
    "fmu_ports": np.int64,  # the address of this simulation's own, or 0
    "is_warming_up": bool,
    "substep": float,  # the seconds that the integrator will try next
    "size_in_work": float,  # of the step whose inputs and results the integrator's `work` holds
    "lost_state": np.int64,  # that its integration could not follow, or -1
    "wears_by": np.int64,  # the variable that multiplies the failure rates, or -1
    "wear": float,  # its sum over the samples
    "worn_at": float,  # the wear at which a mission's next fault is due
    "architecture": np.int64,  # the controller's place in the registry
    "processors": np.int64,  # they are the first units
    "automatic_loops": np.int64,  # how many are not in manual
    "component": np.int64,  # next to be self-tested
    "operator_samples": np.int64,  # that the operator takes to respond
    "law_size": np.int64,  # of the state of a user's law; 0 for the PID
    "detection": DETECTION,
    "supervisor": SUPERVISOR,
    "takeover": TAKEOVER,
    "signals": SIGNALS,
    "protection": PROTECTION,
    "judge": JUDGE,
    "symptoms": np.int64,  # of all the units together
    "faults_due": np.int64,  # when a fault next begins or ends
    "fault_count": np.int64,
    "log_count": np.int64,
    "play_address": np.int64,  # of the compiled `play`, for other kernels
    "callback": np.int64,  # to the user's functions
}
PARTS: dict[str, Any] = {
    "loops": LOOP,
    "variables": VARIABLE,
    "programs": PROGRAM,
    "law_states": float,
    "detector": float,  # what the user's detector sees, and its state
    # For each unit:
    "in_service": bool,
    "is_bypassed": bool,  # it is out of service, and its vote does without it
    "failed_self_test": bool,  # the flag that the logic reads in the next sample
    "damage": DAMAGE,
    "findings": FINDING,
    "timers": TIMERS,  # or for none, where no timer is set
    # For each signal. Those of the units come first, and then the processors' in each further loop.
    "outputs": OUTPUT,
    "suspicion": np.int64,  # for how many samples on end it has deviated
    "trips": TRIP,
    "shutoffs": SHUTOFF,
    "hazards": HAZARD,
    "faults": FAULT,
    "log": ENTRY,
}


@inline
def process(sim: Record, loop: Record) -> float:
    """Return the true value of the variable that a loop controls."""
    return sim.variables[loop.number].value


@inline
def readable(sim: Record, variable: int) -> float:
    """Return what a healthy transmitter reads of a variable: its true value, held within the range."""
    own = sim.variables[variable]
    return clamp(own.value, own.range_low, own.range_high)


@inline
def value_of(sim: Record, signal: int) -> float:
    """Return a value that a condition can name. Variables count up from 0, and commands down from -1."""
    return sim.variables[signal].value if signal >= 0 else sim.loops[-1 - signal].command


@inline
def is_fault_free(sim: Record) -> bool:
    """Return whether this is the run that the others are judged against."""
    return sim.judge.is_reference


@inline
def is_shut_down(sim: Record) -> bool:
    """Return whether a trip has taken every valve from its controller."""
    return sim.protection.is_shut_down


@inline
def is_among(number: int, bits: int) -> bool:
    """Return whether a set, held as one bit for each member, has the member with this number."""
    return bits >> number & 1 != 0
