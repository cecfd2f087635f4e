"""A controller of n channels, each a sensor and a CPU, of which k must agree. Its voter is perfect."""

from collections.abc import Mapping
from functools import partial
from string import ascii_uppercase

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
from ftcsim.loop.architectures.voted import logic
from ftcsim.loop.faults.kinds import OF_PROCESSORS, OF_SENSORS
from ftcsim.loop.scenario.tables.loop_tables import SELECTS, Voting


def _set_up(voting: Voting, sim: Record, slots: Mapping[str, int]) -> None:
    sim.poll[0].need = voting.need
    sim.poll[0].select = logic.OWN if callable(voting.select) else SELECTS.index(voting.select)


def _design(choices: Choices) -> Design:
    voting, select = choices.voting, choices.voting.select
    letters = ascii_uppercase[: voting.channels]
    groups = [Group("cpu", letters, "processor", OF_PROCESSORS, voting.need)]
    groups += choices.in_each_loop(Group("sensor", letters, "sensor", OF_SENSORS, voting.need))
    places = column("sensor", letters, 70) | column("cpu", letters, 370)
    places |= {"reading": (220, MIDDLE), "vote": (525, MIDDLE)}
    wires = ["sensor.* reading", "reading cpu.*", "cpu.* vote", "vote station"]
    title = f"{voting.need}-of-{voting.channels} vote"
    return Design(
        groups,
        up=" and ".join(group.name for group in groups),
        diagram=BlockDiagram(places, wires, {"reading": title, "vote": title}),
        lengths={"poll": 1, "ballot": voting.channels, "agreeing": voting.channels},
        set_up=partial(_set_up, voting),
        calls=(lambda sim, count: select(sim.agreeing[:count].copy())) if callable(select) else None,
        keys=("threshold", "sensor_tolerance", "persistence"),
    )


VOTED = Architecture("voted", _design, logic.sample, logic.resume, logic.PARTS, takes_voting=True)
