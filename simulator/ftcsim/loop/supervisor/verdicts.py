"""Isolation from outside the architecture's own logic, which then switches over as it does for itself."""

from ftcsim.jit.kernels import Record, kernel, switch
from ftcsim.loop.architectures import CONTROLLERS
from ftcsim.loop.architectures.checks import go_manual, isolate

_regroup = switch([each.regroup for each in CONTROLLERS.values()])


@kernel
def condemn(sim: Record, slot: int, method: int) -> None:
    """Isolate a unit. A loop that loses its valve, or its only sensor, goes to manual."""
    isolate(sim, slot, method)
    for loop in sim.loops:
        is_only_sensor = loop.sensors == 1 and slot == loop.first_sensor
        if (is_only_sensor or slot == loop.valve_slot) and not loop.station.is_manual:
            go_manual(sim, loop, method)
    regroup(sim)


@kernel
def regroup(sim: Record) -> None:
    """Let the architecture act on the units that are now in service."""
    if sim.automatic_loops:
        _regroup(sim.architecture, (sim,))
