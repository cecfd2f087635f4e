"""The hardware, as the logic sees it. Only here does a unit's damage become something observable."""

import math

from ftcsim.compute import draws
from ftcsim.compute.jit import Record, clamp, constants, inline, rare, switch
from ftcsim.loop.faults.kinds import DISTORTIONS, NOISE_STREAMS, Trait

FLOATING_BUS = 0.0  # what is read from a board that does not answer
DEAD, BUS_FAULT, ILLEGAL, AD_TIMEOUT, STUCK, DISTORTED, OFFSET = constants(
    Trait.DEAD,
    Trait.BUS_FAULT,
    Trait.ILLEGAL_INSTRUCTION,
    Trait.AD_TIMEOUT,
    Trait.STUCK_CONTACT,
    Trait.DISTORTED,
    Trait.OFFSET,
)
AILMENTS = int((Trait.STUCK_CONTACT - 1) | Trait.OFFSET)
_distortion = switch(DISTORTIONS)


@inline
def shows(rig: Record, slot: int, symptoms: int) -> bool:
    return rig.damage[slot].symptoms & symptoms != 0


@inline
def is_any_ailing(rig: Record) -> bool:
    """False where every unit runs, answers, passes its tests and reads true, which spares asking each."""
    return rig.symptoms & AILMENTS != 0


@inline
def is_any_offset(rig: Record) -> bool:
    return rig.symptoms & OFFSET != 0


@inline
def runs(rig: Record, slot: int) -> bool:
    """It is neither dead, nor stopped by an exception."""
    return not shows(rig, slot, DEAD | BUS_FAULT | ILLEGAL)


@inline
def hits_illegal_instruction(rig: Record, slot: int) -> bool:
    return shows(rig, slot, ILLEGAL) and not shows(rig, slot, DEAD)


@inline
def hits_bus_error(rig: Record, slot: int) -> bool:
    """On its own memory."""
    return shows(rig, slot, BUS_FAULT) and not shows(rig, slot, DEAD)


@inline
def passes_test(rig: Record, slot: int) -> bool:
    return not shows(rig, slot, 1 << rig.component)


@inline
def output(rig: Record, slot: int, signal: int, value: float) -> float:
    """What a unit puts out when it means to put out this."""
    value = _distort(rig, signal, value) if shows(rig, slot, DISTORTED) else value
    rig.outputs[signal].last = value
    return value


@rare
def _distort(rig: Record, signal: int, value: float) -> float:
    for index in range(rig.fault_count):
        fault = rig.faults[index]
        if fault.is_active and fault.signal == signal and fault.distortion >= 0:
            value, fault.acted_at = _distortion(fault.distortion, (rig, fault, value)), rig.now
    return value


@inline
def offset(rig: Record, slot: int) -> float:
    return rig.damage[slot].offset


@inline
def sense(rig: Record, slot: int, variable: int) -> float:
    """A variable of the plant, as this unit measures it."""
    return output(rig, slot, slot, with_noise(rig, slot, variable, rig.variables[variable].value))


@inline
def transmitted(rig: Record, loop: Record) -> float:
    """From a loop's only sensor, which falls to the bottom of its range when it dies."""
    sensor = loop.first_sensor
    signal = output(rig, sensor, sensor, rig.variables[loop.number].value)
    return signal if runs(rig, sensor) else loop.dead_reading


@inline
def with_noise(rig: Record, slot: int, variable: int, value: float) -> float:
    return value + _noise(rig, slot, variable) if rig.signals.noise else value


@rare
def _noise(rig: Record, slot: int, variable: int) -> float:
    number = rig.now * NOISE_STREAMS + rig.damage[slot].noise_stream + (variable << 56)
    draws.start(rig.signals.stream, rig.signals.seed, number)
    return rig.signals.noise * draws.normal(rig.signals.stream)


@inline
def contact(rig: Record, slot: int, trips: bool) -> bool:
    """A rack's or a breaker's output, when it means to give this one."""
    if not shows(rig, slot, STUCK):
        rig.damage[slot].contact = trips
    return rig.damage[slot].contact


@inline
def quantise(value: float, step: float) -> float:
    return _rounded(value, step) if step else value


@rare
def _rounded(value: float, step: float) -> float:
    return step * math.floor(value / step + 0.5) if abs(value) < 1e15 * step else value


@inline
def acknowledges(rig: Record, io: int) -> bool:
    """Whether an access to an I/O board gets its DTACK."""
    return not shows(rig, io, BUS_FAULT)


@inline
def converts(rig: Record, io: int) -> bool:
    """Whether the A/D conversion's interrupt comes in time."""
    return not shows(rig, io, DEAD | AD_TIMEOUT)


@inline
def convert(rig: Record, io: int, signal: float) -> float:
    return quantise(signal + offset(rig, io), rig.signals.adc_step)


@inline
def write(rig: Record, loop: Record, io: int, value: float) -> None:
    if not shows(rig, io, DEAD | BUS_FAULT):
        loop.registers[io - loop.first_io] = value


@inline
def drive_from_board(rig: Record, loop: Record) -> None:
    io = loop.selected
    drive(rig, loop, output(rig, io, io, loop.registers[io - loop.first_io]))


@inline
def drive(rig: Record, loop: Record, value: float) -> None:
    """The converter ahead of the station. It has no code for NaN, and gives its lowest output."""
    value, law = quantise(value, rig.signals.dac_step), loop.law
    loop.station.command = clamp(value, law.low, law.high) if value == value else law.low
