"""A scenario's controller and protection put together: their units, and what a fault can strike."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from ftcsim.loop.architectures import CONTROLLERS, PROTECTIONS
from ftcsim.loop.architectures.design import Architecture, Choices, Design, Group
from ftcsim.loop.faults.kinds import HALT, OF_SOFTWARE, OF_VALVES, Kind


@dataclass(frozen=True)
class Target:
    """One unit, or several at once."""

    name: str
    slots: range
    group: Group
    kinds: dict[str, Kind]
    is_core: bool = False  # the published models take the others as perfect


@dataclass(frozen=True)
class Hardware:
    choices: Choices

    @property
    def controller(self) -> Architecture:
        return CONTROLLERS[self.choices.controller]

    @property
    def protection(self) -> Architecture | None:
        return PROTECTIONS[self.choices.protection.architecture] if self.choices.protection else None

    @cached_property
    def designs(self) -> list[Design]:
        return [each.design(self.choices) for each in (self.controller, self.protection) if each]

    @cached_property
    def groups(self) -> list[Group]:
        controller, *protection = (design.groups for design in self.designs)
        valves = self.choices.in_each_loop(Group("valve", "A", "valve", OF_VALVES, is_lone=True))
        return [*controller, *valves, *(group for groups in protection for group in groups)]

    @cached_property
    def units(self) -> dict[str, Target]:
        named = [(name, group) for group in self.groups for name in group.names]
        return {
            name: Target(name, range(slot, slot + 1), group, _by_name(group.kinds), group.need > 0)
            for slot, (name, group) in enumerate(named)
        }

    @cached_property
    def targets(self) -> dict[str, Target]:
        """Every unit, every whole group, and the common modes."""
        processors = self.groups[0]
        powered = [group for group in self.groups if group.role in ("processor", "io")]
        several = [(each.name, [each], each.kinds) for each in self.groups if each.units]
        several += [("software", [processors], OF_SOFTWARE), ("power", powered, (HALT,))]
        return self.units | {
            name: Target(name, self.slots(own), own[0], _by_name(kinds)) for name, own, kinds in several
        }

    def slots(self, groups: list[Group]) -> range:
        """Of groups that follow each other."""
        if not groups:
            return range(0)
        return range(self.units[groups[0].names[0]].slots.start, self.units[groups[-1].names[-1]].slots.stop)

    def of_loop(self, role: str, loop: int) -> range:
        return self.slots([group for group in self.groups if (group.role, group.loop) == (role, loop)])

    @property
    def up(self) -> str:
        return " and ".join(design.up for design in self.designs)

    def __reduce__(self) -> tuple[Any, ...]:
        """For a worker, which has the same kernels under the same names."""
        return hardware, (self.choices,)


@lru_cache(maxsize=64)
def hardware(choices: Choices) -> Hardware:
    return Hardware(choices)


def _by_name(kinds: tuple[Kind, ...]) -> dict[str, Kind]:
    return {kind.name: kind for kind in kinds}
