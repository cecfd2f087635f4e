"""The auto/manual station's operator. A fault-free copy of the control law stands in for that person."""

from ftcsim.jit.kernels import Record, kernel, rare, switch
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.loop.architectures.checks import go_manual
from ftcsim.loop.control.law import control, operator, start_from_valve
from ftcsim.loop.log import NO_DETAIL, note_loop
from ftcsim.loop.state import NEVER, readable
from ftcsim.spec.outcomes import Event

_resume = switch([each.resume for each in CONTROLLERS.values()])


@rare
def operate(sim: Record, loop: Record) -> None:
    """The valve is held until the operator responds, and is then driven directly."""
    station = loop.station
    if not station.is_operated:
        station.responds_at = min(station.responds_at, sim.now + sim.operator_samples)
        if sim.now < station.responds_at:
            return
        station.is_operated, station.responds_at = True, NEVER
        start_from_valve(sim, loop, operator(sim, loop))
        note_loop(sim, Event.OPERATOR, loop, NO_DETAIL)
    command = control(sim, loop, operator(sim, loop), readable(sim, loop.number))
    station.command = command if command == command else station.command


@kernel
def set_mode(sim: Record, loop: Record, is_manual: bool) -> None:
    """Control is returned with no bump, and only to logic that can run."""
    station = loop.station
    may_resume = station.is_manual and not is_manual and sim.in_service[loop.valve_slot]
    if is_manual and not station.is_manual:
        go_manual(sim, loop, NO_DETAIL)
    elif may_resume and _resume(sim.architecture, (sim, loop)):
        station.is_manual, station.is_operated, station.responds_at = False, False, NEVER
        loop.written = loop.registers[0] = loop.registers[1] = station.command
        loop.reading, sim.automatic_loops = readable(sim, loop.number), sim.automatic_loops + 1
        for number in range(loop.first_program, loop.first_program + sim.processors):
            start_from_valve(sim, loop, number)
            sim.programs[number].output, sim.programs[number].gap = loop.written, 0.0
        note_loop(sim, Event.AUTO, loop, NO_DETAIL)
