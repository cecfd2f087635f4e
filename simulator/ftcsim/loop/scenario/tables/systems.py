"""A scipy or python-control system as the keys of [plant]."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ftcsim.errors import InputError


def plant_table(system: Any, loops: Sequence[Mapping[str, Any]] = ()) -> Any:
    """Anything but a system is left as it is.

    Inputs are the loops' valves and then the load, and outputs their processes: by name, or else in order.
    """
    if not (hasattr(system, "to_tf") and hasattr(system, "dt")):
        return system
    if hasattr(system, "omega"):
        raise InputError("plant: is a frequency response; fit a transfer function to it")
    if system.dt:
        raise InputError("plant: is in discrete time; give the continuous plant")
    rows = _transfers(system)
    valves, processes = ([str(loop.get(key)) for loop in loops or [{}]] for key in ("valve", "process"))
    if len(rows[0]) - len(valves) not in (0, 1) or len(rows) != len(processes):
        raise InputError(
            f"plant: has {len(rows[0])} inputs and {len(rows)} outputs; give a valve and a process for each "
            "of [[loops]], and at most one more input, the load"
        )
    sources = _named(getattr(system, "input_labels", ()), [*valves, "load"][: len(rows[0])])
    if not loops:
        valve, *load = (rows[0][sources.index(each)] for each in (*valves, "load")[: len(sources)])
        own = {"load": load[0] | {"numerator": [-each for each in load[0]["numerator"]]}} if load else {}
        return valve | own
    ends = _named(getattr(system, "output_labels", ()), processes)
    paths = [
        {"from": source, "to": end, **path}
        for end, row in zip(ends, rows, strict=True)
        for source, path in zip(sources, row, strict=True)
        if any(path["numerator"])
    ]
    return {"paths": paths}


def _named(labels: Sequence[str], names: list[str]) -> list[str]:
    if sorted(labels) == sorted(names):
        return list(labels)
    if any(label in names and names.index(label) != at for at, label in enumerate(labels)):
        wanted = ", ".join(names)
        raise InputError(f"plant: of its labels {', '.join(labels)}, only some are among {wanted}; match all")
    return names


def _transfers(system: Any) -> list[list[dict[str, list[float]]]]:
    """For each output, from each input."""
    if hasattr(system, "A"):
        inputs = range(np.shape(system.B)[1])
        pairs = [[_of_state_space(system, row, column) for column in inputs] for row in range(len(system.C))]
    elif hasattr(system, "issiso"):
        pairs = [list(zip(*row, strict=True)) for row in zip(system.num, system.den, strict=True)]
    else:
        with warnings.catch_warnings(action="ignore"):
            function = system.to_tf()
        pairs = [[(row, function.den)] for row in np.atleast_2d(function.num)]
    return [
        [{"numerator": list(map(float, top)), "denominator": list(map(float, bottom))} for top, bottom in row]
        for row in pairs
    ]


def _of_state_space(system: Any, row: int, column: int) -> tuple[Any, Any]:
    """The numerator follows from the impulse response's series, which keeps its exact zeros."""
    dynamics, moved = np.array(system.A, float), np.array(system.B, float)[:, column]
    denominator, series = (
        np.atleast_1d(np.poly(np.linalg.eigvals(dynamics)).real),
        [np.array(system.D)[row, column]],
    )
    for _ in dynamics:
        series.append(np.array(system.C)[row] @ moved)
        moved = dynamics @ moved
    numerator, size = (
        np.convolve(*each)[: len(series)]
        for each in ((denominator, series), (np.abs(denominator), np.abs(series)))
    )
    return np.where(np.abs(numerator) > 1e-13 * size, numerator, 0.0), denominator
