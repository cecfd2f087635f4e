"""The triple modular redundant (TMR) turbine governor of Shin and Kim.

It has three CPUs, with a link between each two, and three sensors. There are only two sets of I/O boards:
CPU A holds set A, and CPU C holds set B. So CPU B votes, but can never write the command.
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
    loop_suffixes,
)
from ftcsim.loop.architectures.tmr import logic
from ftcsim.loop.architectures.tmr.voting import VOTER
from ftcsim.loop.faults.kinds import HALT, OF_IO, OF_PROCESSORS, OF_SENSORS, TWO_FACED


def _set_up(sim: Record, slots: Mapping[str, int]) -> None:
    sim.voter[0].first_link = slots["link.BC"]


def _design(choices: Choices) -> Design:
    need = 1 if choices.degrade_to_one else 2
    io = Group("io", "AB", "io", OF_IO, need=1, has_standby=True, noise_stream=3)
    sensors = Group("sensor", "ABC", "sensor", OF_SENSORS, need=need, noise_stream=5)
    loops_up = [
        f"sensor{suffix} and ((cpu.A and io{suffix}.A) or (cpu.C and io{suffix}.B))"
        for suffix in loop_suffixes(choices.loops)
    ]
    return Design(
        groups=[
            Group("cpu", "ABC", "processor", (*OF_PROCESSORS, TWO_FACED), need=need, noise_stream=0),
            *choices.in_each_loop(io),
            *choices.in_each_loop(sensors),
            Group("link", ("BC", "AC", "AB"), "other", (HALT,)),  # each in the place of the CPU that it omits
        ],
        up=" and ".join(["cpu", *loops_up]),
        diagram=BlockDiagram(
            places={
                **column("sensor", "ABC", x=70),
                "reading": (150, MIDDLE),
                **column("cpu", "ABC", x=235),
                "vote": (385, MIDDLE),
                **column("io", "AB", x=530, row=130),
            },
            wires=["sensor.* reading", "reading cpu.*", "cpu.* vote", "vote io.*", "io.* station"],
            titles={"reading": "2-of-3 vote", "vote": "2-of-3 vote", "link": "Link"},
            votes={"reading": "sensor", "vote": "cpu"},
        ),
        lengths={"voter": 1},
        set_up=_set_up,
        carries={"cpu.A": "io.A", "cpu.C": "io.B"},
        keys=("threshold", "loopback_threshold", "sensor_tolerance", "persistence", "switchover_time"),
    )


TMR = Architecture("tmr", _design, logic.sample, logic.resume, logic.regroup, parts={"voter": VOTER})
