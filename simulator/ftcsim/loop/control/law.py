"""A loop's law as one processor runs it: the limiter if there is one, then the PID or another.

A *program* is one such copy of the law, with its own state. A loop has one for each processor, then a
checkpoint, and then one that stands in for the operator. In a user's law, the first number of the state
serves as the integral: a bumpless start sets it, and a `state_flip` strikes it.
"""

from ftcsim.jit.kernels import Record, clamp, inline, kernel, rare
from ftcsim.jit.machine import call_native, call_python, copy_record
from ftcsim.loop.control import fmu
from ftcsim.loop.control.limiter import limited_demand
from ftcsim.loop.control.on_off import on_off
from ftcsim.loop.control.pid import pid
from ftcsim.loop.log import COPY_FMU, OWN_LAW
from ftcsim.loop.state import readable


def programs_per_loop(processors: int) -> int:
    """Return how many programs a loop has: the processors', the checkpoint and the operator's."""
    return processors + 2


@inline
def checkpoint(sim: Record, loop: Record) -> int:
    """Return the number of the program that holds a loop's last good state."""
    return loop.first_program + sim.processors


@inline
def operator(sim: Record, loop: Record) -> int:
    """Return the number of the program that stands in for a loop's operator."""
    return loop.first_program + sim.processors + 1


@inline
def control(sim: Record, loop: Record, program: int, reading: float) -> float:
    """Run a program for one sample, and return its command, within the valve's limits."""
    law = loop.law
    state = sim.programs[program]
    if law.has_limiter:
        state.demand = limited_demand(law, state.demand, loop.setpoint, reading)
    else:
        state.demand = loop.setpoint
    wanted = _own_law(sim, loop, program, reading) if law.is_own else pid(law, state, reading)
    return clamp(wanted, law.low, law.high)


@rare
def _own_law(sim: Record, loop: Record, program: int, reading: float) -> float:
    """Return the command of any law but the PID: on/off, an FMU, or a user's function."""
    law = loop.law
    state = sim.programs[program]
    if law.on_side:
        return on_off(law, state, reading)
    if law.is_fmu:
        if sim.is_warming_up and program == loop.first_program:  # so the operator too starts from rest
            fmu.command(sim, loop, operator(sim, loop), state.demand, reading)
        return fmu.command(sim, loop, program, state.demand, reading)
    first = program * sim.law_size
    sim.law_states[first] = state.integral
    if law.address:
        wanted = call_native(law.address, sim.law_states, first, state.demand, reading)
    else:
        wanted = call_python(sim.callback, OWN_LAW, program, state.demand, reading)
    state.integral = sim.law_states[first]
    return wanted


@kernel
def start_from_valve(sim: Record, loop: Record, program: int) -> None:
    """Reset a program, so that its law carries on from the command that the valve has now."""
    law = loop.law
    state = sim.programs[program]
    reading = readable(sim, loop.number)
    state.demand = reading if law.has_limiter else loop.setpoint
    state.integral = loop.station.command
    state.derivative = 0.0
    state.previous = 0.0
    for index in range(sim.law_size):
        sim.law_states[program * sim.law_size + index] = 0.0
    if law.is_fmu:
        fmu.resume(sim, program, program != operator(sim, loop))
    if not law.is_own:
        error = state.demand - reading
        state.previous = error if law.derivative_on_error else -reading
        if law.integral:
            state.integral -= law.proportional * error
        else:  # with no integral action it is a bias, which nothing would ever put right again
            state.integral = loop.rest_command


@kernel
def copy_program(sim: Record, target: int, origin: Record, source: int) -> None:
    """Give the program `target` of `sim` the state of the program `source` of the simulation `origin`."""
    copy_record(sim.programs[target], origin.programs[source])
    for index in range(sim.law_size):
        sim.law_states[target * sim.law_size + index] = origin.law_states[source * sim.law_size + index]
    if sim.fmu_ports:
        call_python(sim.callback, COPY_FMU, target, float(source), 0.0)


@kernel
def law_distance(sim: Record, other: Record, loop: Record, program: int) -> float:
    """Return how far apart a program's states are in two simulations, as a share of the signals' spans."""
    one = sim.programs[program]
    two = other.programs[program]
    commands = abs(one.integral - two.integral) + abs(one.derivative - two.derivative)
    for index in range(program * sim.law_size + 1, (program + 1) * sim.law_size):
        commands += abs(sim.law_states[index] - other.law_states[index])
    readings = abs(one.previous - two.previous) + abs(one.demand - two.demand)
    return commands / (loop.law.high - loop.law.low) + readings / sim.variables[loop.number].span
