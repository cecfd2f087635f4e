"""The TMR governor of Shin and Kim: three CPUs and three sensors. CPU A holds I/O set A, and CPU C set B."""

from collections.abc import Mapping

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
from ftcsim.loop.architectures.tmr import logic
from ftcsim.loop.architectures.tmr.voting import VOTER
from ftcsim.loop.faults.kinds import HALT, OF_IO, OF_PROCESSORS, OF_SENSORS, TWO_FACED


def _set_up(sim: Record, slots: Mapping[str, int]) -> None:
    sim.voter[0].first_link = slots["link.BC"]


def _design(choices: Choices) -> Design:
    need, loops = 1 if choices.degrade_to_one else 2, list(enumerate(choices.suffixes))
    groups = [
        Group("cpu", "A B C", "processor", (*OF_PROCESSORS, TWO_FACED), need, noise_stream=0),
        *(
            Group(f"io{each}", "A B", "io", OF_IO, 1, loop, has_standby=True, noise_stream=3)
            for loop, each in loops
        ),
        *(
            Group(f"sensor{each}", "A B C", "sensor", OF_SENSORS, need, loop, noise_stream=5)
            for loop, each in loops
        ),
        Group("link", "BC AC AB", "other", (HALT,)),  # each is numbered after the CPU that it does not touch
    ]
    ups = [
        f"sensor{each} and ((cpu.A and io{each}.A) or (cpu.C and io{each}.B))" for each in choices.suffixes
    ]
    rows = dict(zip("ABC", (TOP, MIDDLE, BOTTOM), strict=True))
    places = {
        f"{group}.{unit}": (x, y) for group, x in (("sensor", 70), ("cpu", 235)) for unit, y in rows.items()
    }
    places |= {"vote": (385, MIDDLE), "io.A": (530, TOP), "io.B": (530, BOTTOM)}
    wires = [f"sensor.{sensor} cpu.{cpu}" for sensor in rows for cpu in rows] + [
        f"cpu.{cpu} vote" for cpu in rows
    ]
    wires += ["vote io.A", "vote io.B", "io.A station", "io.B station"]
    return Design(
        groups,
        up=" and ".join(["cpu", *ups]),
        diagram=Diagram(places, wires, {"vote": "2-of-3 vote"}),
        lengths={"voter": 1},
        set_up=_set_up,
        carries={"cpu.A": "io.A", "cpu.C": "io.B"},
        keys=("threshold", "loopback_threshold", "sensor_tolerance", "persistence"),
    )


TMR = Architecture("tmr", _design, logic.sample, logic.resume, {"voter": VOTER})
