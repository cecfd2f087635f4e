"""The auto/manual station's operator. A fault-free copy of the control law stands in for that person."""

from ftcsim.compute.jit import Record, kernel, rare
from ftcsim.loop.architectures.dual import logic as dual
from ftcsim.loop.architectures.tmr import logic as tmr
from ftcsim.loop.control.law import control, start_from_valve
from ftcsim.loop.log import AUTO, MANUAL, NO_DETAIL, OPERATOR_RESPONDS, note
from ftcsim.loop.state import NEVER, NOBODY, OPERATOR


@rare
def operate(rig: Record) -> None:
    """The valve is held until the operator responds, and is then driven directly."""
    operator = rig.operator
    if not operator.is_acting:
        operator.responds_at = min(operator.responds_at, rig.now + operator.response_samples)
        if rig.now < operator.responds_at:
            return
        operator.is_acting, operator.responds_at = True, NEVER
        start_from_valve(rig, OPERATOR)
        note(rig, OPERATOR_RESPONDS, NOBODY, NO_DETAIL)
    command = control(rig, OPERATOR, rig.process)
    rig.wiring.terminal = command if command == command else rig.wiring.terminal


@kernel
def set_mode(rig: Record, is_manual: bool) -> None:
    """Control is returned with no bump, and only to logic that can run."""
    team = rig.team
    if is_manual and not team.is_manual:
        team.is_manual = True
        note(rig, MANUAL, NOBODY, NO_DETAIL)
    elif team.is_manual and not is_manual and _resume(rig):
        note(rig, AUTO, NOBODY, NO_DETAIL)


@kernel
def _resume(rig: Record) -> bool:
    team = rig.team
    if not (tmr.resume(rig) if rig.is_tmr else dual.resume(rig)):
        return False
    team.is_manual, rig.operator.is_acting, rig.operator.responds_at = False, False, NEVER
    team.written = rig.wiring.registers[0] = rig.wiring.registers[1] = rig.wiring.terminal
    team.speed = rig.process
    for processor in range(team.members):
        start_from_valve(rig, processor)
        rig.programs[processor].output, rig.programs[processor].gap = team.written, 0.0
    return True
