"""The hardware, as the logic sees it. Only here does a unit's damage become something observable."""

import math

from ftcsim.compute import draws
from ftcsim.compute.jit import Record, inline, kernel, rare
from ftcsim.loop.control.law import clamp
from ftcsim.loop.faults.kinds import distort
from ftcsim.loop.state import ARBITER, IO, SLOTS, STB

FLOATING_BUS = 0.0  # what is read from a board that does not answer


@inline
def runs(rig: Record, slot: int) -> bool:
    return not rig.damage[slot].is_silent


@inline
def hits_illegal_instruction(rig: Record, slot: int) -> bool:
    return rig.damage[slot].has_illegal_instruction and not rig.damage[slot].is_dead


@inline
def hits_bus_error(rig: Record, slot: int) -> bool:
    """On its own memory."""
    return rig.damage[slot].has_bus_fault and not rig.damage[slot].is_dead


@inline
def passes_test(rig: Record, slot: int, component: int) -> bool:
    return not rig.damage[slot].failing_tests >> component & 1


@inline
def output(rig: Record, slot: int, value: float) -> float:
    """What a unit puts out when it means to put out this."""
    damage = rig.damage[slot]
    damage.last_output = distort(rig, slot, value) if damage.is_distorted else value
    return damage.last_output


@inline
def sent_to(rig: Record, sender: int, receiver: int) -> float:
    """A CPU's result, as one of the three receives it."""
    is_next = receiver == (sender + 1) % 3
    return rig.programs[sender].output + (rig.damage[sender].lie if is_next else 0.0)


@inline
def measure(rig: Record, channel: int) -> float:
    """The process value, with this channel's own noise."""
    return rig.process + _noise(rig, channel) if rig.signals.noise else rig.process


@inline
def sense(rig: Record, bistable: int) -> float:
    """The process value as a bistable reads it."""
    return quantise(output(rig, bistable, measure(rig, bistable)), rig.signals.adc_step)


@inline
def contact(rig: Record, slot: int, trips: bool) -> bool:
    """A rack's or a breaker's output, when it means to give this one."""
    damage = rig.damage[slot]
    if not damage.is_stuck:
        damage.contact = trips
    return damage.contact


@rare
def _noise(rig: Record, channel: int) -> float:
    draws.start(rig.signals.stream, rig.signals.seed, rig.now * SLOTS + channel)
    return rig.signals.noise * draws.normal(rig.signals.stream)


@inline
def quantise(value: float, step: float) -> float:
    return _rounded(value, step) if step else value


@rare
def _rounded(value: float, step: float) -> float:
    return step * math.floor(value / step + 0.5) if abs(value) < 1e15 * step else value


@inline
def acknowledges(rig: Record, io: int) -> bool:
    """Whether an access to an I/O board gets its DTACK."""
    return not (rig.damage[io].has_bus_fault | rig.damage[ARBITER].is_dead)


@inline
def converts(rig: Record, io: int) -> bool:
    """Whether the A/D conversion's interrupt comes in time."""
    return not (rig.damage[io].is_dead | rig.damage[io].has_ad_timeout)


@inline
def convert(rig: Record, io: int, signal: float) -> float:
    return quantise(signal + rig.damage[io].ad_offset, rig.signals.adc_step)


@inline
def write(rig: Record, processor: int, io: int, value: float) -> bool:
    """False where there is no DTACK. A stuck arbiter stays with the processor that wrote last."""
    wiring = rig.wiring
    if not acknowledges(rig, io) or (rig.damage[ARBITER].is_stuck and processor != wiring.granted):
        return False
    wiring.granted = processor
    if not rig.damage[io].is_dead:
        wiring.registers[io - IO] = value
    return True


@inline
def read_back(rig: Record, io: int) -> float:
    return rig.wiring.terminal if acknowledges(rig, io) else FLOATING_BUS


@kernel
def set_select_line(rig: Record, io: int, level: bool) -> None:
    """The termination board connects a board at the end of a pulse from it. A stuck line has no edges."""
    line = rig.wiring.select_line
    if not rig.damage[STB].is_stuck:
        if line[io - IO] and not level and not rig.damage[STB].is_dead:
            rig.wiring.selected = io
        line[io - IO] = level


@inline
def drive_terminal(rig: Record) -> None:
    """The selected board's converter. It has no code for NaN, and gives its lowest output."""
    io, law = rig.wiring.selected, rig.law
    value = quantise(output(rig, io, rig.wiring.registers[io - IO]), rig.signals.dac_step)
    rig.wiring.terminal = clamp(value, law.low, law.high) if value == value else law.low
