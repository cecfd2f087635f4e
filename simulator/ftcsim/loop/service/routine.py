"""Which routine demands need not be played, because it is known or evident that they would pass."""

from ftcsim.loop.fast_forward.streaks import Streak
from ftcsim.loop.service.condition import Condition
from ftcsim.loop.service.events import Demand
from ftcsim.loop.service.passages import Passage, Passages
from ftcsim.loop.service.running_loop import RunningLoop

Streaks = dict[Demand, Streak]


class RoutineDemands:
    """Answers for a loop that is quiet, with no demand lasting.

    From a timeless state the answer is exact. From any other, it rests on the `streaks` of this condition.
    """

    def __init__(self, loop: RunningLoop, windows: dict[Demand, int]) -> None:
        """The loop must be at its healthy rest. No passage counts as shorter than its demand's window."""
        self.loop = loop
        self.streaks: Streaks = {}
        self._windows = windows
        self.passages = Passages(loop)
        self._on_trial: Demand | None = None
        self._healthy = loop.states.take() if loop.monitor.is_timeless else None

    def passage(self, demand: Demand, condition: Condition) -> Passage | None:
        """Return how a demand would come and go now; or None, if it must be played."""
        self._close_trial()
        window = self._windows[demand]
        state = self._state(demand, condition)
        if state is None:
            return Passage(window) if self.streaks.get(demand, Streak()).is_convincing else None
        passage = self.passages.of(demand, state)
        if passage and passage.length < window:
            return passage._replace(length=window)
        return passage

    def may_overlap(self, demand: Demand, condition: Condition) -> bool:
        """Return whether demands that follow each other closely would pass with no trace too."""
        state = self._state(demand, condition)
        return state is not None and self.passages.may_overlap(demand, state)

    def note_demand(self, demand: Demand, is_alone: bool) -> None:
        """Take note that a demand is about to be played. One that is alone may lengthen its streak."""
        if is_alone and demand.is_routine:
            self._close_trial()
            self.loop.take_room()
            self._on_trial = demand
        elif demand is not self._on_trial:
            self._on_trial = None

    def start_afresh(self, streaks: Streaks | None = None) -> None:
        """Forget the streaks, as the condition has changed; or go back to earlier ones."""
        self.streaks = dict(streaks or {})
        self._on_trial = None

    def _close_trial(self) -> None:
        if demand := self._on_trial:
            self.streaks[demand] = self.streaks.get(demand, Streak()).after(self.loop.take_room())
            self._on_trial = None

    def _state(self, demand: Demand, condition: Condition) -> bytes | None:
        """Return the timeless state that stands for the loop, if there is one.

        Units that are isolated or idle take no part. So the healthy state will do, if a demand returns to it.
        But where units are readmitted, a demand may let a faulty one pass its checks.
        """
        loop = self.loop
        may_readmit = condition.isolated and loop.scenario.detection.readmit_after
        if (
            self._healthy
            and not may_readmit
            and all(slot in condition.isolated or loop.is_idle(slot) for slot in condition.faulty)
        ):
            passage = self.passages.of(demand, self._healthy)
            if passage and passage.leads_to is None:
                return self._healthy
        return loop.states.take() if loop.monitor.is_timeless else None
