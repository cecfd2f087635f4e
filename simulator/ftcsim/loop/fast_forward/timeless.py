"""Shortcut: a state of rest is known again at another time, and in another mission.

Two loops that rest alike still differ in their clocks, and in what the judge has noted of their past. None
of that bears on what a demand will do. With it all set to fixed values, the bytes of a simulation and of its
twin are a *timeless state*, which can be a key, and can be put into any other pair. Most of it is as it was
at the start, so only the words that differ from that are kept, each with its place.
"""

import numpy as np

from ftcsim.jit.kernels import Array, blank
from ftcsim.loop.state import FAULT, NEVER

LONG_AGO = -(2**40)  # a sample, since which any drift has run its course
WORD = 8  # bytes

DATED = {  # the fields that are set to fixed values
    ("now",): 0,
    ("component",): 0,
    ("faults_due",): 0,
    ("inputs_moved_at",): LONG_AGO,
    ("log",): 0,
    ("signals", "stream"): 0,
    ("faults", "at"): LONG_AGO,
    ("faults", "onset"): LONG_AGO,
    ("faults", "acted_at"): -NEVER,
    ("findings", "struck_at"): 0,
    ("findings", "is_found"): 0,
    ("findings", "latency"): 0,
    ("findings", "method"): 0,
    ("judge", "origin"): 0,
    ("judge", "peak_deviation"): 0,
    ("judge", "peaked_at"): 0,
    ("judge", "last_event_at"): 0,
    ("judge", "was_struck"): 0,
    ("judge", "was_masked"): 0,
    ("judge", "wrong_blames"): 0,
    ("judge", "false_alarms"): 0,
    ("judge", "wrong_blames_by_detector"): 0,
    ("judge", "false_alarms_by_detector"): 0,
    ("takeover",): 0,
    ("timers", "returned_at"): LONG_AGO,
}


class TimelessStates:
    """Takes timeless states from one pair of simulations, and puts them into it."""

    def __init__(self, playing: tuple[Array, Array], rested: tuple[Array, Array]) -> None:
        """Each has the arrays of a simulation and its twin: as they are played, and as they last settled."""
        self._playing = [array.view(np.uint8) for array in playing]
        self._rested_words = [array.view(np.uint64) for array in rested]
        self._rested = [array.view(np.uint8) for array in rested]
        self._fault_counts = [array["fault_count"] for array in rested]
        self._rested_at = rested[0]["now"]
        self._taken: tuple[int, bytes] | None = None  # the last state, and the sample at which it settled
        flags, fixed = blank(playing[0].dtype), blank(playing[0].dtype)
        for path, value in DATED.items():
            _set_every_bit(_field(flags, path))
            _field(fixed, path)[...] = value
        self._is_dated = flags.view(np.uint8) != 0
        self._undated_bits = ~flags.view(np.uint64)
        self._fixed = fixed.view(np.uint64)
        assert fixed.dtype.fields
        self._first_fault = fixed.dtype.fields["faults"][1] // WORD
        self._past_faults = self._first_fault + fixed["faults"].nbytes // WORD
        self._start = self._words()

    def take(self) -> bytes:
        """Return the state in which the pair last settled."""
        rested_at = int(self._rested_at[0])
        if self._taken is None or self._taken[0] != rested_at:
            self._taken = rested_at, self._as_bytes()
        return self._taken[1]

    def forget(self) -> None:
        """Call this after the pair has been put back to another moment."""
        self._taken = None

    def _as_bytes(self) -> bytes:
        words = self._words()
        places = (words != self._start).nonzero()[0]
        return places.astype(np.uint64).tobytes() + words[places].tobytes()

    def _words(self) -> Array:
        """Return the whole of both kept states, with fixed dates, and without the faults that are gone."""
        halves = []
        for rested, fault_count in zip(self._rested_words, self._fault_counts, strict=True):
            words = rested & self._undated_bits | self._fixed
            first_gone = self._first_fault + fault_count.item() * FAULT.itemsize // WORD
            words[first_gone : self._past_faults] = 0
            halves.append(words)
        return np.concatenate(halves)

    def put(self, state: bytes, keeps_time: bool) -> None:
        """Let the pair rest in a state: at its own time and with its own past, or else at time 0."""
        self.forget()
        places, changed = np.frombuffer(state, np.uint64).reshape(2, -1)
        words = self._start.copy()
        words[places] = changed
        halves = words.view(np.uint8).reshape(2, -1)
        replaced = ~self._is_dated if keeps_time else True
        for half, playing, rested in zip(halves, self._playing, self._rested, strict=True):
            np.copyto(playing, half, where=replaced)
            np.copyto(rested, half, where=replaced)


def _field(array: Array, path: tuple[str, ...]) -> Array:
    for name in path:
        array = array[name]
    return array


def _set_every_bit(field: Array) -> None:
    if field.dtype.names:
        for name in field.dtype.names:
            _set_every_bit(field[name])
    else:
        field.view(f"i{field.dtype.itemsize}")[...] = -1
