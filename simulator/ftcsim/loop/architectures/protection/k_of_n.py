"""Protection as a plain vote of n bistables, of which k trip the plant. The vote itself is perfect."""

from collections.abc import Mapping
from string import ascii_uppercase

from ftcsim.jit.kernels import Record, inline, kernel, record
from ftcsim.loop.architectures.design import Architecture, BlockDiagram, Choices, Design, Group, column
from ftcsim.loop.architectures.protection import racks
from ftcsim.loop.faults.kinds import OF_BISTABLES
from ftcsim.loop.state import NOBODY


@inline
def sample(sim: Record) -> None:
    channels = sim.trip_vote[0].channels
    if not racks.pass_quietly(sim, channels, channels):
        _vote(sim, channels)


@kernel
def _vote(sim: Record, channels: int) -> None:
    racks.diagnose(sim, channels)
    bits, count = racks.poll_bistables(sim, channels)
    voters = channels - (sim.protection.bypassed != NOBODY)
    if count >= min(sim.trip_vote[0].need, voters):
        racks.trip(sim)
    else:  # only a minority can be told from the rest
        racks.find_lone_votes(sim, channels, bits if 2 * count < voters else 0)


def _design(choices: Choices) -> Design:
    spec = choices.protection
    assert spec and spec.channels and spec.need
    channels, need, letters = spec.channels, spec.need, ascii_uppercase[: spec.channels]

    def set_up(sim: Record, slots: Mapping[str, int]) -> None:
        sim.trip_vote[0] = channels, need

    # Failed channels vote to trip, so the plant stays on line while fewer than `need` have failed.
    bypass = int(spec.bypass and need < channels)
    group = Group("bp", letters, "rack", OF_BISTABLES, channels - need + 1, bypass=bypass)
    places = column("bp", letters, 450, 0, 54) | {"breakers": (680, 27 * (channels - 1))}
    diagram = BlockDiagram(places, ["bp.* breakers"], {"breakers": f"{need}-of-{channels} trip"})
    return Design([group], "bp", diagram, {"trip_vote": 1}, set_up, keys=("persistence",))


K_OF_N = Architecture("k_of_n", _design, sample, parts={"trip_vote": record(channels=int, need=int)})
