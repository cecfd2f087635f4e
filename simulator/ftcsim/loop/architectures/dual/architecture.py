"""The dual MLC/SIB controller of Park et al. (1990). A simplex is the same, with no partner and no spare."""

from collections.abc import Mapping
from dataclasses import replace

from ftcsim.jit.kernels import Record
from ftcsim.loop.architectures.design import (
    MIDDLE,
    Architecture,
    BlockDiagram,
    Choices,
    Design,
    Group,
    column,
)
from ftcsim.loop.architectures.dual import boards, logic
from ftcsim.loop.faults.kinds import HALT, OF_IO, OF_PROCESSORS, OF_SENSORS, STUCK_CONTACT, Kind, Trait
from ftcsim.loop.state import NOBODY

CPU = Group("cpu", "A", "processor", OF_PROCESSORS, 1, noise_stream=0)
PULSE = Kind("spike", traits=Trait.BRIEF, strikes=boards.spurious_pulse)


def _set_up(sim: Record, slots: Mapping[str, int]) -> None:
    sim.bus[0].arbiter, sim.bus[0].stb = slots.get("arbiter", NOBODY), slots.get("stb", NOBODY)


def _design(choices: Choices, cpus: Group, io: Group, shared: list[Group], diagram: BlockDiagram) -> Design:
    ios = choices.in_each_loop(io)
    sensors = choices.in_each_loop(Group("sensor", "A", "sensor", OF_SENSORS, is_lone=True))
    up, lengths = " and ".join(each.name for each in (cpus, *ios)), {"bus": 1, "sib_pairs": choices.loops}
    groups = [cpus, *ios, *shared, *sensors]
    return Design(groups, up, diagram, lengths, _set_up, keys=("loopback_threshold",))


def _simplex(choices: Choices) -> Design:
    diagram = BlockDiagram(
        {"cpu.A": (220, MIDDLE), "io.A": (450, MIDDLE)}, ["cpu.A io.A", "io.A station cpu.A"]
    )
    return _design(choices, CPU, Group("io", "A", "io", OF_IO, 1, noise_stream=3), [], diagram)


def _dual(choices: Choices) -> Design:
    mlcs = replace(CPU, name="mlc", units="AB", has_standby=True, is_switched=True)
    sibs = replace(mlcs, name="sib", role="io", kinds=OF_IO, is_cold=True, noise_stream=3)
    stb = Group("stb", "", "other", (HALT, STUCK_CONTACT, PULSE))
    arbiter = Group("arbiter", "", "other", (HALT, STUCK_CONTACT))
    places = column("mlc", "AB", 70, row=130) | {"arbiter": (220, MIDDLE)}
    places |= column("sib", "AB", 370, row=130) | {"stb": (520, MIDDLE)}
    wires = ["mlc.* arbiter", "arbiter sib.*", "sib.* stb", "stb station"]
    diagram = BlockDiagram(places, wires, {"arbiter": "Bus arbiter", "stb": "STB"})
    design = _design(choices, mlcs, sibs, [stb, arbiter], diagram)
    keys = "threshold", *design.keys, "blame", "spare_check"
    return replace(design, named_coverages=("mlc", "sib.A"), keys=keys)


SIMPLEX = Architecture("simplex", _simplex, logic.sample, logic.resume, boards.PARTS)
DUAL = replace(SIMPLEX, name="dual", design=_dual, own_kinds=(PULSE,))
