"""A law that is an FMU. Its own state is out of reach, so the program's integral offsets its command."""

import math

from ftcsim.jit.kernels import Record, kernel
from ftcsim.jit.machine import call_native

SETPOINT, MEASUREMENT, COMMAND, MUST_MEET_VALVE, STATE_SIZE = range(1, 6)  # among the law's states


@kernel
def command(sim: Record, loop: Record, program: int, demand: float, reading: float) -> float:
    """An instance that has failed gives NaN, as a crashed program might."""
    states, first = sim.law_states, program * sim.law_size
    states[first + SETPOINT], states[first + MEASUREMENT] = demand, reading
    if call_native(loop.law.address, states, first + SETPOINT, float(sim.fmu_ports), 1.0 + program):
        states[first + COMMAND] = math.nan
    if states[first + MUST_MEET_VALVE]:
        sim.programs[program].integral = loop.station.command - states[first + COMMAND]
    states[first + SETPOINT] = states[first + MEASUREMENT] = states[first + MUST_MEET_VALVE] = 0.0
    return states[first + COMMAND] + sim.programs[program].integral


@kernel
def resume(sim: Record, program: int, is_bumpless: bool) -> None:
    sim.programs[program].integral = 0.0
    sim.law_states[program * sim.law_size + MUST_MEET_VALVE] = 1.0 if is_bumpless else 0.0
