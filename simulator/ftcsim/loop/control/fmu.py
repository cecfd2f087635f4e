"""A law that is an FMU. Its own state is out of reach, so the program's integral offsets its command."""

from ftcsim.jit.kernels import Record, kernel
from ftcsim.jit.machine import call_native

# Places among a program's law states. The FMU's stepper needs the first three side by side.
SETPOINT, MEASUREMENT, COMMAND = 1, 2, 3
MUST_MEET_VALVE = 4  # 1 if the next command is to be offset so that it equals the valve's
STATE_SIZE = 5


@kernel
def command(sim: Record, loop: Record, program: int, demand: float, reading: float) -> float:
    """Step a program's FMU, and return its command.

    If the FMU stops, nobody can say what the controller would do, so the loop cannot be followed any further.
    """
    states = sim.law_states
    first = program * sim.law_size
    states[first + SETPOINT] = demand
    states[first + MEASUREMENT] = reading
    port = 1.0 + program  # the plant has port 0
    has_failed = call_native(loop.law.address, states, first + SETPOINT, float(sim.fmu_ports), port)
    if has_failed:
        sim.lost_state = 0
    if states[first + MUST_MEET_VALVE]:
        sim.programs[program].integral = loop.station.command - states[first + COMMAND]
    # These are not state, and must not count when two simulations are compared.
    states[first + SETPOINT] = states[first + MEASUREMENT] = states[first + MUST_MEET_VALVE] = 0.0
    return states[first + COMMAND] + sim.programs[program].integral


@kernel
def resume(sim: Record, program: int, is_bumpless: bool) -> None:
    """Drop a program's offset. For a bumpless start, its next command takes a new one from the valve."""
    sim.programs[program].integral = 0.0
    sim.law_states[program * sim.law_size + MUST_MEET_VALVE] = 1.0 if is_bumpless else 0.0
