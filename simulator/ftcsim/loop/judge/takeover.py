"""The first takeover after a fault: how long it took, and how far the command jumped at it."""

from ftcsim.jit.kernels import Record, rare
from ftcsim.spec.outcomes import Event

# The jump is the larger of the moves in the sample of the switchover and in the next. In a dual controller
# the last command is held for the first of these.
BUMP_SAMPLES = 2


@rare
def time_takeover(sim: Record) -> None:
    """Follow this sample's events. The stations have their new commands, and the valves their old ones."""
    takeover = sim.takeover
    if not takeover.has_come:
        _follow_log(sim)
    if takeover.samples_to_watch == 0:
        return
    takeover.samples_to_watch -= 1
    first_law = sim.loops[0].law
    for loop in sim.loops:
        if not (loop.station.is_manual or loop.runaway or sim.protection.is_tripped):
            scale = (first_law.high - first_law.low) / (loop.law.high - loop.law.low)
            takeover.command_bump = max(
                takeover.command_bump, scale * abs(loop.station.command - loop.command)
            )


@rare
def _follow_log(sim: Record) -> None:
    """A takeover is timed from the fault of the unit that was blamed, or else from the latest fault."""
    takeover = sim.takeover
    for index in range(sim.log_count):
        entry = sim.log[index]
        if entry.event == Event.FAULT:
            takeover.is_after_a_fault = True
            takeover.last_fault_at = sim.now
        elif entry.event == Event.DETECTED and entry.slot >= 0:
            finding = sim.findings[entry.slot]
            takeover.caused_at = finding.struck_at if finding.is_hidden else takeover.last_fault_at
        elif entry.event == Event.SWITCHOVER and takeover.is_after_a_fault:
            takeover.has_come = True
            takeover.samples = sim.now - takeover.caused_at
            takeover.samples_to_watch = BUMP_SAMPLES
            return
