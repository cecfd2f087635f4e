"""The supervisor's timers, as a whole.

Each is a count of samples, and none is a date. So a count that a fault keeps starting again repeats with the
frame, as all else does. While a count runs, the loop has not settled, and no time is left out.
"""

from ftcsim.jit.kernels import Record, kernel
from ftcsim.loop.architectures.checks import longest_silence
from ftcsim.loop.faults import symptoms
from ftcsim.loop.state import FRAME, is_shut_down


@kernel
def count_silence(sim: Record) -> None:
    """Count this sample for each unit that a watchdog waits for."""
    for slot in range(len(sim.timers)):
        timers = sim.timers[slot]
        is_silent = timers.has_watchdog and sim.in_service[slot] and not symptoms.runs(sim, slot)
        if is_silent and sim.automatic_loops:
            timers.silent_for = min(timers.silent_for + 1, longest_silence(sim))
        else:
            timers.silent_for = 0


@kernel
def longest_count(sim: Record) -> int:
    """Return for how many samples the oldest count that can still end in an event has run, or 0."""
    if is_shut_down(sim):
        return 0
    longest = FRAME if sim.supervisor.takeover_in else 0  # it follows an event, so it is no part of a cycle
    for timers in sim.timers:
        longest = max(longest, timers.passed_for)
        if timers.silent_for < longest_silence(sim):
            longest = max(longest, timers.silent_for)
        if sim.automatic_loops:
            longest = max(longest, timers.flat_for)
    return longest


@kernel
def is_counting_up(sim: Record) -> bool:
    """Return whether a count has run through a whole frame, so that it is no part of what repeats."""
    return longest_count(sim) >= FRAME


@kernel
def sum_of_counts(sim: Record) -> int:
    """Return a number that stays the same from frame to frame only if every count does."""
    total = sim.supervisor.takeover_in
    for timers in sim.timers:
        total += timers.silent_for + timers.passed_for + timers.flat_for
    return total


@kernel
def needs_every_sample(sim: Record) -> bool:
    """Return whether the supervisor may act, even though the valves stand still."""
    if is_shut_down(sim):
        return False
    return longest_count(sim) > 0 or (sim.detection.detector and sim.automatic_loops > 0)
