"""Protection as a plain vote: n bistable processors (BPs), of which k trip the plant. The vote is perfect."""

from collections.abc import Mapping
from string import ascii_uppercase

from ftcsim.jit.kernels import Record, inline, kernel, record
from ftcsim.loop.architectures.design import Architecture, BlockDiagram, Choices, Design, Group
from ftcsim.loop.architectures.protection import racks
from ftcsim.loop.faults.kinds import OF_BISTABLES
from ftcsim.loop.state import NOBODY

TRIP_VOTE = record(channels=int, need=int)


@inline
def sample(sim: Record) -> None:
    """Play one sample of the protection, which has not tripped yet."""
    channels = sim.trip_vote[0].channels
    if not racks.pass_quietly(sim, channels, channels):
        _vote(sim, channels)


@kernel
def _vote(sim: Record, channels: int) -> None:
    racks.diagnose(sim, channels)
    bits, count = racks.poll_bistables(sim, channels)
    voters = channels if sim.protection.bypassed == NOBODY else channels - 1
    if count >= min(sim.trip_vote[0].need, voters):
        racks.trip(sim)
    else:
        is_minority = 2 * count < voters  # or else those that vote to trip cannot be told from the rest
        racks.find_lone_votes(sim, channels, bits if is_minority else 0)


def _design(choices: Choices) -> Design:
    spec = choices.protection
    assert spec and spec.channels and spec.need
    channels = spec.channels
    need = spec.need
    letters = ascii_uppercase[:channels]

    def set_up(sim: Record, slots: Mapping[str, int]) -> None:
        sim.trip_vote[0].channels = channels
        sim.trip_vote[0].need = need

    # Failed channels vote to trip, so the plant stays on line while fewer than `need` have failed.
    must_work = channels - need + 1
    bypass = 1 if spec.bypass and need < channels else 0
    return Design(
        groups=[Group("bp", letters, "rack", OF_BISTABLES, need=must_work, bypass=bypass)],
        up="bp",
        diagram=BlockDiagram(titles={"bp": "Bistable", "breakers": f"{need}-of-{channels} trip"}),
        lengths={"trip_vote": 1},
        set_up=set_up,
        keys=("persistence",),
    )


K_OF_N = Architecture("k_of_n", _design, sample, parts={"trip_vote": TRIP_VOTE})
