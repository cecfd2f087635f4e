"""A test that an FMU's instances do not affect each other.

A faulty loop is judged beside its fault-free twin, so every run has at least two. Private copies of the
libraries keep most FMUs apart, but not one whose state lies in a file, or in a library of the system's.
"""

from functools import lru_cache

import numpy as np

from ftcsim.errors import InputError
from ftcsim.jit.kernels import Array
from ftcsim.loop.fmu.instance import Instance, Wiring

LONGEST_TEST = 4096  # samples
SAME = 1e-9  # relative. A solver with threads may add in another order


@lru_cache(maxsize=16)  # a replay or a sweep reads its scenario again
def check_independence(
    wiring: Wiring, inputs: tuple[float, ...], other_inputs: tuple[float, ...], samples: int
) -> None:
    """Refuse an FMU whose responses to two sets of inputs change when two instances take them in turns."""
    strides = [2**power for power in range(min(samples, LONGEST_TEST).bit_length())]
    one = Instance(wiring)
    alone = []
    for given in (inputs, other_inputs):
        one.restart()
        alone.append([one.advance(given, stride) for stride in strides])

    other = Instance(wiring)
    one.restart()
    other.restart()
    in_turns = [(one.advance(inputs, stride), other.advance(other_inputs, stride)) for stride in strides]

    expected: Array = np.array(alone).swapaxes(0, 1)
    scale = np.abs(expected[np.isfinite(expected)]).max(initial=0.0)
    if not np.allclose(in_turns, expected, rtol=0, atol=SAME * scale, equal_nan=True):
        raise InputError(
            f"'{wiring.archive.name}' gives other outputs when a second instance runs beside it, and each "
            "run needs several. They share memory, or it draws random numbers; export it for many instances "
            "in one process, with a fixed seed"
        )
