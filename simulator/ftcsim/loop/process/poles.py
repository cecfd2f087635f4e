"""The poles of the sampled closed loop, with PID laws and no limits.

One sample of the whole loop is a linear map of its state, and the poles are that matrix's eigenvalues. To
build the matrix, each signal is written as a row of coefficients over the state, so that the loop's own
equations can be applied to rows as they would be to numbers.
"""

from typing import NamedTuple

import numpy as np

from ftcsim.jit.kernels import Array
from ftcsim.loop.process.linear import LOAD, Sampled

SECTIONS = 12  # of the second order, that stand in for a long dead time


class _Section(NamedTuple):
    """An all-pass filter that is part of the dead time of one valve."""

    source: int
    denominator: tuple[float, ...]  # after its leading 1
    tap_column: int | None  # the input of the plant that takes its output, if any does


def closed_loop_poles(plant: Sampled, laws: Array) -> Array:
    """Return the sizes of the poles, given each loop's `LAW`. The loop is unstable if one is above 1."""
    plant = _with_delays_as_states(plant)
    order = len(plant.transition)
    loops = len(laws)
    kp, ki, kd, decay = (
        laws[key][:, None] for key in ("proportional", "integral", "derivative", "derivative_decay")
    )
    # The state is the plant's, then each loop's last command, integral, derivative and last reading.
    rows = np.eye(order + 4 * loops)
    states = rows[:order]
    command, integral, derivative, previous = np.split(rows[order:], 4)

    reading = plant.output[:loops] @ states + plant.direct[:loops, 1:] @ command
    integral = np.where(ki != 0, integral, 0.0) - ki * reading  # an unused one would add a pole at 1
    derivative = decay * derivative - kd * (reading - previous)
    command = integral + derivative - kp * reading
    next_states = plant.transition @ states + plant.gains[:, 1:] @ command
    return np.abs(np.linalg.eigvals(np.vstack([next_states, command, integral, derivative, reading])))


def _with_delays_as_states(plant: Sampled) -> Sampled:
    """Return the same plant with no taps. Its states are the old, the sections', and each tap's last value.

    A direct path from a tap takes that last value, since a reading is one sample late.
    """
    order = len(plant.transition)
    sources = plant.sources
    sections = _delay_lines(plant)
    size = order + sum(len(each.denominator) for each in sections) + len(plant.taps)

    rows = np.eye(size + sources)  # over the states, and then the sources
    next_states = np.zeros((size, size + sources))
    inputs = np.zeros((plant.gains.shape[1], size + sources))
    inputs[:sources] = rows[size:]
    line_ends = rows[size:].copy()  # each source, as delayed so far
    first = order
    for section in sections:  # each in the transposed direct form
        denominator = section.denominator
        numerator = [*reversed(denominator), 1.0]
        entering = line_ends[section.source].copy()
        leaving = numerator[0] * entering + rows[first]
        for index, coefficient in enumerate(denominator):
            next_states[first + index] = numerator[index + 1] * entering - coefficient * leaving
            if index + 1 < len(denominator):
                next_states[first + index] += rows[first + index + 1]
        line_ends[section.source] = leaving
        if section.tap_column is not None:
            inputs[section.tap_column] = leaving
        first += len(denominator)

    next_states[:order] = plant.transition @ rows[:order] + plant.gains @ inputs
    next_states[first:] = inputs[sources:]
    output = plant.output @ rows[:order, :size] + plant.direct[:, sources:] @ rows[first:size, :size]
    return Sampled(
        transition=next_states[:, :size],
        gains=next_states[:, size:],
        output=output,
        direct=plant.direct[:, :sources],
        poles=plant.poles,
        sample_time=plant.sample_time,
    )


def _delay_lines(plant: Sampled) -> list[_Section]:
    """Return one line of sections for each valve, along which its taps lie. The load is in no loop."""
    sections = []
    delay_so_far = [0] * plant.sources
    for column, tap in enumerate(plant.taps, plant.sources):
        if tap.source != LOAD:
            *leading, last = _all_pass(tap.delay - delay_so_far[tap.source])
            sections += [_Section(tap.source, each, None) for each in leading]
            sections.append(_Section(tap.source, last, column))
            delay_so_far[tap.source] = tap.delay
    return sections


def _all_pass(samples: int) -> list[tuple[float, ...]]:
    """Return the denominators of sections with this delay: exact if it is short, and otherwise Thiran's."""
    if samples <= 2 * SECTIONS:
        return [(0.0,)] * samples
    delay = samples / SECTIONS
    first = -2 * (delay - 2) / (delay + 1)
    second = (delay - 1) * (delay - 2) / ((delay + 1) * (delay + 2))
    return [(first, second)] * SECTIONS
