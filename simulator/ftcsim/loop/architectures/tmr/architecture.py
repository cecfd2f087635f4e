"""The TMR governor of Shin and Kim: three CPUs and three sensors. CPU A holds I/O set A, and CPU C set B."""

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
from ftcsim.loop.architectures.tmr import logic
from ftcsim.loop.architectures.tmr.voting import VOTER
from ftcsim.loop.faults.kinds import HALT, OF_IO, OF_PROCESSORS, OF_SENSORS, TWO_FACED


def _set_up(sim: Record, slots: Mapping[str, int]) -> None:
    sim.voter[0].first_link = slots["link.BC"]


def _design(choices: Choices) -> Design:
    need = 1 if choices.degrade_to_one else 2
    groups = [
        Group("cpu", "ABC", "processor", (*OF_PROCESSORS, TWO_FACED), need, noise_stream=0),
        *choices.in_each_loop(Group("io", "AB", "io", OF_IO, 1, has_standby=True, noise_stream=3)),
        *choices.in_each_loop(Group("sensor", "ABC", "sensor", OF_SENSORS, need, noise_stream=5)),
        Group("link", ("BC", "AC", "AB"), "other", (HALT,)),  # each in the place of the CPU that it omits
    ]
    ups = [f"sensor{n} and ((cpu.A and io{n}.A) or (cpu.C and io{n}.B))" for n in choices.suffixes]
    places = column("sensor", "ABC", 70) | column("cpu", "ABC", 235) | {"vote": (385, MIDDLE)}
    places |= column("io", "AB", 530, row=130)
    wires = ["sensor.* cpu.*", "cpu.* vote", "vote io.*", "io.* station"]
    return Design(
        groups,
        up=" and ".join(["cpu", *ups]),
        diagram=BlockDiagram(places, wires, {"vote": "2-of-3 vote"}),
        lengths={"voter": 1},
        set_up=_set_up,
        carries={"cpu.A": "io.A", "cpu.C": "io.B"},
        keys=("threshold", "loopback_threshold", "sensor_tolerance", "persistence"),
    )


TMR = Architecture("tmr", _design, logic.sample, logic.resume, {"voter": VOTER})
