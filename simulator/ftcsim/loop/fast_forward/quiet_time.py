"""Shortcut: a loop that has settled is not played until something is due.

Its clock is put forward by whole frames, so that the self-test and each fault keep their places in the frame.
"""

import math

from ftcsim.jit.kernels import Record, kernel
from ftcsim.loop.faults.kinds import Trait
from ftcsim.loop.state import FRAME, NEVER, is_shut_down


@kernel
def next_due(sim: Record) -> int:
    """Return the sample of the operator's response or of a transient's end, whichever is first, or NEVER."""
    if is_shut_down(sim):
        return NEVER
    due = NEVER
    for loop in sim.loops:
        due = min(due, loop.station.responds_at)
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.duration and not fault.period and fault.at != NEVER:
            due = min(due, fault.at + fault.duration)
    return due


@kernel
def is_drifting(sim: Record) -> bool:
    """Return whether a drift is still growing, however little the loop shows of it."""
    if is_shut_down(sim):
        return False
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        grows = fault.traits & Trait.GROWS != 0 and fault.value != 0 and not fault.period
        is_acting = fault.acted_at >= sim.now - FRAME and sim.in_service[fault.slot]
        drifted = abs(fault.value) * (sim.now - FRAME - fault.onset) * sim.sample_time
        if grows and is_acting and drifted < fault.span:
            return True
    return False


@kernel
def measure_wear(monitor: Record, sim: Record, does_repeat: bool) -> None:
    """Note the wear of the last frame. It stands for that of later ones only if the frames repeat."""
    monitor.wear_in_a_frame = sim.wear - monitor.wear if does_repeat else math.inf
    monitor.wear = sim.wear


@kernel
def skip_frames(monitor: Record, sim: Record, until: int) -> None:
    """Put the clock forward by whole frames, short of the one in which wear brings the next fault."""
    frames = (until - sim.now) // FRAME
    if sim.worn_at < math.inf and monitor.wear_in_a_frame:
        frames = int(min(frames, (sim.worn_at - sim.wear) / monitor.wear_in_a_frame))
        if frames:
            sim.wear += frames * monitor.wear_in_a_frame
        monitor.wear = sim.wear
    sim.now += frames * FRAME


@kernel
def catch_up(sim: Record, twin: Record, samples: int) -> None:
    """Bring the twin and the faults' own times up to a clock that was put forward by so many samples."""
    twin.now = sim.faults_due = sim.now
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        fault.acted_at += samples
        if fault.period:  # it has come and gone meanwhile, so it is no older than it was
            fault.onset += samples
