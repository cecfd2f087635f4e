"""A hot-standby pair: two CPUs with a link between them, which share one I/O board and one sensor."""

from collections.abc import Mapping
from functools import partial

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
from ftcsim.loop.architectures.standby import logic
from ftcsim.loop.faults.kinds import HALT, OF_IO, OF_PROCESSORS, OF_SENSORS
from ftcsim.loop.scenario.tables.loop_tables import Standby

CPU = Group("cpu", "AB", "processor", OF_PROCESSORS, need=1, has_standby=True, is_switched=True)
IO = Group("io", "A", "io", OF_IO, need=1)
SENSOR = Group("sensor", "A", "sensor", OF_SENSORS, is_lone=True)
LINK = Group("link", ("AB",), "other", (HALT,), has_watchdog=True)


def _set_up(standby: Standby, sim: Record, slots: Mapping[str, int]) -> None:
    sim.pair[0].link = slots["link.AB"]
    sim.pair[0].has_second_path = standby.second_path


def _design(choices: Choices) -> Design:
    core = [CPU, *choices.in_each_loop(IO)]
    return Design(
        groups=[*core, *choices.in_each_loop(SENSOR), LINK],
        up=" and ".join(group.name for group in core),
        diagram=BlockDiagram(
            places={**column("cpu", "AB", x=220, row=130), "link.AB": (220, MIDDLE), "io.A": (450, MIDDLE)},
            wires=["cpu.* link.AB", "cpu.* io.A", "io.A station"],
            titles={"link": "Link"},
        ),
        lengths={"pair": 1},
        set_up=partial(_set_up, choices.standby),
        keys=("loopback_threshold", "switchover_time"),
    )


STANDBY = Architecture(
    "standby", _design, logic.sample, logic.resume, logic.regroup, parts={"pair": logic.PAIR}, table="standby"
)
