"""The dual MLC/SIB controller of Park et al. (1990). A simplex is the same, with no partner and no spare."""

from collections.abc import Mapping
from dataclasses import replace

from ftcsim.compute.jit import Record
from ftcsim.loop.architectures.design import (
    BOTTOM,
    MIDDLE,
    TOP,
    Architecture,
    Choices,
    Design,
    Diagram,
    Group,
)
from ftcsim.loop.architectures.dual import boards, logic
from ftcsim.loop.faults.kinds import HALT, OF_IO, OF_PROCESSORS, OF_SENSORS, STUCK_CONTACT, Kind, Trait
from ftcsim.loop.state import NOBODY

PULSE = Kind("spike", traits=Trait.BRIEF, strikes=boards.spurious_pulse)


def _set_up(sim: Record, slots: Mapping[str, int]) -> None:
    sim.bus[0].arbiter, sim.bus[0].stb = slots.get("arbiter", NOBODY), slots.get("stb", NOBODY)


def _sensors(choices: Choices) -> list[Group]:
    return [
        Group(f"sensor{each}", "A", "sensor", OF_SENSORS, loop=loop, is_lone=True)
        for loop, each in enumerate(choices.suffixes)
    ]


def _simplex(choices: Choices) -> Design:
    ios = [
        Group(f"io{each}", "A", "io", OF_IO, 1, loop, noise_stream=3)
        for loop, each in enumerate(choices.suffixes)
    ]
    return Design(
        groups=[Group("cpu", "A", "processor", OF_PROCESSORS, 1, noise_stream=0), *ios, *_sensors(choices)],
        up=" and ".join(["cpu", *(group.name for group in ios)]),
        diagram=Diagram(
            {"cpu.A": (220, MIDDLE), "io.A": (450, MIDDLE)}, ["cpu.A io.A", "io.A station cpu.A"]
        ),
        lengths={"bus": 1, "sib_pairs": choices.loops},
        set_up=_set_up,
        keys=("loopback_threshold",),
    )


def _dual(choices: Choices) -> Design:
    mlcs = Group(
        "mlc", "A B", "processor", OF_PROCESSORS, 1, has_standby=True, is_switched=True, noise_stream=0
    )
    sibs = [
        replace(mlcs, name=f"sib{each}", role="io", kinds=OF_IO, loop=loop, is_cold=True, noise_stream=3)
        for loop, each in enumerate(choices.suffixes)
    ]
    shared = [
        Group("stb", "", "other", (HALT, STUCK_CONTACT, PULSE)),
        Group("arbiter", "", "other", (HALT, STUCK_CONTACT)),
    ]
    places = {"mlc.A": (70, TOP), "mlc.B": (70, BOTTOM), "arbiter": (220, MIDDLE)}
    places |= {"sib.A": (370, TOP), "sib.B": (370, BOTTOM), "stb": (520, MIDDLE)}
    wires = [
        wire.format(unit) for wire in ("mlc.{} arbiter", "arbiter sib.{}", "sib.{} stb") for unit in "AB"
    ]
    return Design(
        groups=[mlcs, *sibs, *shared, *_sensors(choices)],
        up=" and ".join(group.name for group in (mlcs, *sibs)),
        diagram=Diagram(places, [*wires, "stb station"], {"arbiter": "Bus arbiter", "stb": "STB"}),
        lengths={"bus": 1, "sib_pairs": choices.loops},
        set_up=_set_up,
        named_coverages=("mlc", "sib.A"),
        keys=("threshold", "loopback_threshold", "blame", "spare_check"),
    )


SIMPLEX = Architecture("simplex", _simplex, logic.sample, logic.resume, boards.PARTS)
DUAL = replace(SIMPLEX, name="dual", design=_dual, own_kinds=(PULSE,))
