"""Parts of a result with named fields.

Each but `Measure` is also the dict that result.json has, so it can be indexed, compared with a dict and given
to `json.dumps`. An attribute is None where the dict has no such key.
"""

from dataclasses import dataclass
from typing import Any

from ftcsim.results.campaign import FmeaRow, ListedTrial
from ftcsim.results.closed_loop import Coverage as StoredCoverage
from ftcsim.results.common import MeasureFigure
from ftcsim.results.common import Share as StoredShare
from ftcsim.results.figures import HazardFigures
from ftcsim.results.mission import MissionHazard
from ftcsim.results.run import TimelineEvent


@dataclass(frozen=True)
class Measure:
    """One figure, with its 95% interval. A field that does not apply, or is infinite, is None."""

    exact: float | None = None
    """The value from the exact solution of a model. For a mission, that is usually its measured chain."""
    estimate: float | None = None
    """The simulated value."""
    low: float | None = None
    """The lower end of the interval of `estimate`."""
    high: float | None = None
    """The upper end of the interval of `estimate`."""
    trials: int | None = None
    """The number of trials behind the estimate."""
    verdict: str | None = None
    """agrees, disagrees or inconclusive, where two figures were compared."""
    exact_low: float | None = None
    """For a mission, the lower end of the interval of `exact`, whose model rests on measurements."""
    exact_high: float | None = None
    """The upper end of that interval."""


def measure_of(figure: MeasureFigure) -> Measure:
    """Return a stored figure as a `Measure`."""
    return Measure(
        exact=figure.get("exact"),
        estimate=figure.get("estimate"),
        low=figure.get("low"),
        high=figure.get("high"),
        trials=figure.get("trials"),
        verdict=figure.get("verdict"),
        exact_low=figure.get("exact_low"),
        exact_high=figure.get("exact_high"),
    )


class Record(dict[str, Any]):
    """A dict whose fields are also attributes."""


class Event(Record):
    """One thing that happened in a run."""

    def __init__(self, stored: TimelineEvent) -> None:
        super().__init__(stored)
        self.time_s = stored["time_s"]
        """When it happened."""
        self.event = stored["event"]
        """What happened, such as "fault", "detected" or "switchover"."""
        self.unit = stored.get("unit")
        """The unit to which it happened."""
        self.by = stored.get("by")
        """The method of detection that brought it about."""
        self.kind = stored.get("kind")
        """The kind of the fault that struck or cleared."""
        self.name = stored.get("name")
        """The name of the hazard that was reached."""
        self.loop = stored.get("loop")
        """Where there are several loops, the one in which it happened, counted from 1."""


class Share(Record):
    """The share of some trials in which something happened, with its 95% interval."""

    def __init__(self, stored: StoredShare) -> None:
        super().__init__(stored)
        self.estimate = stored["estimate"]
        """`count` over `trials`. None where there were no trials."""
        self.low = stored["low"]
        """The lower end of the interval."""
        self.high = stored["high"]
        """The upper end of the interval."""
        self.count = stored["count"]
        """The number of trials in which it happened."""
        self.trials = stored["trials"]
        """The number of trials in all."""


class Coverage(Share):
    """The share of some trials that were recovered."""

    def __init__(self, stored: StoredCoverage) -> None:
        super().__init__(stored)
        self.detected = stored.get("detected")
        """The recovered trials whose fault was detected and isolated."""
        self.masked = stored.get("masked")
        """The recovered trials whose fault went away, and left no trace."""


class FailureMode(Record):
    """A row of a campaign's failure modes and effects analysis (FMEA): one kind of fault in one unit."""

    def __init__(self, stored: FmeaRow) -> None:
        super().__init__(stored)
        self.unit = stored["unit"]
        """The fault's target."""
        self.kind = stored["kind"]
        """The kind of fault."""
        self.trials = stored["trials"]
        """The number of trials that had this fault and no other."""
        self.outcomes = stored["outcomes"]
        """The number of them with each outcome."""
        self.coverage = Coverage(stored["coverage"])
        """The share of them that were recovered."""
        self.masked = stored.get("masked")
        """The recovered trials whose fault went away by itself."""
        self.undecided = stored.get("undecided")
        """The trials that count as unsafe because they did not settle, or a model stopped."""
        self.detected_by = stored["detected_by"]
        """The number of trials in which each method found the fault."""
        self.wrong_blames = stored["wrong_blames"]
        """The trials in which a healthy unit was isolated."""
        self.mean_latency_s = stored["mean_latency_s"]
        """The mean time from the fault to its detection. None if it was never detected."""
        self.largest_deviation = stored["largest_deviation"]
        """The largest peak deviation of these trials."""


class Trial(Record):
    """One of a campaign's worst trials."""

    def __init__(self, stored: ListedTrial) -> None:
        super().__init__(stored)
        self.trial = stored["trial"]
        """Its number, which `replay` takes."""
        self.outcome = stored["outcome"]
        """Its outcome."""
        self.peak_deviation = stored["peak_deviation"]
        """The largest distance of the process value from that of the same run with no faults."""
        self.faults = stored["faults"]
        """Its faults, each a dict with the keys of [[faults]]."""


class Hazard(Record):
    """One hazard of a mission, or of a model whose chain lists it."""

    frequency_per_h: Measure | None
    """How often it is reached, for each hour spent up."""
    ever: Measure | None
    """The chance that it is reached at least once."""
    estimate: float | None = None
    """For a mission, the chance that it is reached before any other hazard."""
    low: float | None = None
    """The lower end of the 95% interval of `estimate`."""
    high: float | None = None
    """The upper end of that interval."""
    count: int | None = None
    """The number of missions that reached it first."""
    trials: int | None = None
    """The number of missions."""

    def __init__(self, stored: HazardFigures | MissionHazard) -> None:
        super().__init__(stored)
        self.frequency_per_h = measure_of(stored["frequency_per_h"]) if "frequency_per_h" in stored else None
        self.ever = measure_of(stored["ever"]) if "ever" in stored else None
        if "estimate" in stored:
            self.estimate = stored["estimate"]
            self.low = stored["low"]
            self.high = stored["high"]
            self.count = stored["count"]
            self.trials = stored["trials"]
