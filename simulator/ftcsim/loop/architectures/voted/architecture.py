"""A controller of n channels, each a sensor and a CPU, of which k must agree. Its voter is perfect."""

from collections.abc import Callable, Mapping
from functools import partial
from string import ascii_uppercase

from ftcsim.jit.kernels import Array, Record
from ftcsim.loop.architectures.design import (
    MIDDLE,
    Architecture,
    BlockDiagram,
    Choices,
    Design,
    Group,
    column,
)
from ftcsim.loop.architectures.voted import logic
from ftcsim.loop.faults.kinds import OF_PROCESSORS, OF_SENSORS
from ftcsim.loop.scenario.tables.loop_tables import Voting


def _set_up(voting: Voting, sim: Record, slots: Mapping[str, int]) -> None:
    sim.poll[0].need = voting.need
    sim.poll[0].select = logic.Select.OWN if callable(voting.select) else logic.Select[voting.select.upper()]


def _call_select(select: Callable[[Array], float], sim: Record, count: int) -> float:
    """Call the user's own `select` on a copy of the values that agree."""
    return select(sim.agreeing[:count].copy())


def _design(choices: Choices) -> Design:
    voting = choices.voting
    letters = ascii_uppercase[: voting.channels]
    groups = [
        Group("cpu", letters, "processor", OF_PROCESSORS, need=voting.need),
        *choices.in_each_loop(Group("sensor", letters, "sensor", OF_SENSORS, need=voting.need)),
    ]
    title = f"{voting.need}-of-{voting.channels} vote"
    return Design(
        groups=groups,
        up=" and ".join(group.name for group in groups),
        diagram=BlockDiagram(
            places={
                **column("sensor", letters, x=70),
                **column("cpu", letters, x=370),
                "reading": (220, MIDDLE),
                "vote": (525, MIDDLE),
            },
            wires=["sensor.* reading", "reading cpu.*", "cpu.* vote", "vote station"],
            titles={"reading": title, "vote": title},
            votes={"reading": "sensor", "vote": "cpu"},
        ),
        lengths={"poll": 1, "ballot": voting.channels, "agreeing": voting.channels},
        set_up=partial(_set_up, voting),
        calls=partial(_call_select, voting.select) if callable(voting.select) else None,
        keys=("threshold", "sensor_tolerance", "persistence"),
    )


VOTED = Architecture("voted", _design, logic.sample, logic.resume, parts=logic.PARTS, table="voting")
