"""A scipy or python-control system as the keys of [plant].

Neither library is imported. A system is known by its attributes.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ftcsim.errors import InputError

ROUND_OFF = 1e-13

TransferKeys = dict[str, list[float]]  # a numerator and a denominator
Matrix = list[list[TransferKeys]]  # a row for each output, and a column for each input


def plant_table(system: Any, loops: Sequence[Mapping[str, Any]] = ()) -> Any:
    """Return the keys of [plant] for a system. Anything but a system is returned as it is.

    Its inputs are the loops' valves and then perhaps the load, and its outputs are their processes. They are
    matched by name if the system has those labels, and otherwise in order.
    """
    if not (hasattr(system, "to_tf") and hasattr(system, "dt")):
        return system
    if hasattr(system, "omega"):
        raise InputError("plant: is a frequency response; fit a transfer function to it")
    if system.dt:
        raise InputError("plant: is in discrete time; give the continuous plant")
    matrix = _transfer_matrix(system)
    input_count = len(matrix[0])
    every_loop = loops or [{}]  # with no [[loops]] there is one, whose signals have no names
    valves = [str(loop.get("valve")) for loop in every_loop]
    processes = [str(loop.get("process")) for loop in every_loop]
    if input_count not in (len(valves), len(valves) + 1) or len(matrix) != len(processes):
        raise InputError(
            f"plant: has {input_count} inputs and {len(matrix)} outputs; give a valve and a process for each "
            "of [[loops]], and at most one more input, the load"
        )
    inputs = _matched(getattr(system, "input_labels", ()), [*valves, "load"][:input_count])
    if not loops:
        return _single_loop(dict(zip(inputs, matrix[0], strict=True)), valve=valves[0])
    outputs = _matched(getattr(system, "output_labels", ()), processes)
    paths = [
        {"from": source, "to": output, **transfer}
        for output, row in zip(outputs, matrix, strict=True)
        for source, transfer in zip(inputs, row, strict=True)
        if any(transfer["numerator"])
    ]
    return {"paths": paths}


def _single_loop(from_input: Mapping[str, TransferKeys], valve: str) -> dict[str, Any]:
    """A single loop's load path is subtracted, whereas a system's inputs add up."""
    keys: dict[str, Any] = dict(from_input[valve])
    if load := from_input.get("load"):
        keys["load"] = load | {"numerator": [-coefficient for coefficient in load["numerator"]]}
    return keys


def _matched(labels: Sequence[str], names: list[str]) -> list[str]:
    """Return the names in the system's order, which is theirs unless its labels are just these names."""
    if sorted(labels) == sorted(names):
        return list(labels)
    if any(label in names and names.index(label) != place for place, label in enumerate(labels)):
        wanted = ", ".join(names)
        raise InputError(f"plant: of its labels {', '.join(labels)}, only some are among {wanted}; match all")
    return names


def _transfer_matrix(system: Any) -> Matrix:
    if hasattr(system, "A"):  # a state space, of either library
        inputs = range(np.shape(system.B)[1])
        return [[_of_state_space(system, row, column) for column in inputs] for row in range(len(system.C))]
    if hasattr(system, "issiso"):  # a transfer function of python-control
        return [
            [_keys(*pair) for pair in zip(numerators, denominators, strict=True)]
            for numerators, denominators in zip(system.num, system.den, strict=True)
        ]
    with warnings.catch_warnings(action="ignore"):
        function = system.to_tf()  # scipy's has one input
    return [[_keys(numerator, function.den)] for numerator in np.atleast_2d(function.num)]


def _keys(numerator: Any, denominator: Any) -> TransferKeys:
    return {"numerator": list(map(float, numerator)), "denominator": list(map(float, denominator))}


def _of_state_space(system: Any, row: int, column: int) -> TransferKeys:
    """Return the transfer function from one input to one output.

    As a series it is D + CB/s + CAB/s² + ..., so its numerator is that series times the denominator. A
    coefficient that is 0 stays exactly 0 this way, and the plant gains no zero from round-off.
    """
    dynamics = np.array(system.A, float)
    denominator = np.atleast_1d(np.poly(np.linalg.eigvals(dynamics)).real)
    series = [np.array(system.D)[row, column]]
    state = np.array(system.B, float)[:, column]
    for _ in range(len(dynamics)):
        series.append(np.array(system.C)[row] @ state)
        state = dynamics @ state
    numerator = np.convolve(denominator, series)[: len(series)]
    size_of_terms = np.convolve(np.abs(denominator), np.abs(series))[: len(series)]
    return _keys(np.where(np.abs(numerator) > ROUND_OFF * size_of_terms, numerator, 0.0), denominator)
