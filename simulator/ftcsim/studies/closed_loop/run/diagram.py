"""The diagram on a run's page: where each unit stands, and along which wires the signal can flow."""

from fnmatch import filter as matching
from itertools import product

from ftcsim.loop.architectures.design import MIDDLE
from ftcsim.loop.architectures.hardware import Hardware
from ftcsim.studies.result import Data

WIDTH, BOX_WIDTH, BOX_HEIGHT = 900, 104, 46
GAP = 80  # from the controller down to the protection


def diagram(hardware: Hardware) -> Data:
    """Of the first loop."""
    controller, *protection = (design.diagram for design in hardware.designs)
    places = {**controller.places, "station": (680, MIDDLE), "plant": (830, MIDDLE)}
    wires = [*controller.wires, "station plant"]
    titles = {"station": "A/M station", "plant": "Valve → plant", **controller.titles}
    for each in protection:
        top = max(170, *(y for _, y in places.values())) + GAP
        places |= {name: (x, top + y) for name, (x, y) in each.places.items()}
        wires, titles = [*wires, *each.wires, "breakers plant"], {**titles, **each.titles}
    nodes = [{"name": key, "title": titles.get(key, key), "x": x, "y": y} for key, (x, y) in places.items()]
    single = (ends for wire in wires for ends in product(*(matching(places, end) for end in wire.split())))
    return {
        "width": WIDTH,
        "height": max(y for _, y in places.values()) + 40,
        "box": (BOX_WIDTH, BOX_HEIGHT),
        "nodes": nodes,
        "wires": [{"needs": " ".join(own), "path": _path(places[own[0]], places[own[1]])} for own in single],
    }


def _path(start: tuple[int, int], end: tuple[int, int]) -> str:
    left, right = start[0] + BOX_WIDTH // 2, end[0] - BOX_WIDTH // 2
    middle = (left + right) // 2
    return f"M{left},{start[1]} C{middle},{start[1]} {middle},{end[1]} {right},{end[1]}"
