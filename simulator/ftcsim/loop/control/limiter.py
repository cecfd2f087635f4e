"""The load limiter, which stands between the setpoint and the law."""

from ftcsim.jit.kernels import Record, clamp, rare
from ftcsim.loop.scenario.tables.loop_tables import Limiter


def set_limiter(law: Record, limiter: Limiter, sample_time: float) -> None:
    """Add a [limiter] table to a `LAW` record, with its rates as moves in one sample."""
    law.has_limiter = True
    law.limit = limiter.limit
    law.trip = limiter.trip
    law.ramp = limiter.rate * sample_time
    law.runback = limiter.runback * sample_time


@rare
def limited_demand(law: Record, demand: float, request: float, reading: float) -> float:
    """Return the demand one sample on, as it ramps toward the request.

    As the reading goes from the limit to the trip setpoint, the runback takes over in proportion.
    """
    closeness = clamp((reading - law.limit) / (law.trip - law.limit), 0.0, 1.0)
    highest_move = law.ramp * (1 - closeness) - law.runback * closeness
    lowest_move = min(-law.ramp, highest_move)
    return demand + clamp(request - demand, lowest_move, highest_move)
