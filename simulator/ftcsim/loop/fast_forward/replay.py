"""Shortcut: the twin's response to a load change is recorded once, and replayed from then on.

Whatever faults the simulation has, its twin meets a load change from the same healthy rest, and comes back to
that rest. So the twin is left standing there, and the reference is read from the *recording*. No other
shortcut is taken meanwhile, for the twin's state is not the true one.

If anything comes that was not recorded, such as a second demand, the twin *catches up*: it is played through
the samples that it has missed.
"""

import math

from ftcsim.jit.kernels import Array, Record, entry, kernel
from ftcsim.loop.fast_forward.monitor import NO_RECORDING, disturb
from ftcsim.loop.fast_forward.rest import AT_REST, DIED_AWAY, has_demand
from ftcsim.loop.judge import findings
from ftcsim.loop.simulation import advance_unheard
from ftcsim.loop.state import FRAME, NEVER, process


@entry
def record_response(monitor: Record, twin: Record, healthy: Record, reference: Array, number: int) -> bool:
    """Play a twin from its healthy rest, through the load change of one recording, until that has died away.

    Return whether there was room for it all.
    """
    recording = monitor.recordings[number]
    loops = len(twin.loops)
    began = twin.now
    distance = math.inf
    farthest = 0.0
    while twin.now - began <= recording.hold or distance > min(monitor.near, DIED_AWAY * farthest):
        place = recording.first + (twin.now - began) * loops
        if place + len(reference) > len(monitor.recorded):
            return False
        _play_a_stretch(recording, began, twin, reference, NEVER)
        for index in range((twin.now - twin.judge.origin) * loops):
            monitor.recorded[place + index] = reference[index]
        distance = findings.distance(twin, healthy)
        farthest = max(farthest, distance)
    recording.length = twin.now - began
    return True


@entry
def begin_demand(monitor: Record, twin: Record, healthy: Record, reference: Array, number: int) -> None:
    """Call this just before a demand begins, with the number of its recording, or NO_RECORDING."""
    _catch_up(monitor, twin, reference)
    if number == NO_RECORDING or not monitor.skips or twin.signals.noise or has_demand(twin):
        return
    if findings.has_rejoined(twin, healthy, AT_REST):
        monitor.is_replaying = True
        monitor.replayed = number
        monitor.replay_began = twin.now


@entry
def end_demand(monitor: Record, twin: Record, reference: Array, number: int) -> None:
    """Call this just before a demand ends, with the number of its recording, or NO_RECORDING."""
    is_on_time = twin.now == monitor.replay_began + monitor.recordings[monitor.replayed].hold
    if not (number == monitor.replayed and is_on_time):
        _catch_up(monitor, twin, reference)


@kernel
def check_replay(monitor: Record, twin: Record, reference: Array) -> None:
    """Stop replaying if the recording is over, or if its load change is held for longer than it was."""
    recording = monitor.recordings[monitor.replayed]
    age = twin.now - monitor.replay_began
    if age >= recording.hold and has_demand(twin):
        _catch_up(monitor, twin, reference)
    elif age >= recording.length:
        monitor.is_replaying = False
        for index in range(len(reference)):  # a twin that is still does not write it
            reference[index] = process(twin, twin.loops[index % len(twin.loops)])


@kernel
def lead(monitor: Record, twin: Record, reference: Array, until: int) -> None:
    """Write the reference from the recording, and move the twin's clock, toward the sample `until`."""
    recording = monitor.recordings[monitor.replayed]
    age = twin.now - monitor.replay_began
    last_age = recording.hold if age < recording.hold else recording.length
    samples = min(until - twin.now, last_age - age)
    place = recording.first + age * len(twin.loops)
    for index in range(samples * len(twin.loops)):
        reference[index] = monitor.recorded[place + index]
    twin.now += samples


@kernel
def _catch_up(monitor: Record, twin: Record, reference: Array) -> None:
    """Stop any replay, and play the twin from where it was left standing."""
    if not monitor.is_replaying:
        return
    recording = monitor.recordings[monitor.replayed]
    now = twin.now
    load = twin.load
    origin = twin.judge.origin
    twin.now = monitor.replay_began
    for until in (origin, now):  # the simulation may still need the reference from its origin on
        while twin.now < until:
            _play_a_stretch(recording, monitor.replay_began, twin, reference, until)
    twin.load = load
    monitor.is_replaying = False
    disturb(monitor, True)


@kernel
def _play_a_stretch(recording: Record, began: int, twin: Record, reference: Array, until: int) -> None:
    """Play the twin in a load change that `began` earlier: to `until`, its end or the end of the frame."""
    stop = min(until, twin.now + FRAME - twin.now % FRAME)
    if twin.now < began + recording.hold:
        twin.load = recording.load
        stop = min(stop, began + recording.hold)
    else:
        twin.load = 0.0
    twin.judge.origin = twin.now
    advance_unheard(twin, stop, reference)
