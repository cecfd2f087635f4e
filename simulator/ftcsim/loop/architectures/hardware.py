"""The units of each architecture, and the kinds of fault that each can have."""

from dataclasses import dataclass
from enum import IntEnum


class Slot(IntEnum):
    """Where each group of units starts in a list of all units."""

    PROCESSOR = 0
    IO = 3
    SENSOR = 5
    LINK = 8
    BISTABLE = 11
    COINCIDENCE = 15
    BREAKER = 19
    STB = 23
    ARBITER = 24
    END = 25


class Kind(IntEnum):
    HALT = 0
    STUCK = 1
    BIAS = 2
    BUS_ERROR = 3
    ILLEGAL_INSTRUCTION = 4
    # The self-tested components, in the order of the test.
    ALU = 5
    TIMER = 6
    ROM = 7
    MEMORY = 8
    DATA_BUS = 9
    ADDRESS_BUS = 10
    DRIFT = 11
    GAIN = 12
    NOISE = 13
    SPIKE = 14
    DELAY = 15
    BIT_FLIP = 16
    STATE_FLIP = 17
    TWO_FACED = 18
    AD_TIMEOUT = 19
    AD_FAULT = 20
    DA_FAULT = 21
    CUSTOM = 22


KINDS = [kind.name.lower() for kind in Kind]
COMPONENTS = ("alu", "timer", "rom", "memory", "data_bus", "address_bus")

_SIGNAL = ("stuck", "bias", "drift", "gain", "noise", "spike", "delay", "bit_flip", "custom")
_PROCESSOR = ("halt", "bus_error", "illegal_instruction", "state_flip", *COMPONENTS, *_SIGNAL)
_IO = ("halt", "bus_error", "memory", "ad_timeout", "ad_fault", "da_fault", *_SIGNAL)
_RACK = ("halt", "stuck", "memory", "bus_error")


@dataclass(frozen=True)
class Target:
    """Something a fault can strike: one unit, or several at once."""

    name: str
    slots: tuple[int, ...]
    kinds: tuple[str, ...]
    is_core: bool  # the published models take the others as perfect

    @property
    def group(self) -> str:
        return self.name.partition(".")[0]

    @property
    def is_binary(self) -> bool:
        """Its output is a vote or a contact, not a value."""
        return self.slots[0] >= Slot.BISTABLE


def _group(name: str, units: str, first: Slot, kinds: tuple[str, ...], is_core: bool = True) -> list[Target]:
    return [Target(f"{name}.{unit}", (first + at,), kinds, is_core) for at, unit in enumerate(units.split())]


_UNITS = {
    "simplex": [*_group("cpu", "A", Slot.PROCESSOR, _PROCESSOR), *_group("io", "A", Slot.IO, _IO)],
    "dual": [
        *_group("mlc", "A B", Slot.PROCESSOR, _PROCESSOR),
        *_group("sib", "A B", Slot.IO, _IO),
        Target("stb", (Slot.STB,), ("halt", "stuck", "spike"), False),
        Target("arbiter", (Slot.ARBITER,), ("halt", "stuck"), False),
    ],
    "tmr": [
        *_group("cpu", "A B C", Slot.PROCESSOR, (*_PROCESSOR, "two_faced")),
        *_group("io", "A B", Slot.IO, _IO),
        *_group("sensor", "A B C", Slot.SENSOR, ("halt", "bus_error", *_SIGNAL)),
        # Each link is numbered after the CPU that it does not touch.
        *_group("link", "BC AC AB", Slot.LINK, ("halt",), False),
    ],
}
_PROTECTION = [
    *_group("bp", "A B C D", Slot.BISTABLE, (*_RACK, "bias", "drift", "gain")),
    *_group("lcl", "A B C D", Slot.COINCIDENCE, _RACK),
    *_group("breaker", "A B C D", Slot.BREAKER, ("halt", "stuck"), False),
]
CONTROLLERS = tuple(_UNITS)


def units(controller: str, is_protected: bool) -> dict[str, Target]:
    return {unit.name: unit for unit in _UNITS[controller] + (_PROTECTION if is_protected else [])}


def common_modes(controller: str) -> dict[str, Target]:
    slots = [unit.slots[0] for unit in _UNITS[controller]]
    software = ("halt", "illegal_instruction", "state_flip", *_SIGNAL)
    return {
        "software": Target("software", tuple(slot for slot in slots if slot < Slot.IO), software, False),
        "power": Target("power", tuple(slot for slot in slots if slot < Slot.SENSOR), ("halt",), False),
    }


def targets(controller: str, is_protected: bool) -> dict[str, Target]:
    """Every unit, every whole group, and the common modes."""
    found = units(controller, is_protected)
    for unit in list(found.values()):
        if unit.group != unit.name:
            earlier = found[unit.group].slots if unit.group in found else ()
            found[unit.group] = Target(unit.group, earlier + unit.slots, unit.kinds, False)
    return found | common_modes(controller)
