"""The diagram of one control loop, closed through the plant: where each box stands, and how it is wired.

It is drawn from the architectures' own designs, in bands from top to bottom:

1. The controller, from its sensors on the left to its outputs on the right.
2. The field, back from right to left: the auto/manual station, the valve and the plant.
3. Each trip, from left to right again, with a card for each group of its units.
"""

import fnmatch
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

from ftcsim.loop.architectures.design import Design, Group, loop_suffixes
from ftcsim.loop.architectures.hardware import Hardware
from ftcsim.loop.scenario.tables.trip_tables import SHUTOFF, SOLVER, TRANSMITTER
from ftcsim.results.run import PROTECTION_BOX, DiagramNode, DiagramRole, DiagramWire, RunDiagram
from ftcsim.studies.closed_loop.run import wiring
from ftcsim.studies.closed_loop.run.trace import command_column
from ftcsim.studies.closed_loop.run.wiring import Box

# Sizes, in pixels when the diagram has its natural size.
WIDTH = 800
MARGIN = 24  # on either side, where the wires that close the loop run
INNER_WIDTH = WIDTH - 2 * MARGIN
EDGE = 12  # above and below
BOX_WIDTH = 128
BOX_HEIGHT = 58
PLANT_WIDTH = 236
ROW_GAP = 12
BAND_GAP = 24
LEAST_WIRE = 22  # between two boxes side by side
HEADING = 22  # of a voter or a card
VOTE_ROW = 20
PADDING = 4  # within a card
CHIP_WIDTH = 66  # at most
LEAST_CHIPS = 3  # whose width a card has, for its heading
CHIP_HEIGHT = 38
SMALL_CHIP_HEIGHT = 22  # with room for a letter alone

ROLE_NAMES = {
    "processor": "Processor",
    "io": "I/O board",
    "sensor": "Sensor",
    "valve": "Valve",
    TRANSMITTER: "Sensor",
    SOLVER: "Solver",
    SHUTOFF: "Valve",
}


class Card(NamedTuple):
    """A group of a trip's units."""

    group: Group
    title: str


@dataclass(frozen=True)
class TripRow:
    """What the diagram shows of one trip, from left to right."""

    deciders: Sequence[Card]
    """Its sensors and its logic."""
    name: str
    """Of the box that says whether it has tripped."""
    title: str
    shutoffs: Sequence[Card] = ()
    loops: Collection[int] = (0,)
    """Those whose own valves it moves."""


def protection_row(hardware: Hardware, loops: Collection[int] = (0,)) -> TripRow:
    """Return the row of a [protection], which moves the valves of these loops."""
    design = hardware.designs[1]
    cards = [Card(group, _plain_names(group, design.diagram.titles)) for group in design.groups]
    return TripRow(cards, PROTECTION_BOX, design.diagram.titles[PROTECTION_BOX], loops=loops)


def devices_card(group: Group, need: int) -> Card:
    """Return the card of a group of a trip's own devices, of which `need` make it trip."""
    vote = f" {need} of {len(group.names)}" if len(group.names) > 1 else ""
    return Card(group, _plain_names(group, {}) + vote)


def diagram(hardware: Hardware, trips: Sequence[TripRow], loop: int = 0) -> RunDiagram:
    """Return the diagram of a loop, counted from 0. Each has the processors and the trips."""
    sheet = _Sheet(hardware, loop)
    sheet.add_controller(hardware.designs[0])
    sheet.add_field(overridden_by=[trip.name for trip in trips if loop in trip.loops])
    for trip in trips:
        sheet.add_trip(trip)
    return RunDiagram(
        width=WIDTH,
        height=sheet.bottom + EDGE,
        box=[BOX_WIDTH, BOX_HEIGHT],
        nodes=sheet.nodes,
        wires=sheet.wires,
    )


class _Sheet:
    """A diagram that is being drawn, band by band."""

    def __init__(self, hardware: Hardware, loop: int) -> None:
        self.loop = loop
        self.units = hardware.units
        self.groups = {group.name: group for group in hardware.groups}
        self.suffix = loop_suffixes(hardware.choices.loops)[loop]
        self.sensors = [list(self.units)[slot] for slot in hardware.of_loop("sensor", loop)]
        self.station = f"station{self.suffix}"
        self.valve = f"valve{self.suffix}.A"
        self.nodes: list[DiagramNode] = []  # A group that two trips share is in the rows of both.
        self.boxes: dict[str, Box] = {}  # the latest of each name
        self.wires: list[DiagramWire] = []
        self._to_station: list[list[str]] = []  # the needs of the wires that wait for the station's place

    @property
    def bottom(self) -> int:
        """The lower edge of what has been drawn."""
        return max(box.bottom for box in self.boxes.values())

    def add_controller(self, design: Design) -> None:
        """Draw the controller's columns, its wires, and a card for each group that has no place."""
        columns = self._columns(design)
        patterns = [self._in_this_loop(pattern) for pattern in design.diagram.wires]
        if not any(self.sensors[0] in column for column in columns):
            readers = [name for name in columns[0] if self._role_of(name) == "processor"] or columns[0]
            patterns = [f"{sensor} {reader}" for sensor in self.sensors for reader in readers] + patterns
            columns.insert(0, self.sensors)

        heights = [sum(self._height_of(design, name) + ROW_GAP for name in column) for column in columns]
        pitch = (INNER_WIDTH - BOX_WIDTH) // (len(columns) - 1)
        for number, (column, height) in enumerate(zip(columns, heights, strict=True)):
            top = EDGE + (max(heights) - height) // 2
            for name in column:
                box = Box(MARGIN + number * pitch, top, BOX_WIDTH, self._height_of(design, name))
                self._add_part(design, name, box)
                top = box.bottom + ROW_GAP

        for pattern in patterns:
            for needs in product(*(self._matches(name) for name in pattern.split())):
                self._add_controller_wire(list(needs))
        self._add_loose_groups(design, above=columns[heights.index(min(heights))][-1])

    def add_field(self, overridden_by: Sequence[str]) -> None:
        """Draw the station, the valve and the plant, and close the loop. Some trips override the station."""
        top = self.bottom + BAND_GAP
        plant = Box(MARGIN, top, PLANT_WIDTH, BOX_HEIGHT)
        station = Box(WIDTH - MARGIN - BOX_WIDTH, top, BOX_WIDTH, BOX_HEIGHT)
        valve = Box((plant.right + station.left - BOX_WIDTH) // 2, top, BOX_WIDTH, BOX_HEIGHT)
        self._add(self.station, "Auto/manual", "station", station)
        self._add(self.valve, "Valve", "unit", valve, signal=f"valve{self.suffix}")
        self._add("plant", "Plant", "plant", plant, signal=f"process{self.suffix}")

        for needs in self._to_station:
            self._wire(needs, wiring.round_the_right(self.boxes[needs[0]], station, WIDTH - MARGIN // 3))
        none_has_tripped = [f"!{trip}" for trip in overridden_by]
        self._wire([self.station, self.valve, *none_has_tripped], wiring.direct(station, valve))
        self._wire([self.valve, "plant"], wiring.direct(valve, plant))
        for sensor in self.sensors:
            self._wire(["plant", sensor], wiring.round_the_left(plant, self.boxes[sensor], MARGIN // 3))

    def add_trip(self, trip: TripRow) -> None:
        """Draw a trip: a card for each of its groups, and a box that says whether it has tripped."""
        cards: list[Card | None] = [*trip.deciders, None, *trip.shutoffs]  # None is the trip's own box
        names = []
        for card, box in zip(cards, _in_a_row(cards, top=self.bottom + BAND_GAP), strict=True):
            if card is None:
                self._add(trip.name, trip.title, "trip", box)
            else:
                self._add_card(card, box)
            names.append(trip.name if card is None else _name_of(card))

        plant = self.boxes["plant"]
        entry = names[0] if trip.deciders else f"{trip.name}.input"  # which is active before the trip is
        self._wire(["plant", entry], wiring.round_the_left(plant, self.boxes[names[0]], MARGIN // 3))
        for start, end in pairwise(names):
            self._wire([start, end, trip.name], wiring.direct(self.boxes[start], self.boxes[end]))
        ends = [self.valve] if self.loop in trip.loops else []
        if trip.shutoffs or not ends:
            ends.append("plant")
        for end in ends:
            path = wiring.from_below(
                self.boxes[names[-1]], self.boxes[end], WIDTH - MARGIN // 3, BAND_GAP // 2
            )
            self._wire([names[-1], end, trip.name], path)

    def _columns(self, design: Design) -> list[list[str]]:
        """Return the names of a design's boxes in columns, each from top to bottom."""
        columns: dict[int, list[str]] = {}
        for name, (x, _) in sorted(design.diagram.places.items(), key=lambda item: item[1]):
            columns.setdefault(x, []).append(self._in_this_loop(name))
        return list(columns.values())

    def _in_this_loop(self, names: str) -> str:
        """Turn names of the first loop's units into those of this loop's, as "sib.A" into "sib2.A"."""
        renamed = []
        for name in names.split():
            group, dot, letter = name.partition(".")
            is_in_each_loop = group + self.suffix in self.groups or name == "station"
            renamed.append(f"{group}{self.suffix}{dot}{letter}" if is_in_each_loop else name)
        return " ".join(renamed)

    def _role_of(self, name: str) -> str | None:
        return self.units[name].group.role if name in self.units else None

    def _voters(self, design: Design, name: str) -> list[str]:
        """Return the units that vote in a box. Only a voter has any."""
        group = design.diagram.votes.get(name)
        return self.groups[self._in_this_loop(group)].names if group else []

    def _height_of(self, design: Design, name: str) -> int:
        voters = self._voters(design, name)
        if not voters:
            return BOX_HEIGHT
        shows_result = voters == self.sensors
        return HEADING + PADDING + VOTE_ROW * (len(voters) + 1 if shows_result else len(voters))

    def _signal_of(self, unit: str) -> str:
        """Return the name that a unit's column of the trace has, if it has one."""
        return command_column(unit, self.suffix) if self._role_of(unit) == "processor" else unit

    def _add_part(self, design: Design, name: str, box: Box) -> None:
        """Add one of the controller's boxes: a unit, a voter, or any other part."""
        if name in self.units:
            group = self.units[name].group
            letter = name.partition(".")[2] if len(group.names) > 1 else ""
            title = (
                design.diagram.titles.get(name)
                or f"{_plain_name(group, design.diagram.titles)} {letter}".strip()
            )
            self._add(name, title, "unit", box, signal=self._signal_of(name))
        elif voters := self._voters(design, name):
            result = f"reading{self.suffix}" if voters == self.sensors else ""
            self._add(name, design.diagram.titles[name], "voter", box, signal=result)
            self.nodes[-1]["votes"] = {unit: self._signal_of(unit) for unit in voters}
        else:
            self._add(name, design.diagram.titles.get(name, name), "part", box)

    def _matches(self, pattern: str) -> list[str]:
        """Return the boxes that a pattern such as "mlc.*" stands for."""
        return fnmatch.filter([*self.boxes, self.station], pattern)

    def _add_controller_wire(self, needs: list[str]) -> None:
        start, end, *_ = needs
        needs.append(f"automatic{self.suffix}")
        if end == self.station:
            self._to_station.append(needs)
        else:
            self._wire(needs, wiring.direct(self.boxes[start], self.boxes[end]))

    def _add_loose_groups(self, design: Design, above: str) -> None:
        """Add a small card for each group that has no place, such as the links, below the box `above`."""
        last = self.boxes[above]
        for group in design.groups:
            is_drawn = self._in_this_loop(group.names[0]) in self.boxes
            if group.loop == 0 and not is_drawn:
                last = Box(last.left, last.bottom + ROW_GAP, BOX_WIDTH, HEADING + SMALL_CHIP_HEIGHT + PADDING)
                self._add_card(Card(group, _plain_names(group, design.diagram.titles)), last)

    def _add_card(self, card: Card, box: Box) -> None:
        """Add a group's card, and on it a chip for each unit."""
        self._add(_name_of(card), card.title, "group", box)
        units = sorted(card.group.names)
        pitch = (box.width - PADDING) // len(units)
        height = box.height - HEADING - PADDING
        role: DiagramRole = "chip" if height < CHIP_HEIGHT else "channel"
        for number, name in enumerate(units):
            chip = Box(box.left + PADDING + number * pitch, box.top + HEADING, pitch - PADDING, height)
            self._add(name, name.rpartition(".")[2], role, chip, signal=name)

    def _add(self, name: str, title: str, role: DiagramRole, box: Box, signal: str = "") -> None:
        self.boxes[name] = box
        size = [box.width, box.height]
        self.nodes.append(
            DiagramNode(name=name, title=title, x=box.x, y=box.y, size=size, role=role, signal=signal)
        )

    def _wire(self, needs: list[str], path: str) -> None:
        self.wires.append(DiagramWire(needs=" ".join(needs), path=path))


def _in_a_row(cards: Sequence[Card | None], top: int) -> Iterator[Box]:
    """Yield a box for each card, and a plain one for None. They are spread out to end at the right margin."""
    places = [max(len(card.group.names), LEAST_CHIPS) if card else 0 for card in cards]
    room = INNER_WIDTH - BOX_WIDTH - (len(cards) - 1) * (LEAST_WIRE + PADDING)
    chip_width = min(CHIP_WIDTH, room // max(sum(places), 1))
    widths = [count * chip_width + PADDING if count else BOX_WIDTH for count in places]
    gap = (INNER_WIDTH - sum(widths)) // max(len(cards) - 1, 1)
    for number, width in enumerate(widths):
        to_the_right = sum(widths[number:]) + gap * (len(widths) - 1 - number)
        yield Box(WIDTH - MARGIN - to_the_right, top, width, HEADING + CHIP_HEIGHT + PADDING)


def _name_of(card: Card) -> str:
    """Return the name of a card's box. It is not the group's own, which a user may have called "plant"."""
    return f"{card.group.name}.*"


def _plain_name(group: Group, titles: Mapping[str, str]) -> str:
    """Return what one unit of a group is called, such as "Processor"."""
    return titles.get(group.name) or ROLE_NAMES.get(group.role, group.name.capitalize())


def _plain_names(group: Group, titles: Mapping[str, str]) -> str:
    """Return what all the units of a group are called, such as "Processors"."""
    return _plain_name(group, titles) + ("s" if len(group.names) > 1 else "")
