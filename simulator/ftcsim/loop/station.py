"""The auto/manual station, which stands between the controller and the valve, and its operator.

In manual the station holds the last command, or the valve's fail position, until the operator responds. A
fault-free copy of the control law then stands in for that person.
"""

import math

from ftcsim.jit.kernels import Record, inline, kernel, rare, switch
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.loop.architectures.checks import go_manual
from ftcsim.loop.control.law import control, operator, start_from_valve
from ftcsim.loop.log import NO_DETAIL, note_loop
from ftcsim.loop.state import NEVER, readable
from ftcsim.loop.supervisor import detector
from ftcsim.spec.outcomes import Event

_resume = switch([each.resume for each in CONTROLLERS.values()])


@rare
def operate(sim: Record, loop: Record) -> None:
    """Play one sample of a loop that is in manual."""
    station = loop.station
    if not station.is_operated:
        station.responds_at = min(station.responds_at, sim.now + sim.operator_samples)
        if sim.now < station.responds_at:
            return
        station.is_operated = True
        station.responds_at = NEVER
        start_from_valve(sim, loop, operator(sim, loop))
        note_loop(sim, Event.OPERATOR, loop, NO_DETAIL)
    command = control(sim, loop, operator(sim, loop), readable(sim, loop.number))
    if not math.isnan(command):
        station.command = command


@kernel
def set_mode(sim: Record, loop: Record, is_manual: bool) -> None:
    """Take a loop to manual, or hand it back if its field devices are in service and its logic can run."""
    if is_manual == loop.station.is_manual:
        return
    if is_manual:
        go_manual(sim, loop, NO_DETAIL)
        return
    has_sensor = loop.sensors > 1 or sim.in_service[loop.first_sensor]  # the logic counts those that vote
    if has_sensor and sim.in_service[loop.valve_slot] and _resume(sim.architecture, (sim, loop)):
        _go_automatic(sim, loop)


@inline
def _go_automatic(sim: Record, loop: Record) -> None:
    """Hand a loop back with no bump: every board and every processor starts from the station's command."""
    station = loop.station
    station.is_manual = False
    station.is_operated = False
    station.responds_at = NEVER
    if not sim.automatic_loops:
        detector.restart(sim)
    sim.automatic_loops += 1
    loop.passed_written = loop.passed_command = station.command
    loop.written = loop.registers[0] = loop.registers[1] = station.command
    loop.reading = readable(sim, loop.number)
    for number in range(loop.first_program, loop.first_program + sim.processors):
        start_from_valve(sim, loop, number)
        sim.programs[number].output = station.command
        sim.programs[number].gap = 0.0
    note_loop(sim, Event.AUTO, loop, NO_DETAIL)
