"""Random numbers in kernels: SplitMix64 (Steele, Lea and Flood), started afresh for each trial."""

import math

import numpy as np

from ftcsim.compute.jit import Record, inline, kernel, record

STREAM = record(state=np.uint64)

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MIX = np.uint64(0x94D049BB133111EB)


@inline
def _mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * FIRST_MIX
    word = (word ^ (word >> np.uint64(27))) * SECOND_MIX
    return word ^ (word >> np.uint64(31))


@inline
def start(stream: Record, key: int, number: int) -> None:
    stream.state = _mix(np.uint64(key) ^ _mix(np.uint64(number) * GOLDEN + GOLDEN))


@inline
def whole(stream: Record) -> int:
    """53 random bits."""
    stream.state += GOLDEN
    return np.int64(_mix(stream.state) >> np.uint64(11))  # type: ignore[return-value]


@inline
def uniform(stream: Record) -> float:
    """Never 0 or 1."""
    return ((whole(stream) >> 1) + 0.5) * 2.0**-52


@inline
def below(stream: Record, count: int) -> int:
    return int(uniform(stream) * count)


@inline
def exponential(stream: Record) -> float:
    return -math.log(uniform(stream))


@kernel
def normal(stream: Record) -> float:
    return math.sqrt(2 * exponential(stream)) * math.cos(2 * math.pi * uniform(stream))
