"""A last look at a loop that was given up on, to see what in it is still moving."""

from typing import NamedTuple

import numpy as np

from ftcsim.loop import simulation
from ftcsim.loop.fast_forward.pair import FaultyAndReference
from ftcsim.loop.recorder import Recording
from ftcsim.loop.state import FRAME

SAMPLES = 20 * FRAME


class Aftermath(NamedTuple):
    """Some samples of a loop that has not settled."""

    recording: Recording
    has_law_moved: bool
    """Whether the memory of a user's control law changed meanwhile."""


def aftermath(pair: FaultyAndReference) -> Aftermath:
    """Play and record a little more. What happens meanwhile is not judged, so the pair is then spent."""
    sim, twin = pair.sim, pair.twin
    first = int(sim.record.now)
    sim.record.judge.origin = twin.record.judge.origin = first
    rows = np.zeros((SAMPLES, Recording.width(sim.record)))
    reference = np.zeros((SAMPLES, len(pair.blueprint.loops)))
    memory = sim.record.law_states.copy()
    for each, trace in ((twin, simulation.NO_TRACE), (sim, rows.reshape(-1))):
        each.record.now = first
        while each.record.now < first + SAMPLES:
            pair.call(simulation.play, each.handle, first + SAMPLES, reference.reshape(-1), trace)
            each.take_log()
    recording = Recording(pair.blueprint.start[0], first, rows, reference)
    return Aftermath(recording, has_law_moved=not np.array_equal(memory, sim.record.law_states))
