"""The load limiter, which stands between the setpoint and the law."""

from ftcsim.jit.kernels import Record, clamp, rare
from ftcsim.loop.scenario.tables.loop_tables import Limiter


def set_limiter(law: Record, limiter: Limiter, step: float) -> None:
    law.has_limiter, law.limit, law.trip = True, limiter.limit, limiter.trip
    law.ramp, law.runback = limiter.rate * step, limiter.runback * step


@rare
def limited_demand(law: Record, demand: float, request: float, reading: float) -> float:
    """Ramp toward the request. Between the limit and the trip setpoint, runback takes over in proportion."""
    closeness = clamp((reading - law.limit) / (law.trip - law.limit), 0.0, 1.0)
    fastest_rise = law.ramp * (1 - closeness) - law.runback * closeness
    return demand + clamp(request - demand, min(-law.ramp, fastest_rise), fastest_rise)
