"""The hardware, as the logic sees it. Only here does a unit's damage become something observable."""

import math

from ftcsim.jit.kernels import Record, clamp, inline, rare, switch
from ftcsim.loop.faults.kinds import DISTORTIONS, NOISE_STREAMS, Trait
from ftcsim.loop.state import readable
from ftcsim.stats import draws

FLOATING_BUS = 0.0  # what is read from a board that does not answer
AILMENTS = (Trait.STUCK_CONTACT - 1) | Trait.OFFSET
_distortion = switch(DISTORTIONS)


@inline
def shows(sim: Record, slot: int, symptoms: int) -> bool:
    return sim.damage[slot].symptoms & symptoms != 0


@inline
def is_any_ailing(sim: Record) -> bool:
    """False where every unit runs, answers, passes its tests and reads true, which spares asking each."""
    return sim.symptoms & AILMENTS != 0


@inline
def is_any_offset(sim: Record) -> bool:
    return sim.symptoms & Trait.OFFSET != 0


@inline
def is_quiet(sim: Record, slot: int) -> bool:
    """Return whether a rack has no symptom at all, and did not last put out a trip."""
    return not sim.damage[slot].symptoms and not sim.damage[slot].contact


@inline
def runs(sim: Record, slot: int) -> bool:
    """It is neither dead, nor stopped by an exception."""
    return not shows(sim, slot, Trait.DEAD | Trait.BUS_FAULT | Trait.ILLEGAL_INSTRUCTION)


@inline
def hits_illegal_instruction(sim: Record, slot: int) -> bool:
    return shows(sim, slot, Trait.ILLEGAL_INSTRUCTION) and not shows(sim, slot, Trait.DEAD)


@inline
def hits_bus_error(sim: Record, slot: int) -> bool:
    """On its own memory."""
    return shows(sim, slot, Trait.BUS_FAULT) and not shows(sim, slot, Trait.DEAD)


@inline
def passes_test(sim: Record, slot: int) -> bool:
    return not shows(sim, slot, 1 << sim.component)


@inline
def output(sim: Record, slot: int, signal: int, value: float) -> float:
    """What a unit puts out when it means to put out this."""
    value = _distort(sim, signal, value) if shows(sim, slot, Trait.DISTORTED) else value
    sim.outputs[signal].last = value
    return value


@rare
def _distort(sim: Record, signal: int, value: float) -> float:
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.is_active and fault.signal == signal and fault.distortion >= 0:
            value, fault.acted_at = _distortion(fault.distortion, (sim, fault, value)), sim.now
    return value


@inline
def offset(sim: Record, slot: int) -> float:
    return sim.damage[slot].offset


@inline
def sense(sim: Record, slot: int, variable: int) -> float:
    """A variable of the plant, as this unit measures it."""
    return output(sim, slot, slot, with_noise(sim, slot, variable, readable(sim, variable)))


@inline
def transmitted(sim: Record, loop: Record) -> float:
    """From a loop's only sensor, which falls to the bottom of its range when it dies."""
    sensor = loop.first_sensor
    signal = output(sim, sensor, sensor, readable(sim, loop.number))
    return signal if runs(sim, sensor) else loop.dead_reading


@inline
def with_noise(sim: Record, slot: int, variable: int, value: float) -> float:
    return value + _noise(sim, slot, variable) if sim.signals.noise else value


@rare
def _noise(sim: Record, slot: int, variable: int) -> float:
    number = sim.now * NOISE_STREAMS + sim.damage[slot].noise_stream + (variable << 56)
    draws.start(sim.signals.stream, sim.signals.seed, number)
    return sim.signals.noise * draws.normal(sim.signals.stream)


@inline
def contact(sim: Record, slot: int, trips: bool) -> bool:
    """A rack's or a breaker's output, when it means to give this one."""
    if not shows(sim, slot, Trait.STUCK_CONTACT):
        sim.damage[slot].contact = trips
    return sim.damage[slot].contact


@inline
def quantise(value: float, step: float) -> float:
    return _rounded(value, step) if step else value


@rare
def _rounded(value: float, step: float) -> float:
    return step * math.floor(value / step + 0.5) if abs(value) < 1e15 * step else value


@inline
def acknowledges(sim: Record, io: int) -> bool:
    """Whether an access to an I/O board gets its DTACK."""
    return not shows(sim, io, Trait.BUS_FAULT)


@inline
def converts(sim: Record, io: int) -> bool:
    """Whether the A/D conversion's interrupt comes in time."""
    return not shows(sim, io, Trait.DEAD | Trait.AD_TIMEOUT)


@inline
def convert(sim: Record, io: int, signal: float) -> float:
    return quantise(signal + offset(sim, io), sim.signals.adc_step)


@inline
def write(sim: Record, loop: Record, io: int, value: float) -> None:
    if not shows(sim, io, Trait.DEAD | Trait.BUS_FAULT):
        loop.registers[io - loop.first_io] = value


@inline
def drive_from_board(sim: Record, loop: Record) -> None:
    io = loop.selected
    drive(sim, loop, output(sim, io, io, loop.registers[io - loop.first_io]))


@inline
def drive(sim: Record, loop: Record, value: float) -> None:
    """The converter ahead of the station. It has no code for NaN, and gives its lowest output."""
    value, law = quantise(value, sim.signals.dac_step), loop.law
    loop.station.command = clamp(value, law.low, law.high) if value == value else law.low
