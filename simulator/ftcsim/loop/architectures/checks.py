"""Logic that the architectures share: isolation, self-test, the blame rule and the auto/manual station."""

import math

from ftcsim.compute.jit import Record, inline, kernel, rare
from ftcsim.loop.architectures.hardware import COMPONENTS
from ftcsim.loop.faults import symptoms as devices
from ftcsim.loop.log import DETECTED, HEARTBEAT, MANUAL, note
from ftcsim.loop.state import NOBODY

COMPONENT_COUNT = len(COMPONENTS)


@rare
def isolate(rig: Record, slot: int, method: int) -> None:
    if rig.in_service[slot]:
        rig.in_service[slot], rig.suspicion[slot] = False, 0
        note(rig, DETECTED, slot, method)


@inline
def is_working(rig: Record, slot: int) -> bool:
    return rig.in_service[slot] and devices.runs(rig, slot)


@inline
def persists(rig: Record, slot: int, deviates: bool) -> bool:
    """Whether a unit has now deviated for enough samples on end."""
    rig.suspicion[slot] = rig.suspicion[slot] + 1 if deviates else 0
    return rig.suspicion[slot] >= rig.detection.persistence


@inline
def differ(one: float, other: float, tolerance: float) -> bool:
    """NaN differs from everything."""
    return not abs(one - other) <= tolerance


@kernel
def further(first: int, first_value: float, second: int, second_value: float, origin: float) -> int:
    """The unit whose value is further from the origin; the second, in a tie."""
    return (
        first if math.isnan(first_value) or abs(first_value - origin) > abs(second_value - origin) else second
    )


@inline
def self_test(rig: Record, processor: int) -> None:
    """The idle time of one sample is enough to test one component."""
    if (
        rig.detection.self_test
        and not devices.passes_test(rig, processor, rig.team.component)
        and is_working(rig, processor)
    ):
        rig.programs[processor].failed_self_test = True


@inline
def fails_loopback(rig: Record) -> bool:
    """A value outside the converter's range cannot come back, and that is no fault of the board."""
    written, detection = rig.team.written, rig.detection
    differs = differ(devices.read_back(rig, rig.team.io), written, detection.loopback_threshold)
    return differs and detection.loopback and rig.law.low <= written <= rig.law.high


@inline
def heartbeat(rig: Record, is_beating: bool) -> None:
    """The station expects a beat in each sample. Without one it cuts the controller off."""
    if not is_beating and rig.detection.heartbeat:
        _go_manual(rig)


@rare
def _go_manual(rig: Record) -> None:
    for processor in range(rig.team.members):
        if not devices.runs(rig, processor):
            isolate(rig, processor, HEARTBEAT)
    rig.team.is_manual = True
    note(rig, MANUAL, NOBODY, HEARTBEAT)
