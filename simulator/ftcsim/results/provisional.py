"""The fields of a mission's result that are read outside its study and page. The rest has no type yet."""

from typing import Literal, NotRequired

from ftcsim.results.common import Heading, MeasureFigure, Share, Verdict


class MissionHazard(Share):
    """One hazard over the missions. The share is that of the missions which reached it before any other."""

    frequency_per_h: NotRequired[MeasureFigure]
    """How often it is reached, for each hour spent up. Releases before 0.3.0 lack it."""
    ever: NotRequired[MeasureFigure]
    """The chance that a mission reaches it at least once. Releases before 0.3.0 lack it."""


class MissionData(Heading):
    """The result of `mission`."""

    kind: Literal["mission"]
    """The kind of result."""
    seed: int
    """The seed of the random numbers."""
    trials: int
    """The number of missions that were finished."""
    measures: dict[str, MeasureFigure]
    """Each measure, by its name."""
    hazards: NotRequired[dict[str, MissionHazard]]
    """Each hazard, by its name."""
    verdict: NotRequired[Verdict]
    """Whether the missions agree with the model that they stand beside."""
