"""A run's trace with the states of its units, for a spreadsheet or a notebook."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ftcsim.results.run import RunFindings, Stretch

FIRST_READING = "sensor.A"  # which every controller has
TIME_ROUNDING = 1e-11  # relative: a trace's times are rounded, and an event's are not


def as_arrays(run: RunFindings) -> dict[str, NDArray[np.float64]]:
    """Return the signals, and then three flags for each unit that has a lane. A flag is 1 or 0."""
    arrays = {name: np.array(column, float) for name, column in run["trace"].items()}
    for unit, lane in run["lanes"].items():
        flags = {
            "active": [stretch["state"] == "active" for stretch in lane],
            "isolated": [stretch["state"] in ("isolated", "bypassed") for stretch in lane],
            "faulty": [stretch["faulty"] for stretch in lane],
        }
        stretches = _stretches_at(run["trace"]["time_s"], lane)
        for name, flag in flags.items():
            arrays[f"{unit} {name}"] = np.array(flag, float)[stretches]
    return arrays


def as_rows(run: RunFindings) -> Iterator[Sequence[object]]:
    """Yield the rows of trace.csv, header first: the signals, the units' states, and the readings."""
    names = list(run["trace"])
    # The readings were added last, and stand last, so that no column has moved for those who count columns.
    first_reading = names.index(FIRST_READING) if FIRST_READING in names else len(names)
    columns: dict[str, Sequence[object]] = {name: run["trace"][name] for name in names[:first_reading]}
    for unit, lane in run["lanes"].items():
        states = [f"{each['state']} faulty" if each["faulty"] else each["state"] for each in lane]
        columns[f"{unit} state"] = [states[index] for index in _stretches_at(run["trace"]["time_s"], lane)]
    columns |= {name: run["trace"][name] for name in names[first_reading:]}
    yield list(columns)
    yield from zip(*columns.values(), strict=True)


def _stretches_at(times_s: Sequence[float | None], lane: list[Stretch]) -> NDArray[np.intp]:
    """Return which of a lane's stretches holds each time."""
    starts_s = np.array([stretch["from_s"] for stretch in lane]) * (1 - TIME_ROUNDING)
    return np.searchsorted(starts_s, np.array(times_s, float), side="right") - 1
