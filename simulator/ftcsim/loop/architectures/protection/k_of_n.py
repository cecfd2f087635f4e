"""The logic of a trip: k of its n sensors ask for it, and k of its n solvers pass that on.

A [protection] with `channels` is the case whose sensors are bistable processors (BPs), with perfect logic.
"""

from string import ascii_uppercase

from ftcsim.jit.kernels import Record, inline, kernel
from ftcsim.loop.architectures.design import Architecture, BlockDiagram, Choices, Design, Group
from ftcsim.loop.architectures.protection import votes
from ftcsim.loop.architectures.protection.devices import OWN_KINDS
from ftcsim.loop.faults import symptoms
from ftcsim.loop.faults.kinds import OF_BISTABLES
from ftcsim.loop.state import is_among


@inline
def sample(sim: Record, trip: Record) -> bool:
    """Play one sample of a trip's logic, and return whether it trips."""
    if votes.reads_all_clear(sim, trip) and _are_all_quiet(sim, trip):
        votes.pass_quietly(sim, trip)
        return False
    return _vote(sim, trip)


@inline
def _are_all_quiet(sim: Record, trip: Record) -> bool:
    """It is quicker to ask every device than to find a trip's own."""
    first_device = sim.protection.first_device
    devices = len(sim.in_service) - first_device
    return votes.are_quiet(sim, trip.sensors.first, trip.sensors.count) and (
        votes.are_quiet(sim, first_device, devices)
    )


@kernel
def _vote(sim: Record, trip: Record) -> bool:
    is_asked = votes.is_beyond(trip, symptoms.sense_perfectly(sim, trip.variable))
    if trip.sensors.count:
        is_asked = _carries(sim, trip, trip.sensors, is_asked)
    if trip.logic.count:
        is_asked = _carries(sim, trip, trip.logic, is_asked)
    is_forced = votes.must_shut_down(sim, trip.sensors) or votes.must_shut_down(sim, trip.logic)
    for number in range(len(sim.shutoffs)):
        if is_among(number, trip.shutoffs):
            valves = sim.shutoffs[number].group
            # Valves that stroke by themselves have tripped the plant, whatever the logic says.
            if _carries(sim, trip, valves, False) or votes.must_shut_down(sim, valves):
                is_forced = True
    return is_asked or is_forced


@kernel
def _carries(sim: Record, trip: Record, group: Record, is_asked: bool) -> bool:
    """Let a group diagnose itself and vote, and return whether it trips."""
    votes.diagnose(sim, group)
    bits, count = votes.poll(sim, trip, group, is_asked)
    if count >= votes.votes_needed(sim, group):
        return True
    if group.is_racks:
        # Unless they are a minority, those that vote to trip cannot be told from the rest.
        is_minority = 2 * count < group.count - votes.bypassed(sim, group)
        votes.find_lone_votes(sim, group.first, group.count, bits if is_minority else 0)
    return False


def _design(choices: Choices) -> Design:
    spec = choices.protection
    assert spec and spec.channels and spec.need
    channels = spec.channels
    need = spec.need
    letters = ascii_uppercase[:channels]

    # Failed channels vote to trip, so the plant stays on line while fewer than `need` have failed.
    must_work = channels - need + 1
    bypass = 1 if spec.bypass and need < channels else 0
    return Design(
        groups=[Group("bp", letters, "rack", OF_BISTABLES, need=must_work, bypass=bypass)],
        up="bp",
        diagram=BlockDiagram(titles={"bp": "Bistable", "breakers": f"{need}-of-{channels} trip"}),
        keys=("persistence",),
    )


K_OF_N = Architecture("k_of_n", _design, sample, own_kinds=OWN_KINDS)
