"""What one mission scores. Every figure is a sum of such scores, over another sum or over the missions."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

from ftcsim.loop.drivers.mission.history import History, SeenFault
from ftcsim.loop.service.condition import Fate
from ftcsim.loop.service.outage import Outage
from ftcsim.spec.outcomes import OUTCOMES, OutageKind, Response
from ftcsim.studies.closed_loop.service_figures import FAULTS_ALONE, Doubt

LONGEST_SEQUENCE = 3  # of the latest faults, so that the tally stays bounded
POINTS_IN_TIME = 20  # of a curve, evenly spaced up to the mission's end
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
    OUTAGES = auto()
    """Of one kind."""
    OPEN_OUTAGES = auto()
    """Those that could not be followed to their end."""
    ANY_HAZARD = auto()
    HAZARD = auto()
    EVER = auto()
    DEMANDS = auto()
    FAILED_DEMANDS = auto()
    STOPPED = auto()
    """Undecided because a model stopped."""
    FAILED_BY = auto()
    """An outage has begun by one of the points in time."""
    UNSAFE_BY = auto()
    DEMANDS_ON_TRIP = auto()
    FAILURES_OF_TRIP = auto()
    SPURIOUS_OF_TRIP = auto()
    HAZARDS_CAUSED = auto()
    """By one kind of demand, or by faults alone."""
    DEMANDS_BY_FAULTS = auto()
    """On one trip."""
    UPSETS_BY_FAULTS = auto()
    """The times that faults alone led to a demand on any trip, or to a hazard."""


class FaultSequence(NamedTuple):
    """The faults, and any demand, that ended a mission or that it survived."""

    ending: str
    steps: tuple[str, ...]
    is_down_in_model: bool


class ScoreKey(NamedTuple):
    """One score of a mission."""

    what: Scored
    number: int = 0
    """Which hazard, outcome, kind of outage, trip, demand or point in time."""
    doubt: Doubt = Doubt.USUAL
    sequence: FaultSequence | None = None


Scores = dict[ScoreKey, float]


@dataclass(frozen=True)
class Scorer:
    """Scores the missions of one job."""

    hours: float
    end: int
    """The sample at which each mission ends."""
    hazard_count: int
    demands: tuple[str, ...]
    """The names of the kinds of demand."""
    is_down_in_model: Callable[[frozenset[str], frozenset[str]], bool]
    scores_survivals: bool
    """Whether to score what a mission without an outage has come through."""

    def __call__(self, history: History) -> Scores:
        """Return the scores of a mission so far. Most of those that are zero are left out."""
        scores = self._of_outages(history) if history.outages else {}
        for relief in history.reliefs:
            for key in self._of_trips(relief):
                scores[key] = scores.get(key, 0.0) + 1
        if history.outages or (self.scores_survivals and any(history.conditions)):
            scores[ScoreKey(Scored.HIDDEN_FAULTS)] = history.has_hidden_faults
            if sequence := self._sequence(history):
                scores[ScoreKey(Scored.SEQUENCE, sequence=sequence)] = 1.0
        return scores

    def _of_outages(self, history: History) -> Scores:
        outages = history.outages
        unsafe = [outage for outage in outages if outage.is_unsafe]
        is_undecided = bool(unsafe) and all(outage.kind == OutageKind.UNDECIDED for outage in unsafe)
        failures = {
            Scored.FAILED: 1.0,
            Scored.HOURS_DOWN: self.hours * history.samples_down(self.end) / self.end,
            Scored.DOWN_AT_END: float(history.ends_down),
            Scored.UNSAFE: float(bool(unsafe)),
        }
        scores = {ScoreKey(what): value for what, value in failures.items()}
        if not is_undecided:
            scores |= {ScoreKey(what, doubt=Doubt.HOPEFUL): value for what, value in failures.items()}
        scores[ScoreKey(Scored.RESCUED)] = any(outage.was_rescued for outage in outages)
        scores[ScoreKey(Scored.UNDECIDED)] = is_undecided
        if is_undecided:
            scores[ScoreKey(Scored.STOPPED)] = any(outage.has_stopped for outage in unsafe)
        scores[ScoreKey(Scored.FIRST_OUTCOME, outages[0].outcome.value)] = 1.0
        scores |= Counter(key for outage in outages for key in self._counts(outage))
        scores |= dict.fromkeys(self._first_points(Scored.FAILED_BY, outages), 1.0)
        scores |= dict.fromkeys(self._first_points(Scored.UNSAFE_BY, unsafe), 1.0)
        if self.hazard_count:
            scores |= dict.fromkeys(self._hazards_in_time(outages), 1.0)
        return scores

    def _first_points(self, what: Scored, outages: list[Outage]) -> Iterator[ScoreKey]:
        """Give the first point in time by which one of these outages has begun, and one that was decided."""
        decided = [outage for outage in outages if outage.kind != OutageKind.UNDECIDED]
        for doubt, counted in ((Doubt.USUAL, outages), (Doubt.HOPEFUL, decided)):
            if counted:
                point = POINTS_IN_TIME * int(counted[0].began_at) // self.end
                yield ScoreKey(what, min(point, POINTS_IN_TIME - 1), doubt)

    def _counts(self, outage: Outage) -> Iterator[ScoreKey]:
        """Give each count to which one outage adds."""
        yield ScoreKey(Scored.OUTAGES, outage.kind.value)
        if outage.spurious_trips:
            yield ScoreKey(Scored.SPURIOUS_TRIPS)
        if outage.is_open:
            yield ScoreKey(Scored.OPEN_OUTAGES)
        yield from self._of_trips(outage)
        if self.hazard_count:
            reached = {hazard.number for hazard in outage.hazards}
            yield from _with_doubt(Scored.ANY_HAZARD, 0, bool(reached), outage.is_open)
            cause = FAULTS_ALONE if outage.cause is None else self.demands.index(outage.cause)
            yield from _with_doubt(Scored.HAZARDS_CAUSED, cause, bool(reached), outage.is_open)
            for number in range(self.hazard_count):
                yield from _with_doubt(Scored.HAZARD, number, number in reached, outage.is_open)

    def _of_trips(self, outage: Outage) -> Iterator[ScoreKey]:
        """Give the counts of what the trips did: together, and then each by itself."""
        if outage.response != Response.NO_DEMAND:
            yield ScoreKey(Scored.DEMANDS)
            yield from _with_doubt(
                Scored.FAILED_DEMANDS, 0, outage.response == Response.FAILED, outage.is_open
            )
        if outage.cause is None and (outage.hazards or outage.response != Response.NO_DEMAND):
            yield ScoreKey(Scored.UPSETS_BY_FAULTS)
        for trip in outage.spurious_trips:
            yield ScoreKey(Scored.SPURIOUS_OF_TRIP, trip)
        for trip, response in enumerate(outage.responses):
            if response != Response.NO_DEMAND:
                yield ScoreKey(Scored.DEMANDS_ON_TRIP, trip)
                yield from _with_doubt(
                    Scored.FAILURES_OF_TRIP, trip, response == Response.FAILED, outage.is_open
                )
                if outage.cause is None:
                    yield ScoreKey(Scored.DEMANDS_BY_FAULTS, trip)

    def _hazards_in_time(self, outages: list[Outage]) -> Iterator[ScoreKey]:
        """Give the hazards that were reached before the mission's end, and the one that came first."""
        reached: list[int] = []
        is_first_open = False
        for outage in outages:
            reached += [hazard.number for hazard in outage.hazards if hazard.at < self.end]
            is_first_open |= outage.is_open and not reached
        is_any_open = any(outage.is_open for outage in outages)
        for number in range(self.hazard_count):
            yield from _with_doubt(Scored.EVER, number, number in reached, is_any_open)
            yield from _with_doubt(Scored.FIRST_HAZARD, number, reached[:1] == [number], is_first_open)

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


def carried_forward(scores: Scores) -> Scores:
    """Return a finished mission's scores, in which what came by a point in time counts at later ones too."""
    carried = dict(scores)
    for (what, point, doubt, _), value in scores.items():
        if what in (Scored.FAILED_BY, Scored.UNSAFE_BY):
            for later in range(point + 1, POINTS_IN_TIME):
                key = ScoreKey(what, later, doubt)
                carried[key] = carried.get(key, 0.0) + value
    return carried


def _with_doubt(what: Scored, number: int, is_seen: bool, is_possible: bool) -> Iterator[ScoreKey]:
    if is_seen:
        yield ScoreKey(what, number)
    if is_seen or is_possible:
        yield ScoreKey(what, number, Doubt.FEARED)


def _steps(faults: list[SeenFault]) -> tuple[str, ...]:
    steps = [
        f"{fault.unit} {fault.kind} ({FATES[fault.fate]})"
        if fault.kind
        else f"{fault.unit} {FATES[fault.fate]}"
        for fault in faults[-LONGEST_SEQUENCE:]
    ]
    return ("...", *steps) if len(faults) > LONGEST_SEQUENCE else tuple(steps)
