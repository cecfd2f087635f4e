"""A loop's law as one processor runs it: the limiter if there is one, then the PID or another.

A *program* is one such copy. In a user's law, the first number of the state serves as the integral.
"""

from ftcsim.compute.jit import Record, clamp, inline, kernel, rare
from ftcsim.compute.machine import call_native, call_python, copy_record
from ftcsim.loop.control import fmu
from ftcsim.loop.control.limiter import limited_demand
from ftcsim.loop.control.on_off import on_off
from ftcsim.loop.control.pid import pid
from ftcsim.loop.log import COPY_FMU, OWN_LAW
from ftcsim.loop.state import process


@inline
def checkpoint(rig: Record, loop: Record) -> int:
    """The program that holds the last good state."""
    return loop.first_program + rig.processors


@inline
def operator(rig: Record, loop: Record) -> int:
    """The program that stands in for the operator."""
    return loop.first_program + rig.processors + 1


@inline
def control(rig: Record, loop: Record, program: int, reading: float) -> float:
    law, state = loop.law, rig.programs[program]
    state.demand = (
        limited_demand(law, state.demand, loop.setpoint, reading) if law.has_limiter else loop.setpoint
    )
    wanted = _own_law(rig, loop, program, reading) if law.is_own else pid(law, state, reading)
    return clamp(wanted, law.low, law.high)


@rare
def _own_law(rig: Record, loop: Record, program: int, reading: float) -> float:
    law, state, first = loop.law, rig.programs[program], program * rig.law_size
    if law.on_side:
        return on_off(law, state, reading)
    if law.is_fmu:
        if rig.is_warming_up and program == loop.first_program:  # so the operator too starts from rest
            fmu.command(rig, loop, operator(rig, loop), state.demand, reading)
        return fmu.command(rig, loop, program, state.demand, reading)
    rig.law_states[first] = state.integral
    if law.address:
        wanted = call_native(law.address, rig.law_states, first, state.demand, reading)
    else:
        wanted = call_python(rig.callback, OWN_LAW, program, state.demand, reading)
    state.integral = rig.law_states[first]
    return wanted


@kernel
def start_from_valve(rig: Record, loop: Record, program: int) -> None:
    """So that the law carries on from where the valve is. A law with no integral keeps its bias."""
    law, state, reading = loop.law, rig.programs[program], process(rig, loop)
    state.demand = reading if law.has_limiter else loop.setpoint
    error = state.demand - reading
    state.integral, state.derivative, state.previous = loop.station.command, 0.0, 0.0
    for index in range(rig.law_size):
        rig.law_states[program * rig.law_size + index] = 0.0
    if law.is_fmu:
        fmu.resume(rig, program, program != operator(rig, loop))
    if not law.is_own:
        state.previous = error if law.derivative_on_error else -reading
        state.integral = state.integral - law.proportional * error if law.integral else loop.rest_command


@kernel
def copy_program(rig: Record, target: int, origin: Record, source: int) -> None:
    copy_record(rig.programs[target], origin.programs[source])
    for index in range(rig.law_size):
        rig.law_states[target * rig.law_size + index] = origin.law_states[source * rig.law_size + index]
    if rig.fmu_ports:
        call_python(rig.callback, COPY_FMU, target, float(source), 0.0)


@kernel
def law_distance(rig: Record, other: Record, loop: Record, program: int) -> float:
    """Between a program's states in two rigs, as a share of the signals' spans."""
    one, two = rig.programs[program], other.programs[program]
    commands = abs(one.integral - two.integral) + abs(one.derivative - two.derivative)
    for index in range(program * rig.law_size + 1, (program + 1) * rig.law_size):
        commands += abs(rig.law_states[index] - other.law_states[index])
    readings = abs(one.previous - two.previous) + abs(one.demand - two.demand)
    return commands / (loop.law.high - loop.law.low) + readings / rig.variables[loop.number].span
