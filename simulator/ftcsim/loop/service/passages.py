"""What a routine demand does to a loop at rest, played once and then remembered.

A *passage* is a demand that comes and goes with no event. It is always played from a timeless state, at time
0, apart from the mission that asks. So it depends on that state alone, and it makes no difference to any
result whether it was played just now, or remembered from another mission.
"""

from collections import OrderedDict
from typing import NamedTuple

from ftcsim.loop.service.events import Demand
from ftcsim.loop.service.running_loop import RunningLoop
from ftcsim.loop.state import FRAME

MOST_BYTES = 16 * 2**20  # of passages that are remembered
OVERHEAD = 500  # bytes that Python takes for one, besides its states


class Passage(NamedTuple):
    """A demand that comes and goes with no event."""

    length: int
    """The samples until the loop has settled again, at the most."""
    leads_to: bytes | None = None
    """The state in which it leaves the loop. With none, it leaves no trace."""
    starts_cycle: bool = False
    """Whether the loop then cycles, as one with a sticking valve does. If not, that state is timeless."""


class _Question(NamedTuple):
    state: bytes
    demand: Demand
    is_doubled: bool


class _Answer(NamedTuple):
    passage: Passage | None
    samples: int
    """That it took to play."""


def _size(question: _Question, answer: _Answer) -> int:
    """Return about the bytes that it takes to remember an answer."""
    leads_to = answer.passage and answer.passage.leads_to
    return OVERHEAD + len(question.state) + len(leads_to or b"")


class Passages:
    """The passages of one loop. Those that were used longest ago are forgotten first."""

    def __init__(self, loop: RunningLoop) -> None:
        self.loop = loop
        self._known: OrderedDict[_Question, _Answer] = OrderedDict()
        self._bytes_known = 0
        self._latest_samples: dict[tuple[Demand, bool], int] = {}

    def take_samples(self) -> int:
        """Return the samples behind the latest answers, whether those were played or remembered."""
        samples = sum(self._latest_samples.values())
        self._latest_samples.clear()
        return samples

    def of(self, demand: Demand, state: bytes) -> Passage | None:
        """Return a demand's passage from a timeless state; or None, if it has events there."""
        return self._answer(_Question(state, demand, is_doubled=False))

    def may_overlap(self, demand: Demand, state: bytes) -> bool:
        """Return whether demands that follow each other closely would pass with no trace too.

        If a step's wake is all but over within one hold, no more than two wakes ever add up. So it is enough
        that a demand of twice the size has no events, however long it is held. That is exact for a linear
        loop, and evidence for any other.
        """
        single = self.of(demand, state)
        if single is None or single.leads_to is not None or single.length > 3 * demand.hold:
            return False
        return self._answer(_Question(state, demand, is_doubled=True)) is not None

    def _answer(self, question: _Question) -> Passage | None:
        if answer := self._known.get(question):
            self._known.move_to_end(question)
        else:
            answer = self._play_apart(question)
            self._remember(question, answer)
        self._latest_samples[question.demand, question.is_doubled] = answer.samples
        return answer.passage

    def _remember(self, question: _Question, answer: _Answer) -> None:
        self._known[question] = answer
        self._bytes_known += _size(question, answer)
        while self._bytes_known > MOST_BYTES:
            self._bytes_known -= _size(*self._known.popitem(last=False))

    def _play_apart(self, question: _Question) -> _Answer:
        loop = self.loop
        snapshot, played = loop.snapshot(), loop.monitor.played
        loop.rest_at_time_zero(question.state)
        passage = self._play(question.demand, question.is_doubled)
        samples = loop.monitor.played - played
        loop.restore(snapshot)
        loop.monitor.reset_played(played)  # which steers a chain's effort, so the memory must not show in it
        return _Answer(passage, samples)

    def _play(self, demand: Demand, is_doubled: bool) -> Passage | None:
        loop = self.loop
        loop.set_demand(demand.doubled() if is_doubled else demand, True)
        if loop.play(demand.hold) or (is_doubled and not loop.settles_quietly()):
            return None
        loop.set_demand(demand, False)
        if not loop.settles_quietly():
            return None
        length = loop.now + FRAME  # it may begin anywhere in a frame
        if loop.monitor.has_returned:
            return Passage(length)
        if loop.monitor.is_timeless:
            return Passage(length, loop.states.take())
        if loop.monitor.has_found_cycle:
            return Passage(length, loop.states.take(), starts_cycle=True)
        return None
