"""The dual controller of Park et al. (1990). A simplex is the same, with no partner and no spare.

| Unit | In full | Its job |
|---|---|---|
| MLC | Multi-loop controller | A CPU module. Both compute, and the active one writes the command |
| SIB | Signal interface board | An I/O module. Each loop has a pair, of which one is a cold spare |
| Arbiter | Bus arbiter | Lets either MLC use either SIB |
| STB | Termination board | Connects one SIB of a pair to the auto/manual station, and switches on a pulse |
"""

from collections.abc import Mapping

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

PULSE = Kind("spike", traits=Trait.BRIEF, strikes=boards.spurious_pulse)  # on the STB's select line

SENSOR = Group("sensor", "A", "sensor", OF_SENSORS, is_lone=True)
CPU = Group("cpu", "A", "processor", OF_PROCESSORS, need=1, noise_stream=0)
IO = Group("io", "A", "io", OF_IO, need=1, noise_stream=3)

MLC = Group(
    "mlc", "AB", "processor", OF_PROCESSORS, need=1, has_standby=True, is_switched=True, noise_stream=0
)
SIB = Group(
    "sib", "AB", "io", OF_IO, need=1, has_standby=True, is_switched=True, is_cold=True, noise_stream=3
)
STB = Group("stb", "", "other", (HALT, STUCK_CONTACT, PULSE))
ARBITER = Group("arbiter", "", "other", (HALT, STUCK_CONTACT))


def _set_up(sim: Record, slots: Mapping[str, int]) -> None:
    sim.bus[0].arbiter = slots.get("arbiter", NOBODY)
    sim.bus[0].stb = slots.get("stb", NOBODY)


def _simplex(choices: Choices) -> Design:
    core = [CPU, *choices.in_each_loop(IO)]
    return Design(
        groups=[*core, *choices.in_each_loop(SENSOR)],
        up=" and ".join(group.name for group in core),
        diagram=BlockDiagram(
            places={"cpu.A": (220, MIDDLE), "io.A": (450, MIDDLE)},
            wires=["cpu.A io.A", "io.A station cpu.A"],
        ),
        lengths={"bus": 1, "sib_pairs": choices.loops},
        set_up=_set_up,
        keys=("loopback_threshold",),
    )


def _dual(choices: Choices) -> Design:
    core = [MLC, *choices.in_each_loop(SIB)]
    return Design(
        groups=[*core, STB, ARBITER, *choices.in_each_loop(SENSOR)],
        up=" and ".join(group.name for group in core),
        diagram=BlockDiagram(
            places={
                **column("mlc", "AB", x=70, row=130),
                "arbiter": (220, MIDDLE),
                **column("sib", "AB", x=370, row=130),
                "stb": (520, MIDDLE),
            },
            wires=["mlc.* arbiter", "arbiter sib.*", "sib.* stb", "stb station"],
            titles={"arbiter": "Bus arbiter", "stb": "Output switch"},
        ),
        lengths={"bus": 1, "sib_pairs": choices.loops},
        set_up=_set_up,
        named_coverages=("mlc", "sib.A"),
        keys=("threshold", "loopback_threshold", "blame", "spare_check", "switchover_time"),
    )


SIMPLEX = Architecture("simplex", _simplex, logic.sample, logic.resume, logic.regroup, parts=boards.PARTS)
DUAL = Architecture(
    "dual", _dual, logic.sample, logic.resume, logic.regroup, parts=boards.PARTS, own_kinds=(PULSE,)
)
