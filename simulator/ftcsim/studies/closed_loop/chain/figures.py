"""The figures of one chain, with no regard to how well it was measured."""

import math
from typing import NamedTuple

from ftcsim.loop.drivers.chain.states import LEFT_OUT, DownState
from ftcsim.markov.block import Array
from ftcsim.spec.outcomes import OutageKind, Response
from ftcsim.studies.closed_loop.chain.follower import Course, Follower, OutageTest
from ftcsim.studies.closed_loop.service_figures import (
    FAILURE_ON_DEMAND,
    HAZARD_FREQUENCY,
    TIME_DOWN,
    Aspect,
    Breakdown,
    Doubt,
    Figure,
)


class Solved(NamedTuple):
    """A figure, and what is needed to tell how much one event adds to it."""

    value: float
    course: Course
    """Of the chain, until the end that the figure counts."""
    per_event: float = 1.0
    """What one more failure in each mission would add."""


def solve(chain: Follower, figure: Figure, doubt: Doubt, outage_hours: float) -> Solved:
    """Return one figure of a chain. `outage_hours` is about how long a bad outage lasts."""
    if isinstance(figure, Breakdown) or figure in (HAZARD_FREQUENCY, FAILURE_ON_DEMAND):
        counted = chain.outages(_counts_for(figure, doubt))
        if figure == FAILURE_ON_DEMAND:
            return _share_of_demands(chain, counted)
        if isinstance(figure, Breakdown) and figure.aspect == Aspect.EVER:
            return _chance_of_entering(chain, counted, counted)
        return _frequency(chain, counted)
    harmless = chain.outages(lambda state: state.is_in_doubt and doubt == Doubt.HOPEFUL)
    if figure in TIME_DOWN:
        course = chain.until(harmless)
        shares = course.chances if figure == "unavailability" else course.hours / chain.hours
        value = min(float(shares @ (chain.down & ~harmless)), 1.0)
        return Solved(value, course, min(outage_hours / chain.hours, 1.0))
    stops = chain.down if figure == "unreliability" else chain.outages(lambda state: state.is_unsafe)
    return _chance_of_entering(chain, stops, stops & ~harmless)


def _counts_for(figure: Figure, doubt: Doubt) -> OutageTest:
    """Return the test of whether an outage counts toward a frequency, a hazard's chance or failed demands."""

    def is_certain(state: DownState) -> bool:
        if figure == FAILURE_ON_DEMAND:
            return state.response == Response.FAILED
        if not isinstance(figure, Breakdown):
            return state.kind == OutageKind.HAZARD
        if figure.aspect == Aspect.OUTAGES:
            return state.kind == figure.number and state != LEFT_OUT
        return figure.number in state.hazards

    def is_possible(state: DownState) -> bool:
        if figure == FAILURE_ON_DEMAND:
            return state == LEFT_OUT or (state.is_open and state.response == Response.MET)
        if isinstance(figure, Breakdown) and figure.aspect == Aspect.OUTAGES:
            return state == LEFT_OUT
        return state.is_open

    return lambda state: is_certain(state) or (doubt == Doubt.FEARED and is_possible(state))


def _chance_of_entering(chain: Follower, stops: Array, counted: Array) -> Solved:
    course = chain.until(stops)
    return Solved(min(float(course.chances @ counted), 1.0), course)


def _frequency(chain: Follower, counted: Array) -> Solved:
    course = chain.whole()
    hours_up = float(course.hours @ ~chain.down)
    return Solved(float(chain.entries() @ counted) / hours_up, course, 1 / hours_up)


def _share_of_demands(chain: Follower, failed: Array) -> Solved:
    """Where no demand ever comes, the share is NaN."""
    demanded = chain.outages(lambda state: state.response != Response.NO_DEMAND) | failed
    demands = float(chain.entries() @ demanded)
    if not demands:
        return Solved(math.nan, chain.whole())
    return Solved(float(chain.entries() @ failed) / demands, chain.whole(), 1 / demands)
