"""A scenario's controller and protection put together: their units, and what a fault can strike.

Each unit has a number, its *slot*, by which kernels know it. The controller's units come first, beginning
with its processors. Then comes each loop's valve, and last the units of the trips.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from ftcsim.loop.architectures import CONTROLLERS, PROTECTIONS, devices_design
from ftcsim.loop.architectures.design import Architecture, Choices, Design, Group
from ftcsim.loop.faults.kinds import HALT, OF_SOFTWARE, OF_VALVES, Kind


@dataclass(frozen=True)
class Target:
    """What a fault can strike: one unit, or several at once."""

    name: str
    slots: range
    group: Group  # of its first unit
    kinds: dict[str, Kind]  # of fault that it can have, by name
    is_core: bool = False  # the published models take every other unit as perfect

    def bits(self, slots: frozenset[int]) -> int:
        """Return some of its slots as one number, with bit 0 for its first unit."""
        return sum(1 << (slot - self.slots.start) for slot in slots)


@dataclass(frozen=True)
class Hardware:
    """The units of one scenario. `hardware` makes one."""

    choices: Choices

    @property
    def controller(self) -> Architecture:
        return CONTROLLERS[self.choices.controller]

    @property
    def protection(self) -> Architecture | None:
        return PROTECTIONS[self.choices.protection.architecture] if self.choices.protection else None

    @cached_property
    def designs(self) -> list[Design]:
        """The controller's design, and then those of any [protection] and of any trips' devices."""
        designs = [each.design(self.choices) for each in (self.controller, self.protection) if each]
        return [*designs, devices_design(self.choices)] if self.choices.devices else designs

    @cached_property
    def groups(self) -> list[Group]:
        """All the groups, in the order of their slots."""
        controller, *protections = self.designs
        valves = self.choices.in_each_loop(Group("valve", "A", "valve", OF_VALVES, is_lone=True))
        return [*controller.groups, *valves, *(group for each in protections for group in each.groups)]

    @property
    def processors(self) -> int:
        """How many processors the controller has."""
        return len(self.groups[0].names)

    @cached_property
    def units(self) -> dict[str, Target]:
        """Each single unit by its name, in the order of the slots."""
        units: dict[str, Target] = {}
        for group in self.groups:
            for name in group.names:
                slot = len(units)
                kinds = _by_name(group.kinds)
                units[name] = Target(name, range(slot, slot + 1), group, kinds, is_core=group.need > 0)
        return units

    @cached_property
    def targets(self) -> dict[str, Target]:
        """Every unit, every whole group, and the two common modes: "software" and "power"."""
        targets = dict(self.units)

        def add(name: str, groups: list[Group], kinds: tuple[Kind, ...]) -> None:
            targets[name] = Target(name, self.slots(groups), groups[0], _by_name(kinds))

        for group in self.groups:
            if group.units:
                add(group.name, [group], group.kinds)
        processors = self.groups[0]
        add("software", [processors], OF_SOFTWARE)
        add("power", [group for group in self.groups if group.role in ("processor", "io")], (HALT,))
        return targets

    def named(self, name: str) -> list[Target]:
        """Return the targets that a name stands for: each unit of a group, or else the one with that name."""
        members = [unit for unit in self.units.values() if unit.group.name == name]
        return members or [self.targets[name]]

    def slots(self, groups: list[Group]) -> range:
        """Return the slots of groups that follow each other."""
        if not groups:
            return range(0)
        first = self.units[groups[0].names[0]]
        last = self.units[groups[-1].names[-1]]
        return range(first.slots.start, last.slots.stop)

    def of_loop(self, role: str, loop: int) -> range:
        """Return the slots of one loop's units that have a role."""
        return self.slots([group for group in self.groups if (group.role, group.loop) == (role, loop)])

    @property
    def up(self) -> str:
        """When the whole system is up, as a model's `up` expression."""
        return " and ".join(design.up for design in self.designs if design.up)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as the call that makes it, for a worker has its own kinds and their kernels."""
        return hardware, (self.choices,)


@lru_cache(maxsize=64)
def hardware(choices: Choices) -> Hardware:
    """Return the hardware for a scenario's choices. Equal choices share one object."""
    return Hardware(choices)


def _by_name(kinds: tuple[Kind, ...]) -> dict[str, Kind]:
    return {kind.name: kind for kind in kinds}
