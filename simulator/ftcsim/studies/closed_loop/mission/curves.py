"""The chances of an outage, and of an unsafe one, as they grow through a mission."""

from collections.abc import Callable, Collection, Sequence

from ftcsim.errors import TooBigError
from ftcsim.markov.block import Array
from ftcsim.results.figures import Curve, Curves
from ftcsim.studies.closed_loop.mission.estimates import Estimates
from ftcsim.studies.closed_loop.mission.scores import POINTS_IN_TIME, Scored

CurveOfModel = Callable[[str, Sequence[float]], Array]
"""Gives a model's measure at each of some rising times."""


def curves(estimates: Estimates, of_model: CurveOfModel | None, compared: Collection[str]) -> Curves:
    """Return the missions' curves, each with the model's if that measure is among those `compared`."""
    times = [estimates.job.hours * (point + 1) / POINTS_IN_TIME for point in range(POINTS_IN_TIME)]

    def curve(measure: str, score: Scored) -> Curve:
        points = estimates.over_time(score)
        found = Curve(
            estimate=[point.estimate for point in points],
            low=[point.low for point in points],
            high=[point.high for point in points],
        )
        if of_model and measure in compared:
            try:
                found["exact"] = of_model(measure, times).tolist()
            except TooBigError:  # for so many times. Its figure at the end is still there
                return found
        return found

    return Curves(
        time_h=times,
        unreliability=curve("unreliability", Scored.FAILED_BY),
        unsafety=curve("unsafety", Scored.UNSAFE_BY),
    )
