"""Shortcut: while only the controllers' integrals move, they are advanced many frames at a time.

A valve with a deadband, or one that sticks, stands still while its command moves. A small error that is left
then makes each integral creep by the same amount in every frame, perhaps for days, until the valve follows.
The steps are kept so small that they cannot jump over a threshold by much, and they stop at the edge of the
deadband. The real logic then plays what follows.
"""

import math

from ftcsim.jit.kernels import Record, kernel
from ftcsim.loop.fast_forward.marks import ROUND_OFF, largest_swing
from ftcsim.loop.fast_forward.quiet_time import is_drifting
from ftcsim.loop.state import FRAME
from ftcsim.loop.supervisor.timers import needs_every_sample

LARGEST_STEP = 4e-3  # of a valve's span
OF_A_THRESHOLD = 0.25


@kernel
def creep(monitor: Record, sim: Record, twin: Record, until: int) -> None:
    """Advance both simulations toward the sample `until`, if the last frame showed only creep."""
    count = len(sim.programs)
    if monitor.integrals_at == sim.now - FRAME and _stands_still(monitor, sim, twin):
        frames = float((until - sim.now) // FRAME)
        frames = min(frames, _most_frames(monitor, sim, 0), _most_frames(monitor, twin, count))
        whole_frames = int(frames)
        if whole_frames > 0:
            _advance(monitor, sim, 0, whole_frames)
            _advance(monitor, twin, count, whole_frames)
            sim.now += whole_frames * FRAME
    for number in range(count):
        monitor.integrals[number] = sim.programs[number].integral
        monitor.integrals[count + number] = twin.programs[number].integral
    monitor.integrals_at = sim.now


@kernel
def _stands_still(monitor: Record, sim: Record, twin: Record) -> bool:
    """Return whether the plants and the valves are at rest, under laws that have only an integral to move."""
    if sim.wears_by >= 0 or sim.fmu_ports or is_drifting(sim) or needs_every_sample(sim):
        return False
    for loop in sim.loops:
        if loop.law.is_own or loop.law.has_limiter:
            return False
    if sim.now - max(sim.inputs_moved_at, twin.inputs_moved_at) <= sim.line_length + FRAME:
        return False
    return largest_swing(monitor, sim) <= max(monitor.calm, ROUND_OFF)


@kernel
def _most_frames(monitor: Record, sim: Record, first: int) -> float:
    """Return how many frames one step may take. The simulation's last integrals are kept from `first` on."""
    most = math.inf
    for loop in sim.loops:
        step = min(LARGEST_STEP * (loop.law.high - loop.law.low), OF_A_THRESHOLD * loop.threshold)
        for number in range(loop.first_program, loop.first_program + len(sim.programs) // len(sim.loops)):
            pace = sim.programs[number].integral - monitor.integrals[first + number]
            if pace != 0:
                most = min(most, _within_deadband(loop, step, pace) / abs(pace))
    return most


@kernel
def _within_deadband(loop: Record, step: float, pace: float) -> float:
    """Return a step that ends at the edge of the valve's deadband, if that is still ahead."""
    valve = loop.valve
    to_edge = valve.play - math.copysign(1.0, pace) * (loop.command - valve.accepted)
    is_ahead = valve.play > 0 and to_edge > ROUND_OFF * valve.play
    return min(step, to_edge) if is_ahead else step


@kernel
def _advance(monitor: Record, sim: Record, first: int, frames: int) -> None:
    for number in range(len(sim.programs)):
        program = sim.programs[number]
        program.integral += frames * (program.integral - monitor.integrals[first + number])
