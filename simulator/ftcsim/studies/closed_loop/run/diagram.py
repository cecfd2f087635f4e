"""The diagram on a run's page: where each unit stands, and along which wires the signal can flow."""

import fnmatch
from collections.abc import Iterator, Mapping
from itertools import product

from ftcsim.loop.architectures.design import MIDDLE
from ftcsim.loop.architectures.hardware import Hardware
from ftcsim.results.run import DiagramNode, DiagramWire, RunDiagram

WIDTH = 900
BOX_WIDTH = 104
BOX_HEIGHT = 46
BOTTOM_MARGIN = 40  # below the centre of the lowest box
LEAST_CONTROLLER_DEPTH = 170
GAP = 80  # from the controller down to the protection

Places = Mapping[str, tuple[int, int]]
"""The x and y of each box's centre, by the box's name."""


def diagram(hardware: Hardware) -> RunDiagram:
    """Return the diagram of the first loop: its controller, station and plant, and any protection below."""
    controller, *protections = (design.diagram for design in hardware.designs)
    places = {**controller.places, "station": (680, MIDDLE), "plant": (830, MIDDLE)}
    titles = {"station": "A/M station", "plant": "Valve → plant", **controller.titles}
    patterns = [*controller.wires, "station plant"]
    for protection in protections:
        top = max(LEAST_CONTROLLER_DEPTH, _lowest(places)) + GAP
        places |= {name: (x, top + y) for name, (x, y) in protection.places.items()}
        titles |= protection.titles
        patterns += [*protection.wires, "breakers plant"]

    return RunDiagram(
        width=WIDTH,
        height=_lowest(places) + BOTTOM_MARGIN,
        box=[BOX_WIDTH, BOX_HEIGHT],
        nodes=[
            DiagramNode(name=name, title=titles.get(name, name), x=x, y=y) for name, (x, y) in places.items()
        ],
        wires=[wire for pattern in patterns for wire in _wires(pattern, places)],
    )


def _lowest(places: Places) -> int:
    return max(y for _, y in places.values())


def _wires(pattern: str, places: Places) -> Iterator[DiagramWire]:
    """Yield the wires that a pattern stands for: "mlc.* arbiter" is one from each MLC to the arbiter."""
    candidates = [fnmatch.filter(places, name) for name in pattern.split()]
    for names in product(*candidates):
        start, end, *_ = names
        yield DiagramWire(needs=" ".join(names), path=_curve(places[start], places[end]))


def _curve(start: tuple[int, int], end: tuple[int, int]) -> str:
    """Return an SVG path from the right side of the box at `start` to the left side of the box at `end`."""
    start_x, start_y = start
    end_x, end_y = end
    left = start_x + BOX_WIDTH // 2
    right = end_x - BOX_WIDTH // 2
    middle = (left + right) // 2
    return f"M{left},{start_y} C{middle},{start_y} {middle},{end_y} {right},{end_y}"
