"""The kinds of fault: what each does to its unit, and which units can have it.

A kind acts in up to three ways. Its `traits` are symptoms that the logic may notice, such as a dead board.
It `distorts` the unit's output in every sample, as a bias does. And it `strikes` once, each time that it
becomes active, as a flipped bit of state does. What its size means is left to `sizes`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ftcsim.jit.kernels import Record, clamp, kernel
from ftcsim.jit.machine import call_python
from ftcsim.loop.faults.sizes import KEYS, KEYS_IF_TESTED, Keys, Sizing
from ftcsim.loop.log import OWN_FAULT
from ftcsim.loop.state import FRAME, HISTORY
from ftcsim.stats import draws

NOISE_STREAMS = 25  # random streams that each sample has to itself
NOISE_FAULTS = 2**62  # the first stream of the noise faults, far from those of the readings' noise

# The self-test checks one of these in each sample, in this order. Each has a bit among a fault's traits.
COMPONENT_NAMES = ("alu", "timer", "rom", "memory", "data_bus", "address_bus")
FAILS_ANY_TEST = (1 << len(COMPONENT_NAMES)) - 1


class Trait(IntEnum):
    """What a kind of fault is like, one bit each. The bits below these are those of `FAILS_ANY_TEST`."""

    DEAD = 1 << 6  # the unit does nothing
    BUS_FAULT = 1 << 7  # an access to it gives a bus error
    ILLEGAL_INSTRUCTION = 1 << 8
    AD_TIMEOUT = 1 << 9  # its A/D conversion never ends
    STUCK_CONTACT = 1 << 10  # its contact, or its select line, does not move
    DISTORTED = 1 << 11  # set for every kind that `distorts`
    OFFSET = 1 << 12  # the fault's value shifts what the unit reads, or what it tells one of its peers
    SETS_CONTACT = 1 << 13  # the fault's value says where the contact sticks
    FIXED = 1 << 14  # the unit's output depends on nothing
    GROWS = 1 << 15  # the fault gets larger with time
    ONCE = 1 << 16  # it strikes, and is gone
    BRIEF = 1 << 17  # it lasts one sample, unless a duration is given
    DIAGNOSED = 1 << 18  # the unit's own diagnostics report it
    ASKS_FOR_TRIP = 1 << 19  # the unit has failed to its safe side
    TIMED = 1 << 20  # what it does depends on the sample's place in the frame


@dataclass(frozen=True)
class Kind:
    """One kind of fault. Two kinds may share a name, if no unit can have both."""

    name: str
    sizing: Sizing = Sizing.NONE
    traits: int = 0
    distorts: Callable[[Record, Record, float], float] | None = None
    """A kernel from (sim, fault, the unit's right output) to the output that it gives."""
    strikes: Callable[[Record, Record], None] | None = None
    """A kernel that is called with (sim, fault) each time that the fault becomes active."""
    strikes_reading: bool = False
    """Whether it is sized by the measurement, even in a unit that puts out a command."""
    is_usual: bool = True
    """Whether it is in the default mix. A new kind must not be, or stored scenarios' results would change."""

    @property
    def is_tested(self) -> bool:
        """Whether it lies in a component that the self-test checks."""
        return bool(self.traits & FAILS_ANY_TEST)

    @property
    def keys(self) -> Keys:
        """The keys that a [[faults]] entry of this kind takes, beside those that every fault has."""
        return KEYS_IF_TESTED if self.is_tested else KEYS[self.sizing]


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
    """Add an error that grows at the fault's rate, until it is as large as the span."""
    age = (sim.now - fault.onset) * sim.sample_time
    return value + clamp(fault.value * age, -fault.span, fault.span)


@kernel
def _noisy(sim: Record, fault: Record, value: float) -> float:
    """Add uniform noise. It repeats with the frame, so that a mission can tell when it has seen all of it."""
    place_in_frame = sim.now % FRAME
    number = NOISE_FAULTS + place_in_frame * NOISE_STREAMS + sim.damage[fault.slot].noise_stream
    draws.start(sim.signals.stream, sim.signals.seed, number)
    return value + fault.value * (2 * draws.uniform(sim.signals.stream) - 1)


@kernel
def _delayed(sim: Record, fault: Record, value: float) -> float:
    """Give the output of `steps` samples ago. Until there is one, hold the last from before the fault."""
    history = sim.outputs[fault.signal].history
    history[sim.now % HISTORY] = value
    if sim.now - fault.onset < fault.steps:
        return fault.held
    return history[(sim.now - fault.steps) % HISTORY]


@kernel
def flip_bit(value: float, bit: int) -> float:
    """Return a float with one of its 64 bits inverted. Bit 0 is the lowest of the mantissa."""
    bits = np.float64(value).view(np.uint64)
    mask = np.uint64(1) << np.uint64(bit)
    return float(np.uint64(bits ^ mask).view(np.float64))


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
    """Hold a valve where its stem is, which a lag may have left short of its command."""
    fault.held = sim.loops[fault.loop].valve.position


@kernel
def _stick_and_slip(sim: Record, fault: Record, value: float) -> float:
    """Keep a valve still until the command is further away than the fault's value, and then follow it."""
    if abs(value - fault.held) > abs(fault.value):
        fault.held = value
    return fault.held


# Of a processor or a board as a whole
HALT = Kind("halt", traits=Trait.DEAD)
BUS_ERROR = Kind("bus_error", traits=Trait.BUS_FAULT)
ILLEGAL_INSTRUCTION = Kind("illegal_instruction", traits=Trait.ILLEGAL_INSTRUCTION)
STATE_FLIP = Kind("state_flip", Sizing.BIT, Trait.ONCE, strikes=_flip_integral)
COMPONENTS = tuple(
    Kind(name, Sizing.OFFSET, traits=1 << bit, distorts=_biased) for bit, name in enumerate(COMPONENT_NAMES)
)
MEMORY = COMPONENTS[COMPONENT_NAMES.index("memory")]

# Of any unit's output
STUCK = Kind("stuck", Sizing.LEVEL, Trait.FIXED, distorts=_stuck)
BIAS = Kind("bias", Sizing.OFFSET, distorts=_biased)
DRIFT = Kind("drift", Sizing.RATE, Trait.GROWS, distorts=_drifted)
GAIN = Kind("gain", Sizing.FACTOR, distorts=_scaled)
NOISE = Kind("noise", Sizing.OFFSET, Trait.TIMED, distorts=_noisy)
SPIKE = Kind("spike", Sizing.OFFSET, Trait.BRIEF, distorts=_biased)
DELAY = Kind("delay", Sizing.DELAY, distorts=_delayed)
BIT_FLIP = Kind("bit_flip", Sizing.BIT, distorts=_flipped)
CUSTOM = Kind("custom", Sizing.FUNCTION, distorts=_custom, is_usual=False)

# Of a processor that votes with its peers
TWO_FACED = Kind("two_faced", Sizing.OFFSET, Trait.OFFSET)

# Of an I/O board's converters
AD_TIMEOUT = Kind("ad_timeout", traits=Trait.AD_TIMEOUT)
AD_FAULT = Kind("ad_fault", Sizing.OFFSET, Trait.OFFSET, strikes_reading=True)
DA_FAULT = Kind("da_fault", distorts=_lowest)

# Of the protection's racks
STUCK_CONTACT = Kind("stuck", Sizing.CONTACT, Trait.STUCK_CONTACT | Trait.SETS_CONTACT)
FROZEN_RACK = Kind("memory", traits=Trait.STUCK_CONTACT | MEMORY.traits)

# Of a valve
STUCK_VALVE = Kind("stuck", Sizing.LEVEL, distorts=_stuck, strikes=_seize)
STICTION = Kind("stiction", Sizing.OFFSET, distorts=_stick_and_slip, strikes=_seize)

# The kinds that each sort of unit can have. A seed's draws depend on their order, so add to the end.
OF_SIGNALS = (STUCK, BIAS, DRIFT, GAIN, NOISE, SPIKE, DELAY, BIT_FLIP, CUSTOM)
OF_SOFTWARE = (HALT, ILLEGAL_INSTRUCTION, STATE_FLIP, *OF_SIGNALS)
OF_PROCESSORS = (HALT, BUS_ERROR, ILLEGAL_INSTRUCTION, STATE_FLIP, *COMPONENTS, *OF_SIGNALS)
OF_IO = (HALT, BUS_ERROR, MEMORY, AD_TIMEOUT, AD_FAULT, DA_FAULT, *OF_SIGNALS)
OF_SENSORS = (HALT, BUS_ERROR, *OF_SIGNALS)
OF_VALVES = (STUCK_VALVE, BIAS, GAIN, STICTION)
OF_RACKS = (HALT, STUCK_CONTACT, FROZEN_RACK, BUS_ERROR)
OF_BISTABLES = (*OF_RACKS, BIAS, DRIFT, GAIN)

# Every kind that is defined above, so that a new one cannot be forgotten.
KINDS = [each for each in (*globals().values(), *COMPONENTS) if isinstance(each, Kind)]
DISTORTIONS = list(dict.fromkeys(kind.distorts for kind in KINDS if kind.distorts))
