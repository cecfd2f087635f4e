"""Kernels that draw the times of events, and the faults of units."""

import math

from ftcsim.jit.kernels import Record, inline, kernel, rare
from ftcsim.lifetime.records import Distribution
from ftcsim.spec.model.group import Fault
from ftcsim.stats import draws

HEALTHY = int(Fault.NONE)
DETECTED = int(Fault.DETECTED)
SAFE_DETECTED = int(Fault.SAFE_DETECTED)
SAFE_LATENT = int(Fault.SAFE_LATENT)
LATENT = int(Fault.LATENT)
HIDDEN = int(Fault.HIDDEN)


@inline
def next_arrival(now: float, rate: float, stream: Record) -> float:
    """Draw the time of the next event of a Poisson process with this rate."""
    if rate == 0:
        return math.inf
    return now + draws.exponential(stream) / rate


@inline
def draw_time(law: Record, stream: Record) -> float:
    """Draw a time from a law, scaled to a mean of 1."""
    if law.distribution == Distribution.EXPONENTIAL:
        return draws.exponential(stream)
    return _draw_other_time(law, stream)


@rare
def _draw_other_time(law: Record, stream: Record) -> float:
    if law.distribution == Distribution.WEIBULL:
        return float(law.scale * draws.exponential(stream) ** (1 / law.shape_factor))
    if law.distribution == Distribution.LOGNORMAL:
        return float(law.scale * math.exp(law.shape_factor * draws.normal(stream)))
    return 1.0


@inline
def draw_fault(rates: Record, stream: Record) -> int:
    """Draw a fault in proportion to the rates. No number is used up where every fault is detected."""
    if rates.by_fault[DETECTED] == rates.total:
        return DETECTED
    return _draw_any_fault(rates, stream)


@kernel
def _draw_any_fault(rates: Record, stream: Record) -> int:
    left = draws.uniform(stream) * rates.total
    chosen = DETECTED  # should round-off leave some over, the last possible fault takes it
    for fault in range(DETECTED, HIDDEN + 1):
        if left >= 0 and rates.by_fault[fault] != 0:
            left -= rates.by_fault[fault]
            chosen = fault
    return chosen
