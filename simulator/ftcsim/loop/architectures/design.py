"""What an architecture declares about itself, so that no other part needs to know it by name.

An `Architecture` is a sort of controller or protection. Given a scenario's `Choices`, it returns a `Design`:
the `Group`s of units that it then has, which of them must work, and how to draw them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from ftcsim.jit.kernels import Record, kernel
from ftcsim.loop.faults.kinds import Kind
from ftcsim.loop.scenario.tables.loop_tables import Protection, Standby, Voting
from ftcsim.loop.scenario.tables.trip_tables import Devices

Place = tuple[int, int]  # the centre of a box in a block diagram, in pixels to the right and down
TOP = 40  # the y of a controller's first row
MIDDLE = 105
ROW = 65  # from one row to the next


def loop_suffixes(loops: int) -> list[str]:
    """Return what marks the names of each loop's units and signals: "sensor", "sensor2" and so on."""
    return ["", *(str(number) for number in range(2, loops + 1))]


@dataclass(frozen=True)
class Group:
    """Units that are alike, such as the three CPUs of a TMR controller."""

    name: str
    units: Sequence[str]
    """Their letters. With none, the group is a single unit that has the group's name."""
    role: str
    """One of processor, io, sensor, valve, rack and other; or of a trip, one of the `DEVICE_ROLES`."""
    kinds: tuple[Kind, ...]
    _: KW_ONLY
    need: int = 0
    """How many must work, in the usual Markov model. With 0, that model takes the group as perfect."""
    loop: int = 0
    has_standby: bool = False
    """All but the first unit wait to take over."""
    is_cold: bool = False
    """The logic takes no signal from a unit that waits."""
    is_switched: bool = False
    """One unit alone is in control, so a hidden fault in that one is a failure."""
    is_lone: bool = False
    """It is a field device that nothing backs up, however many processors there are."""
    bypass: int = 0
    """How many of its units may be bypassed, once they are found faulty."""
    has_watchdog: bool = False
    """Its silence is timed by a watchdog, as that of every processor is."""
    noise_stream: int | None = None
    """The random stream of its first unit, where a release has fixed that. A new group needs none."""

    @property
    def names(self) -> list[str]:
        """The full names of the units, such as "cpu.A"."""
        return [f"{self.name}.{unit}" for unit in self.units] or [self.name]


@dataclass(frozen=True)
class Choices:
    """What a scenario says of its hardware."""

    controller: str
    loops: int = 1
    protection: Protection | None = None
    degrade_to_one: bool = False
    voting: Voting = field(default_factory=Voting.model_construct)
    standby: Standby = field(default_factory=Standby.model_construct)
    devices: tuple[Devices, ...] = ()

    def in_each_loop(self, group: Group) -> list[Group]:
        """Return a copy of a group for each control loop."""
        return [
            replace(group, name=group.name + suffix, loop=number)
            for number, suffix in enumerate(loop_suffixes(self.loops))
        ]


@dataclass(frozen=True)
class BlockDiagram:
    """The boxes and wires of an architecture, as a run's screen draws them. A trip needs only titles."""

    places: Mapping[str, Place] = field(default_factory=dict)
    """Boxes with one x make a column, in the order of their y. A lone sensor needs no place."""
    wires: Sequence[str] = ()
    """Each names its two ends, and then any other unit that must be active for it. "cpu.*" is each CPU."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """Plain names: of boxes that are no units, and of the units of a group whose role does not name them."""
    votes: Mapping[str, str] = field(default_factory=dict)
    """For each box that is a voter, the group whose units vote in it."""


def column(group: str, units: str, x: int, top: int = TOP, row: int = ROW) -> dict[str, Place]:
    """Return the places of a group's units, one below the other and `row` apart."""
    return {f"{group}.{unit}": (x, top + row * index) for index, unit in enumerate(units)}


@dataclass(frozen=True, kw_only=True)
class Design:
    """An architecture, as one scenario has it."""

    groups: list[Group]
    """In the order of their slots. A controller's processors come first, and its I/O boards next."""
    up: str
    """When it is up, as a model's `up` expression over the groups."""
    diagram: BlockDiagram
    lengths: Mapping[str, int] = field(default_factory=dict)
    """Of the architecture's own `parts` of the state."""
    set_up: Callable[[Record, Mapping[str, int]], None] = lambda sim, slots: None
    """Fills in those parts, given the simulation and the slot of each unit."""
    calls: Callable[[Record, int], float] | None = None
    """What runs in Python when the logic asks for `OWN_LOGIC`: a way to reach a function of the user's."""
    carries: Mapping[str, str] = field(default_factory=dict)
    """For a processor, the unit that switches over with it."""
    named_coverages: tuple[str, str] | None = None
    """The group whose coverages Park et al. call Cd and Cc, and the unit whose coverage they call C."""
    keys: tuple[str, ...] = ()
    """The keys of [detection] that bear on it, so that a result can list the defaults that it assumed."""


@kernel
def _nothing_to_switch(sim: Record) -> None:
    pass


@dataclass(frozen=True)
class Architecture:
    """A sort of controller or protection, which a scenario chooses by `name`."""

    name: str
    design: Callable[[Choices], Design]
    sample: Callable[..., Any]
    """The kernel that plays one sample of its logic. A protection's is given a trip, and says if it trips."""
    resume: Callable[[Record, Record], bool] | None = None
    """A controller's kernel that readies a loop to leave manual, and returns whether the logic can run."""
    regroup: Callable[[Record], None] = _nothing_to_switch
    """A controller's kernel that switches over as need be, after the supervisor has isolated a unit."""
    parts: Mapping[str, Any] = field(default_factory=dict)
    """The name and the type of each array that it adds to the state."""
    own_kinds: tuple[Kind, ...] = ()
    """Kinds of fault that it defines for itself."""
    table: str = ""
    """The scenario's table that it alone reads, such as "voting"."""
