"""The settle monitor: what has been seen of a loop's movement, and the settings by which that is judged."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ftcsim.jit.kernels import Array, Record, entry, kernel, record
from ftcsim.jit.layout import Layout
from ftcsim.jit.machine import bound
from ftcsim.loop.blueprint import Blueprint
from ftcsim.loop.fast_forward import long_steps, marks
from ftcsim.loop.faults.kinds import COMPONENTS
from ftcsim.loop.judge import findings
from ftcsim.loop.state import FRAME, NEVER

BUDGET = 200  # of the loop's slowest time constant
OVERTIME = 6  # budgets in all, for slow cycles and creep
MOST_SAMPLES = 10**8
WINDOWS_IN_A_BUDGET = 20  # at the least

MOVING, SETTLED, GIVEN_UP = range(3)
NO_RECORDING = -1  # in place of a recording's number
RECORDED_VALUES = 2**18  # at the most, in all the recordings together

TREND = record(
    change=float,  # the largest of any mark, over the last frame
    calm_frames=np.int64,
)
RECORDING = record(  # of the twin's response to one kind of load change
    load=float,
    hold=np.int64,  # samples
    length=np.int64,  # samples, until it has died away
    first=np.int64,  # its place in `recorded`
)
MONITOR = Layout(
    {
        "marks": marks.MARK,
        "sums": float,  # these two are the long steps' tables
        "reaches": float,
        "integrals": float,  # the last frame's, for creep
        "recordings": RECORDING,
        "recorded": float,  # their references, one after another
        "expected_state": np.uint8,  # the bytes of a simulation that may be standing still
    },
    # Settings:
    skips=bool,
    has_repairs=bool,
    may_rejoin=bool,  # the fault-free run is known to stay uneventful
    counts_every_hazard=bool,
    has_rest=bool,  # the healthy loop's equilibrium is known
    may_stand_still=bool,  # the simulation's bytes are all of its state
    calm=float,  # a change over a frame that could not add up to anything, unless it grew
    near=float,  # a distance that a past disturbance may leave, as a share of the spans
    round_samples=np.int64,  # in which a state that stands still repeats
    memory=np.int64,  # frames for which a cause can lie hidden
    least_window=np.int64,  # frames
    budget=np.int64,  # frames
    budget_with_overtime=np.int64,
    address=np.int64,  # of `play_on`, for kernels that call it
    # Since the last disturbance:
    motion=np.int64,  # MOVING, SETTLED or GIVEN_UP
    spent=np.int64,  # frames of the budget
    frames=np.int64,  # that have been marked
    window=np.int64,  # frames
    long_steps_taken=np.int64,
    integrals_at=np.int64,  # the sample at which they were noted
    is_cycling=bool,  # it has settled as a bounded cycle
    frames_inside=np.int64,  # the envelope of its last cycle, in a row
    twin_is_still=bool,
    trend=TREND,
    twin_trend=TREND,
    # Of a load change in which the twin is left standing:
    is_replaying=bool,
    replayed=np.int64,  # the number of its recording
    replay_began=np.int64,
    # Of the frame that is being marked:
    marked=np.int64,
    marked_window=np.int64,  # the place of its window in each mark
    opens_window=bool,
    change=float,
    # Of the state in which the loop last settled:
    is_timeless=bool,  # it makes no difference when a demand begins
    has_envelope=bool,  # it was a cycle
    may_return=bool,  # only demands have come since
    farthest=float,  # that they took the loop from there
    distance=float,  # a frame ago
    has_returned=bool,  # since the last disturbance
    least_room=float,  # to any level, since a streak's latest demand began
    # Of wear:
    wear=float,  # the simulation's, at the start of this frame
    wear_in_a_frame=float,  # infinite unless the frames repeat
    played=np.int64,  # samples, in all
)


@entry
def disturb(monitor: Record, twin_too: bool) -> None:
    """Start to watch afresh, after a change from outside. Only a demand or a step disturbs the twin too."""
    monitor.motion = MOVING
    monitor.frames = monitor.spent = monitor.long_steps_taken = 0
    monitor.integrals_at = NEVER
    monitor.window = monitor.least_window
    if twin_too:
        monitor.twin_is_still = False
    else:
        monitor.may_return = False
    monitor.has_returned = monitor.is_cycling = False
    monitor.frames_inside = 0
    monitor.distance = 0.0


@kernel
def note_event(monitor: Record) -> None:
    """Start to watch afresh, after the logic or the judge has logged something. The budget runs on."""
    monitor.motion = MOVING
    monitor.frames = 0
    monitor.may_return = monitor.has_returned = monitor.is_cycling = False


@kernel
def allow_skips(monitor: Record, is_allowed: bool) -> None:
    """Say whether quiet time may be left out."""
    monitor.skips = is_allowed


@kernel
def allow_rejoining(monitor: Record, is_allowed: bool) -> None:
    """Say whether a loop counts as decided once it follows its twin again, which must stay uneventful."""
    monitor.may_rejoin = is_allowed


@kernel
def take_played(monitor: Record) -> int:
    """Return the number of samples played since this was last asked."""
    played, monitor.played = monitor.played, 0
    return played


class SettleMonitor:
    """Python's side of the monitor. Kernels are given its `handle`."""

    def __init__(self, blueprint: Blueprint, sim: Record, recordings: int = 0) -> None:
        """It has room for so many `recordings` of the twin's response to a load change."""
        sums, reaches = ((), ()) if sim.equations else long_steps.tables(blueprint.plant)
        lengths = {"marks": marks.marks_needed(sim), "sums": len(sums), "reaches": len(reaches)}
        lengths |= {"integrals": 2 * len(sim.programs), "expected_state": sim.dtype.itemsize}
        lengths |= {"recordings": recordings, "recorded": RECORDED_VALUES if recordings else 0}
        array = MONITOR.new(lengths)
        self.handle = MONITOR.for_kernels(array)[0]
        self._record = array[0]
        self._record.skips = True
        self._record.sums = sums
        self._record.reaches = reaches
        self._record.round_samples = math.lcm(len(COMPONENTS), blueprint.plant.line_length or 1)
        self._set_time_scales(blueprint)
        self._header = array.view(np.uint8)[: MONITOR.header.itemsize]
        # Memory views of single fields are far quicker than a record's attributes.
        self._motion = array["motion"].data
        self._played = array["played"].data
        self._skips = array["skips"].data
        self._has_returned = array["has_returned"].data
        self._may_return = array["may_return"].data
        self._is_timeless = array["is_timeless"].data

    @property
    def is_settled(self) -> bool:
        """Whether nothing more will happen until something is done to the loop."""
        return self._motion[0] == SETTLED

    @property
    def has_given_up(self) -> bool:
        """Whether the loop has used up its budget without settling."""
        return self._motion[0] == GIVEN_UP

    @property
    def played(self) -> int:
        """The samples that were played, and not left out."""
        return self._played[0]

    @property
    def budget(self) -> int:
        """The samples that a loop is given to settle in, with its overtime."""
        return int(self._record.budget_with_overtime) * FRAME

    @property
    def has_rest(self) -> bool:
        """Whether loops are put back to states in which they have rested."""
        return bool(self._record.has_rest)

    @property
    def has_returned(self) -> bool:
        """Whether the last demand died away, and left the loop where it had rested before."""
        return bool(self._has_returned[0])

    @property
    def is_timeless(self) -> bool:
        """Whether the loop rests in a kept state, in which a demand's time makes no difference."""
        return bool(self.is_settled and self._may_return[0] and self._is_timeless[0])

    @property
    def has_found_cycle(self) -> bool:
        """Whether the loop has just settled as a bounded cycle, whose state and envelope were kept."""
        monitor = self._record
        return bool(self.is_settled and monitor.is_cycling and monitor.may_return and monitor.has_envelope)

    @cached_property
    def note_fault(self) -> Callable[[], None]:
        """Call this after a fault or a repair, which the twin does not share."""
        return bound(disturb, self.handle, False)

    @cached_property
    def note_demand(self) -> Callable[[], None]:
        """Call this after a demand has begun or ended, in both simulations."""
        return bound(disturb, self.handle, True)

    def allow_skips(self, is_allowed: bool) -> None:
        """Say whether quiet time may be left out."""
        self._skips[0] = is_allowed

    def allow_rest(self) -> None:
        """From now on, put a loop back to a state in which it has rested."""
        self._record.has_rest = True

    def allow_standstill(self) -> None:
        """From now on, leave out the samples in which no bit of the simulation would change."""
        self._record.may_stand_still = True

    def count_every_hazard(self) -> None:
        """Play an unsafe loop on, past its first hazard, to see which others it reaches."""
        self._record.counts_every_hazard = True

    def link(self, address: int) -> None:
        """Give kernels the address at which they can call `play_on`."""
        self._record.address = address

    def prepare_for_service(self, samples: int, has_repairs: bool) -> None:
        """Tighten the monitor for a service of so many samples.

        What is left of a movement must not add up over that time, nor decide what the next fault does.
        """
        self._record.has_repairs = has_repairs
        self._record.calm *= min(1e-4, self._record.budget * FRAME / samples)

    def allow_for_periods(self, periods: Iterable[int]) -> None:
        """Wait longer where an intermittent fault keeps its own time, for it may lie low for a period."""
        own_periods = [period for period in periods if period and FRAME % period]
        if not own_periods:
            return
        monitor = self._record
        monitor.memory = max(monitor.memory, 1 + math.ceil(2 * max(own_periods) / FRAME))
        monitor.least_window = max(monitor.least_window, monitor.memory)
        self._set_budget(monitor.budget)

    def prepare_recording(self, number: int, load: float, hold: int, loops: int) -> None:
        """Say which load change a recording is to be of. It goes after those with lower numbers."""
        recordings = self._record.recordings
        recordings[number] = (load, hold, 0, loops * recordings["length"][:number].sum())

    def reset_played(self, samples: int = 0) -> None:
        """Count the samples played from here, and from this number."""
        self._played[0] = samples

    def note_new_rest(self) -> None:
        """Call this after both simulations have been put into another state of rest."""
        self._record.twin_is_still = False  # so that the reference is written afresh

    def save(self) -> Array:
        """Return a copy of the monitor, without its marks."""
        return self._header.copy()

    def load(self, saved: Array) -> None:
        """Go back to a copy. A loop that was moving then is watched afresh, as its marks were not kept."""
        played = self._played[0]
        self._header[:] = saved
        self._played[0] = played
        if not self.is_settled:
            self.note_fault()

    def _set_time_scales(self, blueprint: Blueprint) -> None:
        monitor, scenario = self._record, blueprint.scenario
        frame_s = scenario.seconds(FRAME)
        closed_loop_s, slowest_s = blueprint.time_constants
        monitor.window = monitor.least_window = max(math.ceil(10 * closed_loop_s / frame_s), 8)
        monitor.memory = 1 + math.ceil(blueprint.open_loop.dead_time / frame_s)
        if scenario.fmus:  # whose states are hidden, so that only a long calm shows anything
            monitor.memory += monitor.least_window
        tolerance = 0.01 * min(1.0, *(loop.allowed / loop.span for loop in blueprint.loops))
        monitor.near = findings.NEGLIGIBLE_DISTANCE * min(1.0, 2000 * tolerance)
        # Kept up for a thousand time constants, this would use a hundredth of the allowed deviation.
        monitor.calm = tolerance / (1000 * max(slowest_s / frame_s, 1.0))
        seconds = BUDGET * slowest_s + scenario.operator.response_time + scenario.longest_development
        self._set_budget(seconds / frame_s)

    def _set_budget(self, frames: float) -> None:
        least = WINDOWS_IN_A_BUDGET * self._record.least_window
        self._record.budget = min(max(frames, least), MOST_SAMPLES // FRAME)
        self._record.budget_with_overtime = min(OVERTIME * self._record.budget, MOST_SAMPLES // FRAME)
