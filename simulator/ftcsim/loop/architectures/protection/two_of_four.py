"""The 2-of-4 protection system of Lee et al. (2001): bistables, coincidence racks and breakers."""

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.loop.architectures.design import Architecture, BlockDiagram, Choices, Design, Group, column
from ftcsim.loop.architectures.protection import racks
from ftcsim.loop.faults.kinds import HALT, OF_BISTABLES, OF_RACKS, STUCK_CONTACT

A, B, C, D = 1, 2, 4, 8  # a bit for each channel
COINCIDENCE, BREAKER = 4, 8  # from the first bistable
RACKS = 12  # with the breakers


@inline
def sample(sim: Record) -> None:
    if not racks.pass_quietly(sim, COINCIDENCE, RACKS):
        _vote(sim)


@kernel
def _vote(sim: Record) -> None:
    racks.diagnose(sim, BREAKER)
    bistables, count = racks.poll_bistables(sim, 4)
    first, coincidences, breakers = sim.protection.first, 0, 0
    for channel in range(4):
        rack_trips = racks.votes(sim, first + COINCIDENCE + channel, count >= 2)
        coincidences |= int(rack_trips) << channel
        breakers |= int(racks.votes(sim, first + BREAKER + channel, rack_trips)) << channel
    if breakers & (A | C) and breakers & (B | D):
        racks.trip(sim)
    elif count < 2:
        racks.find_lone_votes(sim, BREAKER, bistables | coincidences << COINCIDENCE)


def _design(choices: Choices) -> Design:
    bypass = int(bool(choices.protection and choices.protection.bypass))
    groups = [
        Group("bp", "ABCD", "rack", OF_BISTABLES, 3, bypass=bypass, noise_stream=11),
        Group("lcl", "ABCD", "rack", OF_RACKS, 1),
        Group("breaker", "ABCD", "rack", (HALT, STUCK_CONTACT)),
    ]
    places = column("bp", "ABCD", 220, 0, 54) | column("lcl", "ABCD", 450, 0, 54) | {"breakers": (680, 81)}
    diagram = BlockDiagram(places, ["bp.* lcl.*", "lcl.* breakers"], {"breakers": "Trip breakers"})
    return Design(groups, "bp and ((lcl.A and lcl.C) or (lcl.B and lcl.D))", diagram, keys=("persistence",))


TWO_OF_FOUR = Architecture("two_of_four", _design, sample)
