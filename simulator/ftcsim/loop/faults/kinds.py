"""What a fault does to the signal that a unit puts out."""

from ftcsim.compute import draws
from ftcsim.compute.jit import Record, kernel, rare
from ftcsim.compute.machine import call_python, flip_bit
from ftcsim.loop.architectures.hardware import Kind
from ftcsim.loop.control.law import clamp
from ftcsim.loop.state import FRAME, HISTORY, SLOTS

NOISE_FAULTS = 2**62  # where their random numbers begin, far from those of the readings


@rare
def distort(rig: Record, slot: int, value: float) -> float:
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if fault.is_active and fault.slot == slot:
            value, fault.acted_at = _apply(rig, fault, value), rig.now
    return value


@kernel
def flipped(fault: Record, value: float) -> float:
    return fault.value if fault.has_value else flip_bit(value, fault.steps)


@kernel
def _apply(rig: Record, fault: Record, value: float) -> float:
    kind, age = fault.kind, rig.now - fault.onset
    if kind == Kind.STUCK:
        value = fault.value if fault.has_value else fault.held
    elif kind == Kind.BIAS or kind == Kind.SPIKE or Kind.ALU <= kind <= Kind.ADDRESS_BUS:
        value += fault.value
    elif kind == Kind.GAIN:
        value *= fault.value
    elif kind == Kind.DRIFT:
        value += clamp(fault.value * (age * rig.sample_time), -fault.span, fault.span)
    elif kind == Kind.NOISE:
        # Interference that repeats with the frame, so a mission can tell when it has seen all of it.
        draws.start(rig.signals.stream, rig.signals.seed, NOISE_FAULTS + rig.now % FRAME * SLOTS + fault.slot)
        value += fault.value * (2 * draws.uniform(rig.signals.stream) - 1)
    elif kind == Kind.DELAY:
        history = rig.history[fault.slot]
        history[rig.now % HISTORY] = value
        value = history[(rig.now - fault.steps) % HISTORY] if age >= fault.steps else fault.held
    elif kind == Kind.BIT_FLIP:
        value = flipped(fault, value)
    elif kind == Kind.DA_FAULT:
        value = rig.law.low
    elif kind == Kind.CUSTOM:
        value = call_python(rig.fault_callback, fault.number, value, age * rig.sample_time)
    return value
