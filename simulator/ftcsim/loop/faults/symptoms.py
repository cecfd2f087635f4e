"""The hardware, as the logic sees it. Only here does a unit's damage become something observable."""

import math
from typing import cast

import numpy as np

from ftcsim.jit.kernels import Record, clamp, inline, kernel, rare, switch
from ftcsim.loop.faults.kinds import DISTORTIONS, FAILS_ANY_TEST, NOISE_STREAMS, Trait
from ftcsim.loop.state import readable
from ftcsim.stats import draws

FLOATING_BUS = 0.0  # what is read from a board that does not answer
# It is passed where a Trait is too. numba 0.61 fails on that if it is one of Python's own integers.
STOPPED = cast(int, np.int64(Trait.DEAD | Trait.BUS_FAULT | Trait.ILLEGAL_INSTRUCTION))
AILMENTS = FAILS_ANY_TEST | STOPPED | Trait.AD_TIMEOUT | Trait.OFFSET
VARIABLE_SHIFT = 56  # a variable's number goes in the top bits of its noise's stream
_distortion = switch(DISTORTIONS)


@inline
def shows(sim: Record, slot: int, symptoms: int) -> bool:
    """Return whether a unit has any of these symptoms, which are `Trait` bits."""
    return sim.damage[slot].symptoms & symptoms != 0


@inline
def is_any_ailing(sim: Record) -> bool:
    """Return whether any unit has one of the `AILMENTS`. If none has, the logic need not ask each."""
    return sim.symptoms & AILMENTS != 0


@inline
def is_any_offset(sim: Record) -> bool:
    """Return whether any unit shifts what it reads, or what it tells a peer."""
    return sim.symptoms & Trait.OFFSET != 0


@inline
def is_quiet(sim: Record, slot: int) -> bool:
    """Return whether a rack has no symptom at all, and did not last put out a trip."""
    return not sim.damage[slot].symptoms and not sim.damage[slot].contact


@inline
def runs(sim: Record, slot: int) -> bool:
    """Return whether a unit is neither dead, nor stopped by an exception."""
    return not shows(sim, slot, STOPPED)


@inline
def hits_illegal_instruction(sim: Record, slot: int) -> bool:
    """Return whether a processor raises that exception. A dead one raises none."""
    return shows(sim, slot, Trait.ILLEGAL_INSTRUCTION) and not shows(sim, slot, Trait.DEAD)


@inline
def hits_bus_error(sim: Record, slot: int) -> bool:
    """Return whether a unit gets a bus error on its own memory. A dead one gets none."""
    return shows(sim, slot, Trait.BUS_FAULT) and not shows(sim, slot, Trait.DEAD)


@inline
def passes_test(sim: Record, slot: int) -> bool:
    """Return whether a unit passes the self-test of the component whose turn it is."""
    return not shows(sim, slot, 1 << sim.component)


@inline
def output(sim: Record, slot: int, signal: int, value: float) -> float:
    """Return what a unit puts out on a signal, when it means to put out `value`."""
    if shows(sim, slot, Trait.DISTORTED):
        value = _distort(sim, signal, value)
    sim.outputs[signal].last = value
    return value


@rare
def _distort(sim: Record, signal: int, value: float) -> float:
    """Pass a value through each active fault on its signal, in the order of their injection."""
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.is_active and fault.signal == signal and fault.distortion >= 0:
            value = _distortion(fault.distortion, (sim, fault, value))
            fault.acted_at = sim.now
    return value


@kernel
def offset_to_peer(sim: Record, signal: int) -> float:
    """Return by how much a two-faced unit shifts a signal for one of its peers, in that signal's units."""
    offset = 0.0
    for index in range(sim.fault_count):
        fault = sim.faults[index]
        if fault.is_active and fault.signal == signal and fault.traits & Trait.OFFSET:
            offset += fault.value
    return offset


@inline
def sense(sim: Record, slot: int, variable: int) -> float:
    """Return a variable of the plant, as the unit in this slot measures it."""
    return output(sim, slot, slot, with_noise(sim, slot, variable, readable(sim, variable)))


@inline
def sense_perfectly(sim: Record, variable: int) -> float:
    """Return a variable of the plant, as a trip that names no sensors reads it."""
    return sim.variables[variable].value


@inline
def transmitted(sim: Record, loop: Record) -> float:
    """Return the signal of a loop's only sensor, which falls to the bottom of its range when it dies."""
    sensor = loop.first_sensor
    signal = output(sim, sensor, sensor, readable(sim, loop.number))
    return signal if runs(sim, sensor) else loop.dead_reading


@inline
def with_noise(sim: Record, slot: int, variable: int, value: float) -> float:
    """Return a value with the measurement noise that this unit has on this variable."""
    return value + _noise(sim, slot, variable) if sim.signals.noise else value


@inline
def is_noise_visible(sim: Record) -> bool:
    """Return whether the readings have noise that their converter does not round away."""
    return sim.signals.noise > sim.signals.adc_step / 2


@rare
def _noise(sim: Record, slot: int, variable: int) -> float:
    """Return noise that depends on the sample, the unit and the variable, and not on earlier draws."""
    number = sim.now * NOISE_STREAMS + sim.damage[slot].noise_stream + (variable << VARIABLE_SHIFT)
    draws.start(sim.signals.stream, sim.signals.seed, number)
    return sim.signals.noise * draws.normal(sim.signals.stream)


@inline
def contact(sim: Record, slot: int, trips: bool) -> bool:
    """Return whether a rack's or a breaker's contact asks for a trip, given whether it is meant to."""
    if not shows(sim, slot, Trait.STUCK_CONTACT):
        sim.damage[slot].contact = trips
    return sim.damage[slot].contact


@inline
def reports_fault(sim: Record, slot: int) -> bool:
    """Return whether a trip's device says by its own diagnostics that it has failed."""
    return shows(sim, slot, Trait.DIAGNOSED)


@inline
def asks_for_trip(sim: Record, slot: int) -> bool:
    """Return whether a trip's device is at its safe side, whatever it is told."""
    return shows(sim, slot, Trait.ASKS_FOR_TRIP)


@inline
def stroke(sim: Record, slot: int, is_called: bool, speed: float) -> float:
    """Move a shutoff valve for one sample, and return its travel. One that is out of service stays put."""
    before = sim.outputs[slot].last
    if asks_for_trip(sim, slot):
        wanted = 1.0
    elif sim.in_service[slot]:
        wanted = clamp(output(sim, slot, slot, 1.0 if is_called else 0.0), 0.0, 1.0)
    else:
        wanted = before
    sim.outputs[slot].last = clamp(wanted, before - speed, before + speed)
    return sim.outputs[slot].last


@inline
def quantise(value: float, step: float) -> float:
    """Return a value as a converter with this step gives it. A step of 0 is a perfect converter."""
    return _rounded(value, step) if step else value


@rare
def _rounded(value: float, step: float) -> float:
    if not abs(value) < 1e15 * step:  # NaN, or too many steps to count
        return value
    return step * math.floor(value / step + 0.5)


@inline
def acknowledges(sim: Record, io: int) -> bool:
    """Return whether an access to an I/O board is acknowledged on the bus."""
    return not shows(sim, io, Trait.BUS_FAULT)


@inline
def converts(sim: Record, io: int) -> bool:
    """Return whether an I/O board's A/D conversion ends in time."""
    return not shows(sim, io, Trait.DEAD | Trait.AD_TIMEOUT)


@inline
def convert(sim: Record, io: int, signal: float) -> float:
    """Return a signal as an I/O board's A/D converter reads it."""
    return quantise(signal + sim.damage[io].offset, sim.signals.adc_step)


@inline
def write(sim: Record, loop: Record, io: int, value: float) -> None:
    """Put a command in an I/O board's output register, unless the board cannot be reached."""
    if not shows(sim, io, Trait.DEAD | Trait.BUS_FAULT):
        loop.registers[io - loop.first_io] = value


@inline
def drive_from_board(sim: Record, loop: Record) -> None:
    """Send the station the output of whichever I/O board is connected to it."""
    io = loop.selected
    register = loop.registers[io - loop.first_io]
    drive(sim, loop, output(sim, io, io, register))


@inline
def drive(sim: Record, loop: Record, value: float) -> None:
    """Send the station a command through the D/A converter, which gives its lowest output for NaN."""
    value = quantise(value, sim.signals.dac_step)
    law = loop.law
    loop.station.command = law.low if math.isnan(value) else clamp(value, law.low, law.high)
