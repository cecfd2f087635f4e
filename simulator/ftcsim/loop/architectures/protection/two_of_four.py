"""The 2-of-4 reactor protection system of Lee et al. (2001). It has four channels, A to D.

In each channel, a bistable processor (BP) compares its reading with the trip levels. The channel's local
coincidence logic (LCL) opens its breaker when at least two of the four BPs vote to trip. The plant trips when
breaker A or C is open, and breaker B or D is too.
"""

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.loop.architectures.design import Architecture, BlockDiagram, Choices, Design, Group
from ftcsim.loop.architectures.protection import votes
from ftcsim.loop.faults.kinds import HALT, OF_BISTABLES, OF_RACKS, STUCK_CONTACT

A, B, C, D = 1, 2, 4, 8  # a bit for each channel
CHANNELS = 4
FIRST_LCL, FIRST_BREAKER = 4, 8  # counted from the first BP
RACKS = 8  # the BPs and the LCLs, which have diagnostics
UNITS = 12  # with the breakers


@inline
def sample(sim: Record, trip: Record) -> bool:
    """Play one sample of the protection, which has not tripped yet, and return whether it trips."""
    if votes.reads_all_clear(sim, trip) and votes.are_quiet(sim, trip.sensors.first, UNITS):
        votes.pass_quietly(sim, trip)
        return False
    return _vote(sim, trip)


@kernel
def _vote(sim: Record, trip: Record) -> bool:
    first = trip.sensors.first
    votes.diagnose_racks(sim, first, RACKS)
    bp_votes, count = votes.poll(sim, trip, trip.sensors, False)
    is_coincidence = count >= trip.sensors.need
    lcl_votes = 0
    open_breakers = 0
    for channel in range(CHANNELS):
        lcl_trips = votes.rack_votes(sim, first + FIRST_LCL + channel, is_coincidence)
        if lcl_trips:
            lcl_votes |= 1 << channel
        if votes.rack_votes(sim, first + FIRST_BREAKER + channel, lcl_trips):
            open_breakers |= 1 << channel
    if open_breakers & (A | C) and open_breakers & (B | D):
        return True
    if not is_coincidence:
        votes.find_lone_votes(sim, first, RACKS, bp_votes | (lcl_votes << FIRST_LCL))
    return False


def _design(choices: Choices) -> Design:
    assert choices.protection
    bypass = 1 if choices.protection.bypass else 0
    return Design(
        groups=[
            Group("bp", "ABCD", "rack", OF_BISTABLES, need=3, bypass=bypass, noise_stream=11),
            Group("lcl", "ABCD", "rack", OF_RACKS, need=1),
            Group("breaker", "ABCD", "rack", (HALT, STUCK_CONTACT)),
        ],
        up="bp and ((lcl.A and lcl.C) or (lcl.B and lcl.D))",
        diagram=BlockDiagram(
            titles={
                "bp": "Bistable",
                "lcl": "Coincidence unit",
                "breaker": "Breaker",
                "breakers": "2-of-4 trip",
            }
        ),
        keys=("persistence",),
    )


TWO_OF_FOUR = Architecture("two_of_four", _design, sample)
