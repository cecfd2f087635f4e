"""The kinds of fault. Each is defined here in full: its keys, its random size, and what it does."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

from ftcsim.jit.kernels import Record, clamp, kernel
from ftcsim.jit.machine import call_python, flip_bit
from ftcsim.loop.log import OWN_FAULT
from ftcsim.loop.state import FRAME, HISTORY
from ftcsim.stats import draws

NOISE_STREAMS = 25  # in one sample
NOISE_FAULTS = 2**62  # where their random numbers begin, far from those of the readings


class Trait(IntEnum):
    """One bit each. The low six are the components that fail their self-test; symptoms follow."""

    DEAD = 1 << 6
    BUS_FAULT = 1 << 7
    ILLEGAL_INSTRUCTION = 1 << 8
    AD_TIMEOUT = 1 << 9
    STUCK_CONTACT = 1 << 10
    DISTORTED = 1 << 11
    OFFSET = 1 << 12  # its value shifts what the unit reads, or tells one peer
    SETS_CONTACT = 1 << 13
    FIXED = 1 << 14  # its output depends on nothing
    GROWS = 1 << 15
    ONCE = 1 << 16  # it strikes, and is gone
    BRIEF = 1 << 17  # one sample, unless a duration is given
    OF_READING = 1 << 18  # it is sized by the measurement, whatever the unit
    SCALED = 1 << 19  # its value is in the signal's units
    TIMED = 1 << 20  # what it does depends on the place in the frame


class Draw(IntEnum):
    """How a random fault gets its value."""

    NONE = auto()
    OFFSET = auto()
    FACTOR = auto()
    RATE = auto()
    LEVEL = auto()
    CONTACT = auto()
    DELAY = auto()
    EITHER_END = auto()  # a level, for a valve that is only ever on or off


@dataclass(frozen=True)
class Kind:
    name: str
    sized_by: tuple[str, ...] = ("",)  # one of these keys is needed, unless "" is among them
    draw: Draw = Draw.NONE
    traits: int = 0
    distorts: Callable[[Any, Any, float], float] | None = None  # the unit's output, in each sample
    strikes: Callable[[Any, Any], None] | None = None  # each time that it becomes active
    is_usual: bool = True  # in the default mix. A new kind is not, or stored scenarios would change


@kernel
def _stuck(sim: Record, fault: Record, value: float) -> float:
    return fault.value if fault.has_value else fault.held


@kernel
def _biased(sim: Record, fault: Record, value: float) -> float:
    return value + fault.value


@kernel
def _scaled(sim: Record, fault: Record, value: float) -> float:
    return value * fault.value


@kernel
def _drifted(sim: Record, fault: Record, value: float) -> float:
    return value + clamp(fault.value * ((sim.now - fault.onset) * sim.sample_time), -fault.span, fault.span)


@kernel
def _noisy(sim: Record, fault: Record, value: float) -> float:
    """Interference that repeats with the frame, so a mission can tell when it has seen all of it."""
    number = NOISE_FAULTS + sim.now % FRAME * NOISE_STREAMS + sim.damage[fault.slot].noise_stream
    draws.start(sim.signals.stream, sim.signals.seed, number)
    return value + fault.value * (2 * draws.uniform(sim.signals.stream) - 1)


@kernel
def _delayed(sim: Record, fault: Record, value: float) -> float:
    history = sim.outputs[fault.signal].history
    history[sim.now % HISTORY] = value
    return history[(sim.now - fault.steps) % HISTORY] if sim.now - fault.onset >= fault.steps else fault.held


@kernel
def _flipped(sim: Record, fault: Record, value: float) -> float:
    return fault.value if fault.has_value else flip_bit(value, fault.steps)


@kernel
def _lowest(sim: Record, fault: Record, value: float) -> float:
    return fault.low


@kernel
def _custom(sim: Record, fault: Record, value: float) -> float:
    age = (sim.now - fault.onset) * sim.sample_time
    return call_python(sim.callback, OWN_FAULT, fault.number, value, age)


@kernel
def _flip_integral(sim: Record, fault: Record) -> None:
    program = sim.programs[sim.loops[fault.loop].first_program + fault.slot]
    program.integral = _flipped(sim, fault, program.integral)


@kernel
def _seize(sim: Record, fault: Record) -> None:
    fault.held = sim.loops[fault.loop].valve.position


@kernel
def _stick_and_slip(sim: Record, fault: Record, value: float) -> float:
    """It stays until the command is a whole band away, and then slips all the way."""
    fault.held = value if abs(value - fault.held) > abs(fault.value) else fault.held
    return fault.held


VALUE, MAYBE_VALUE, BIT = ("value",), ("value", ""), ("bit", "becomes")
TESTED = "value", "self_test_finds", ""

HALT = Kind("halt", traits=Trait.DEAD)
BUS_ERROR = Kind("bus_error", traits=Trait.BUS_FAULT)
ILLEGAL_INSTRUCTION = Kind("illegal_instruction", traits=Trait.ILLEGAL_INSTRUCTION)
STATE_FLIP = Kind("state_flip", BIT, traits=Trait.ONCE, strikes=_flip_integral)
COMPONENTS = tuple(  # in the order of the self-test
    Kind(name, TESTED, Draw.OFFSET, Trait.SCALED | 1 << bit, _biased)
    for bit, name in enumerate(("alu", "timer", "rom", "memory", "data_bus", "address_bus"))
)
MEMORY = COMPONENTS[3]
STUCK = Kind("stuck", MAYBE_VALUE, Draw.LEVEL, Trait.FIXED | Trait.SCALED, _stuck)
BIAS = Kind("bias", VALUE, Draw.OFFSET, Trait.SCALED, _biased)
DRIFT = Kind("drift", ("rate",), Draw.RATE, Trait.GROWS | Trait.SCALED, _drifted)
GAIN = Kind("gain", VALUE, Draw.FACTOR, 0, _scaled)
NOISE = Kind("noise", VALUE, Draw.OFFSET, Trait.SCALED | Trait.TIMED, _noisy)
SPIKE = Kind("spike", VALUE, Draw.OFFSET, Trait.BRIEF | Trait.SCALED, _biased)
DELAY = Kind("delay", ("delay",), Draw.DELAY, 0, _delayed)
BIT_FLIP = Kind("bit_flip", BIT, distorts=_flipped)
CUSTOM = Kind("custom", ("function",), distorts=_custom, is_usual=False)
TWO_FACED = Kind("two_faced", VALUE, Draw.OFFSET, Trait.OFFSET)
AD_TIMEOUT = Kind("ad_timeout", traits=Trait.AD_TIMEOUT)
AD_FAULT = Kind("ad_fault", VALUE, Draw.OFFSET, Trait.OFFSET | Trait.OF_READING)
DA_FAULT = Kind("da_fault", distorts=_lowest)
STUCK_CONTACT = Kind("stuck", MAYBE_VALUE, Draw.CONTACT, Trait.STUCK_CONTACT | Trait.SETS_CONTACT)
FROZEN_RACK = Kind("memory", TESTED, traits=Trait.STUCK_CONTACT | 1 << 3)
STUCK_VALVE = Kind("stuck", MAYBE_VALUE, Draw.LEVEL, 0, _stuck, _seize)
STICTION = Kind("stiction", VALUE, Draw.OFFSET, 0, _stick_and_slip, _seize)

OF_SIGNALS = (STUCK, BIAS, DRIFT, GAIN, NOISE, SPIKE, DELAY, BIT_FLIP, CUSTOM)
OF_SOFTWARE = (HALT, ILLEGAL_INSTRUCTION, STATE_FLIP, *OF_SIGNALS)
OF_PROCESSORS = (HALT, BUS_ERROR, ILLEGAL_INSTRUCTION, STATE_FLIP, *COMPONENTS, *OF_SIGNALS)
OF_IO = (HALT, BUS_ERROR, MEMORY, AD_TIMEOUT, AD_FAULT, DA_FAULT, *OF_SIGNALS)
OF_SENSORS = (HALT, BUS_ERROR, *OF_SIGNALS)
OF_VALVES = (STUCK_VALVE, BIAS, GAIN, STICTION)
OF_RACKS = (HALT, STUCK_CONTACT, FROZEN_RACK, BUS_ERROR)
OF_BISTABLES = (*OF_RACKS, BIAS, DRIFT, GAIN)

KINDS = [each for each in (*globals().values(), *COMPONENTS) if isinstance(each, Kind)]
DISTORTIONS = list(dict.fromkeys(kind.distorts for kind in KINDS if kind.distorts))
