"""What an architecture declares about itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ftcsim.jit.kernels import Record
from ftcsim.loop.faults.kinds import Kind
from ftcsim.loop.scenario.tables.loop_tables import Protection, Voting

Place = tuple[int, int]
TOP, MIDDLE, ROW = 40, 105, 65  # of a diagram


@dataclass(frozen=True)
class Choices:
    """What a scenario says of its hardware."""

    controller: str
    loops: int = 1
    protection: Protection | None = None
    degrade_to_one: bool = False
    voting: Voting = field(default_factory=Voting.model_construct)

    @property
    def suffixes(self) -> list[str]:
        """That mark each loop's units and signals."""
        return ["", *map(str, range(2, self.loops + 1))]

    def in_each_loop(self, group: "Group") -> list["Group"]:
        return [replace(group, name=group.name + each, loop=at) for at, each in enumerate(self.suffixes)]


@dataclass(frozen=True)
class Group:
    """Like units. Processors come first, and I/O boards next."""

    name: str
    units: Sequence[str]  # their letters; none for a unit that has the group's name
    role: str  # processor, io, sensor, valve, rack or other
    kinds: tuple[Kind, ...]
    need: int = 0  # for the usual Markov model. With 0 the published models take the group as perfect
    loop: int = 0
    has_standby: bool = False  # all but the first wait
    is_cold: bool = False  # so that the logic takes no signal from a unit that waits
    is_switched: bool = False  # so that a hidden fault in the unit in control is a failure
    is_lone: bool = False  # a field device that nothing backs up, whatever the processors
    bypass: int = 0
    noise_stream: int | None = None  # of the first unit, where a release has fixed it

    @property
    def names(self) -> list[str]:
        return [f"{self.name}.{unit}" for unit in self.units] or [self.name]


@dataclass(frozen=True)
class BlockDiagram:
    """A wire is its two ends, and any other unit that must be active for it. `cpu.*` is each CPU."""

    places: Mapping[str, Place]
    wires: list[str]
    titles: Mapping[str, str] = field(default_factory=dict)


def column(group: str, units: str, x: int, top: int = TOP, row: int = ROW) -> dict[str, Place]:
    return {f"{group}.{unit}": (x, top + row * at) for at, unit in enumerate(units)}


@dataclass(frozen=True)
class Design:
    """An architecture, as one scenario has it."""

    groups: list[Group]
    up: str
    diagram: BlockDiagram
    lengths: Mapping[str, int] = field(default_factory=dict)  # of its own parts of the state
    set_up: Callable[[Record, Mapping[str, int]], None] = lambda sim, slots: None
    calls: Callable[[Record, int], float] | None = None  # a user's function, on behalf of its logic
    carries: Mapping[str, str] = field(default_factory=dict)  # a unit, and one that it switches over with
    named_coverages: tuple[str, str] | None = None  # the group and the unit of Park et al.'s Cd, Cc and C
    keys: tuple[str, ...] = ()  # of [detection], whose defaults bear on it


@dataclass(frozen=True)
class Architecture:
    name: str
    design: Callable[[Choices], Design]
    sample: Callable[[Record], None]
    resume: Callable[[Record, Record], bool] | None = None  # a controller, after manual: whether it can run
    parts: Mapping[str, Any] = field(default_factory=dict)
    own_kinds: tuple[Kind, ...] = ()
    takes_voting: bool = False
