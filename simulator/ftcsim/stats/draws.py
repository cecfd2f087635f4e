"""Random numbers in kernels: SplitMix64 (Steele, Lea and Flood), started afresh for each trial."""

import math

import numpy as np

from ftcsim.jit.kernels import Array, Record, inline, kernel, rare, record

STREAM = record(state=np.uint64)

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MIX = np.uint64(0x94D049BB133111EB)

LAYERS, TAIL = 256, 7.69711747013105


def _ziggurat_edges() -> Array:
    """The widths of layers of equal area that cover exp(-x). The lowest stands for the tail too."""
    area, edges = (TAIL + 1) * math.exp(-TAIL), [TAIL + 1, TAIL]
    while len(edges) < LAYERS:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


EDGES = _ziggurat_edges()


@inline
def _mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * FIRST_MIX
    word = (word ^ (word >> np.uint64(27))) * SECOND_MIX
    return word ^ (word >> np.uint64(31))


@inline
def start(stream: Record, key: int, number: int) -> None:
    stream.state = _mix(np.uint64(key) ^ _mix(np.uint64(number) * GOLDEN + GOLDEN))


@inline
def _next(stream: Record) -> np.uint64:
    stream.state += GOLDEN
    return _mix(stream.state)


@inline
def whole(stream: Record) -> int:
    """53 random bits."""
    return np.int64(_next(stream) >> np.uint64(11))  # type: ignore[return-value]


@inline
def uniform(stream: Record) -> float:
    """Never 0 or 1."""
    return ((whole(stream) >> 1) + 0.5) * 2.0**-52


@inline
def below(stream: Record, count: int) -> int:
    return int(uniform(stream) * count)


@inline
def exponential(stream: Record) -> float:
    """By Marsaglia and Tsang's ziggurat: 98 draws in 100 fall inside a layer, and need no logarithm."""
    word = _next(stream)
    layer = np.int64(word & np.uint64(LAYERS - 1))
    value = (np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52 * EDGES[layer]
    return value if value < EDGES[layer + 1] else _beyond_layer(stream, layer, value)


@rare
def _beyond_layer(stream: Record, layer: np.int64, value: float) -> float:
    if layer == 0:
        return TAIL - math.log(uniform(stream))
    bottom, top = math.exp(-EDGES[layer]), math.exp(-EDGES[layer + 1])
    is_under_curve = bottom + (top - bottom) * uniform(stream) < math.exp(-value)
    return value if is_under_curve else -math.log(uniform(stream))


@kernel
def normal(stream: Record) -> float:
    return math.sqrt(2 * exponential(stream)) * math.cos(2 * math.pi * uniform(stream))
