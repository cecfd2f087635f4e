"""The samples that the browser gets. A long run is thinned, in a way that loses no peak and no event."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

Column = NDArray[np.float64]

LARGEST_SHOWN = 1e100  # A run that diverges would overflow the arithmetic of the plots.


class Samples(TypedDict):
    """Some samples of a run, in order."""

    columns: dict[str, list[float | None]]
    """Of the trace. None stands for a value that is not finite."""
    dissent: dict[str, list[bool]]
    """Whether each unit stands apart in a vote, or votes to trip."""


def thinned(
    columns: Mapping[str, Column],
    dissent: Mapping[str, NDArray[np.bool_]],
    event_times_s: Iterable[float],
    stretches: int,
    near_events: int,
) -> Samples:
    """Return the samples that matter, out of a run that is cut into so many equal `stretches`.

    They are the ends of each stretch, the samples at which any column is lowest or highest in it, and those
    that are no further than `near_events` samples from an event.
    """
    times = columns["time_s"]
    count = len(times)
    table = np.nan_to_num(np.column_stack([*columns.values(), *dissent.values()]), nan=-np.inf)
    is_kept = np.zeros(count, bool)
    for first, after in pairwise(np.unique(np.linspace(0, count, stretches + 1).astype(int))):
        stretch = table[first:after]
        is_kept[[first, after - 1]] = True
        is_kept[first + stretch.argmin(axis=0)] = True
        is_kept[first + stretch.argmax(axis=0)] = True
    for time_s in event_times_s:
        sample = int(np.searchsorted(times, time_s * (1 - 1e-11)))
        is_kept[max(sample - near_events, 0) : sample + near_events + 1] = True
    return Samples(
        columns={name: _as_list(column[is_kept]) for name, column in columns.items()},
        dissent={name: flag[is_kept].tolist() for name, flag in dissent.items()},
    )


def _as_list(column: Column) -> list[float | None]:
    values = column.clip(-LARGEST_SHOWN, LARGEST_SHOWN).astype(object)
    values[~np.isfinite(column)] = None
    return values.tolist()
