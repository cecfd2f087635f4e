"""The user's own detector: what it is shown, and how its verdict is carried out.

The part `detector` of the state has what it sees, and after that its own state:

    | setpoints | commands | readings | outputs | state |

A unit that is out of service is shown with the value that control uses. So it takes no part, as in a vote.
The fault-free run only notes the detector's first alarm, and stays as it is, for it is the yardstick.
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel, rare
from ftcsim.jit.machine import call_native, call_python
from ftcsim.jit.native.user_detector import FAILED, MANUAL, NO_VERDICT
from ftcsim.loop.architectures.checks import go_manual, is_working
from ftcsim.loop.faults import symptoms
from ftcsim.loop.log import OWN_DETECTOR, note
from ftcsim.loop.state import NOBODY, is_shut_down, readable
from ftcsim.loop.supervisor import sensors
from ftcsim.loop.supervisor.verdicts import condemn
from ftcsim.spec import limits
from ftcsim.spec.outcomes import Event, Method

# The hot loops count to this and break, so that the compiler unrolls them.
CHANNELS = limits.CHANNELS


@inline
def consult(sim: Record) -> None:
    """Ask the detector about this sample, whose commands have not yet reached the valves."""
    for loop in sim.loops:
        sim.detector[loop.number] = loop.setpoint
        sim.detector[len(sim.loops) + loop.number] = loop.passed_command
        if loop.station.is_manual:
            _show_manual(sim, loop)
        else:
            _show_readings(sim, loop)
            _show_outputs(sim, loop)
    address = sim.supervisor.detector_address
    verdict = call_native(address, sim.detector, 0, 0.0, 0.0) if address else FAILED
    if verdict != NO_VERDICT:
        _hear(sim, verdict)
    for loop in sim.loops:
        loop.passed_written = loop.written
        loop.passed_command = loop.station.command


@inline
def _show_readings(sim: Record, loop: Record) -> None:
    place = _first_reading(sim, loop)
    count = loop.sensors
    if count == 1 and is_working(sim, loop.active):
        sim.detector[place] = sim.programs[loop.first_program + loop.active].reading
    elif count == 1 or symptoms.is_any_ailing(sim) or sim.signals.adc_step:
        _show_converted(sim, loop)
    else:  # the boards pass each signal on as it is
        first = loop.first_sensor
        for number in range(CHANNELS):
            if number == count:
                break
            sent = sim.outputs[first + number].last
            sim.detector[place + number] = sent if sim.in_service[first + number] else loop.reading


@inline
def _show_outputs(sim: Record, loop: Record) -> None:
    place = _first_output(sim, loop)
    first = loop.first_program
    count = sim.processors
    for cpu in range(CHANNELS):
        if cpu == count:
            break
        output = sim.programs[first + cpu].output
        sim.detector[place + cpu] = output if sim.in_service[cpu] else loop.station.command
    if symptoms.is_any_ailing(sim):
        _show_silence(sim, loop)


@kernel
def _show_silence(sim: Record, loop: Record) -> None:
    for cpu in range(sim.processors):
        if sim.in_service[cpu] and not symptoms.runs(sim, cpu):
            sim.detector[_first_output(sim, loop) + cpu] = math.nan


@rare
def _show_manual(sim: Record, loop: Record) -> None:
    """Show a loop that is in manual while others are not. Its logic reads nothing, and computes nothing."""
    sensors.read(sim, loop)
    _show_converted(sim, loop)
    for cpu in range(sim.processors):
        sim.detector[_first_output(sim, loop) + cpu] = loop.station.command


@inline
def _first_reading(sim: Record, loop: Record) -> int:
    return 2 * len(sim.loops) + loop.number * loop.sensors


@inline
def _first_output(sim: Record, loop: Record) -> int:
    return (2 + loop.sensors) * len(sim.loops) + loop.number * sim.processors


@kernel
def _show_converted(sim: Record, loop: Record) -> None:
    """Show each sensor's signal as the controller reads it, through its I/O board if it has one."""
    for number in range(loop.sensors):
        sensor = loop.first_sensor + number
        signal = sensors.signal(sim, loop, sensor)
        if loop.sensors > 1 and not sim.in_service[sensor]:
            reading = loop.reading
        elif loop.boards:
            reading = symptoms.convert(sim, loop.io, signal)
        else:
            reading = symptoms.quantise(signal, sim.signals.adc_step)
        sim.detector[_first_reading(sim, loop) + number] = reading


@rare
def _hear(sim: Record, verdict: float) -> None:
    """Carry out a verdict. Python is asked for it if the detector is not compiled, or has failed."""
    if is_shut_down(sim):
        return
    if verdict == FAILED:
        verdict = call_python(sim.callback, OWN_DETECTOR, 0, 0.0, 0.0)
    if math.isnan(verdict) or verdict == NO_VERDICT or sim.is_warming_up:
        return
    if sim.judge.is_reference:
        sim.detection.detector = False
        note(sim, Event.DETECTED, NOBODY, Method.DETECTOR)
    elif verdict == MANUAL:
        _withhold_commands(sim)
        note(sim, Event.DETECTED, NOBODY, Method.DETECTOR)
        for loop in sim.loops:
            if not loop.station.is_manual:
                go_manual(sim, loop, Method.DETECTOR)
    elif sim.in_service[int(verdict)]:
        _withhold_commands(sim)
        condemn(sim, int(verdict), Method.DETECTOR)
    elif len(sim.timers):  # it is out already, and must not be readmitted while it is still being named
        sim.timers[int(verdict)].passed_for = 0


@kernel
def _withhold_commands(sim: Record) -> None:
    """Keep the last commands that the detector passed, in place of this sample's."""
    for loop in sim.loops:
        if loop.station.is_manual or not loop.is_in_control:
            continue
        loop.written = loop.passed_written
        loop.station.command = loop.passed_command
        if loop.boards:
            symptoms.write(sim, loop, loop.io, loop.written)
        for number in range(loop.first_program, loop.first_program + sim.processors):
            sim.programs[number].gap = loop.written - sim.programs[number].output


@kernel
def restart(sim: Record) -> None:
    """Start the detector afresh from the first loop's process, as it has rested while all was in manual."""
    first = sim.supervisor.first_state
    for index in range(first, len(sim.detector)):
        sim.detector[index] = readable(sim, 0) if index == first else 0.0


@kernel
def distance(sim: Record, other: Record) -> float:
    """Return how far apart the detector's states are in two simulations, as a share of the first span."""
    total = 0.0
    for index in range(sim.supervisor.first_state, len(sim.detector)):
        total += abs(sim.detector[index] - other.detector[index])
    return total / sim.variables[0].span


@kernel
def copy_state(sim: Record, origin: Record) -> None:
    """Give the detector of `sim` the state that it has in the simulation `origin`."""
    for index in range(sim.supervisor.first_state, len(sim.detector)):
        sim.detector[index] = origin.detector[index]
