"""What one mission scores. Every figure is a sum of such scores, over another sum or over the missions."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

from ftcsim.loop.drivers.mission.history import History, SeenFault
from ftcsim.loop.service.condition import Fate
from ftcsim.spec.outcomes import OUTCOMES, Outcome

LONGEST_SEQUENCE = 3  # of the latest faults, so that the tally stays bounded
SURVIVED = "survived"  # in place of a sequence's ending
FATES = {Fate.UNDETECTED: "undetected", Fate.ISOLATED: "isolated", Fate.WRONGLY_BLAMED: "wrongly blamed"}


class Scored(IntEnum):
    """The things that are scored."""

    FAILED = auto()
    HOURS_DOWN = auto()
    DOWN_AT_END = auto()
    UNSAFE = auto()
    SPURIOUS_TRIPS = auto()
    RESCUED = auto()
    UNDECIDED = auto()
    HIDDEN_FAULTS = auto()
    FIRST_HAZARD = auto()
    FIRST_OUTCOME = auto()
    SEQUENCE = auto()


class FaultSequence(NamedTuple):
    """The faults, and any demand, that ended a mission or that it survived."""

    ending: str
    steps: tuple[str, ...]
    is_down_in_model: bool


class ScoreKey(NamedTuple):
    """One score of a mission."""

    what: Scored
    number: int = 0
    """Which hazard, or which outcome."""
    is_hopeful: bool = False
    """Scored as if nothing that is undecided had failed."""
    sequence: FaultSequence | None = None


Scores = dict[ScoreKey, float]


@dataclass(frozen=True)
class Scorer:
    """Scores the missions of one job."""

    hours: float
    end: int
    """The sample at which each mission ends."""
    is_down_in_model: Callable[[frozenset[str], frozenset[str]], bool]
    scores_survivals: bool
    """Whether to score what a mission without an outage has come through."""

    def __call__(self, history: History) -> Scores:
        """Return the scores of a mission so far. Most of those that are zero are left out."""
        scores = self._of_outages(history) if history.outages else {}
        if history.outages or (self.scores_survivals and any(history.conditions)):
            scores[ScoreKey(Scored.HIDDEN_FAULTS)] = history.has_hidden_faults
            if sequence := self._sequence(history):
                scores[ScoreKey(Scored.SEQUENCE, sequence=sequence)] = 1.0
        return scores

    def _of_outages(self, history: History) -> Scores:
        outages = history.outages
        unsafe = [outage for outage in outages if outage.outcome == Outcome.UNSAFE]
        is_undecided = bool(unsafe) and all(outage.is_undecided for outage in unsafe)
        failures = {
            Scored.FAILED: 1.0,
            Scored.HOURS_DOWN: self.hours * history.samples_down(self.end) / self.end,
            Scored.DOWN_AT_END: float(history.ends_down),
            Scored.UNSAFE: float(bool(unsafe)),
        }
        scores = {ScoreKey(what): value for what, value in failures.items()}
        if not is_undecided:
            scores |= {ScoreKey(what, is_hopeful=True): value for what, value in failures.items()}
        scores[ScoreKey(Scored.SPURIOUS_TRIPS)] = sum(outage.is_spurious_trip for outage in outages)
        scores[ScoreKey(Scored.RESCUED)] = any(outage.was_rescued for outage in outages)
        scores[ScoreKey(Scored.UNDECIDED)] = is_undecided
        scores[ScoreKey(Scored.FIRST_OUTCOME, outages[0].outcome.value)] = 1.0
        hazards = [outage.first_hazard for outage in outages if outage.first_hazard is not None]
        if hazards:
            scores[ScoreKey(Scored.FIRST_HAZARD, hazards[0])] = 1.0
        return scores

    def _sequence(self, history: History) -> FaultSequence | None:
        """Return what ended a mission; or what it survived, though the textbook model would have it down."""
        if not history.outages:
            survived = next(filter(self._model_fails_with, history.conditions), None)
            return FaultSequence(SURVIVED, _steps(survived), True) if survived else None
        faults, demand = history.conditions[-1], history.demand
        steps = (*_steps(faults), demand.name) if demand else _steps(faults)
        is_true_demand = demand is not None and not demand.is_routine
        is_in_model = is_true_demand or self._model_fails_with(faults)
        return FaultSequence(OUTCOMES[history.outages[0].outcome], steps, is_in_model)

    def _model_fails_with(self, faults: list[SeenFault]) -> bool:
        faulty = frozenset(fault.unit for fault in faults if fault.kind)
        undetected = (fault for fault in faults if fault.fate == Fate.UNDETECTED)
        misleading = frozenset(fault.unit for fault in undetected if fault.was_in_control)
        return self.is_down_in_model(faulty, misleading)


def _steps(faults: list[SeenFault]) -> tuple[str, ...]:
    steps = [
        f"{fault.unit} {fault.kind} ({FATES[fault.fate]})"
        if fault.kind
        else f"{fault.unit} {FATES[fault.fate]}"
        for fault in faults[-LONGEST_SEQUENCE:]
    ]
    return ("...", *steps) if len(faults) > LONGEST_SEQUENCE else tuple(steps)
