"""Random numbers in kernels: SplitMix64 (Steele, Lea and Flood), started afresh for each trial.

Its state is one counter, which each draw advances by a fixed odd step and then scrambles. So a stream costs
almost nothing to start or to copy, and every trial can have its own.
"""

import math

import numpy as np

from ftcsim.jit.kernels import Array, Record, inline, kernel, rare, record

STREAM = record(state=np.uint64)

COUNTER_STEP = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)

LAYERS = 256  # of the ziggurat
TAIL = 7.69711747013105  # where its tail begins: the one value for which the layers end at the curve's top


def _ziggurat_edges() -> Array:
    """Return the widths of the layers of equal area that cover exp(-x), from the bottom up, and then 0.

    The lowest layer is wider than the curve, by as much as stands for the tail.
    """
    area = (TAIL + 1) * math.exp(-TAIL)
    edges = [TAIL + 1, TAIL]
    while len(edges) < LAYERS:
        width = edges[-1]
        top = math.exp(-width) + area / width
        edges.append(-math.log(top))
    return np.array([*edges, 0.0])


EDGES = _ziggurat_edges()


@inline
def _scramble(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * FIRST_MULTIPLIER
    word = (word ^ (word >> np.uint64(27))) * SECOND_MULTIPLIER
    return word ^ (word >> np.uint64(31))


@inline
def start(stream: Record, key: int, number: int) -> None:
    """Set a stream to the beginning of trial `number`. The key is from `streams.stream_key`."""
    trial_word = _scramble(np.uint64(number) * COUNTER_STEP + COUNTER_STEP)
    stream.state = _scramble(np.uint64(key) ^ trial_word)


@inline
def _next_word(stream: Record) -> np.uint64:
    stream.state += COUNTER_STEP
    return _scramble(stream.state)


@inline
def whole(stream: Record) -> int:
    """Draw a whole number of 53 bits, which a float can hold exactly."""
    return np.int64(_next_word(stream) >> np.uint64(11))  # type: ignore[return-value]


@inline
def _as_fraction(bits: int | np.int64) -> float:
    """Return the middle of one of the 2^52 equal parts of the interval from 0 to 1."""
    return (bits + 0.5) * 2.0**-52


@inline
def uniform(stream: Record) -> float:
    """Draw evenly from between 0 and 1. Neither end is ever drawn, so a logarithm is safe."""
    return _as_fraction(whole(stream) >> 1)


@inline
def below(stream: Record, count: int) -> int:
    """Draw one of the whole numbers from 0 to `count` - 1."""
    return int(uniform(stream) * count)


@inline
def exponential(stream: Record) -> float:
    """Draw from the exponential distribution with mean 1, by Marsaglia and Tsang's ziggurat.

    One word picks a layer and a point along it. In 98 draws of 100 the point is short of the edge of the
    layer above, and so lies under the curve. Only the others need a logarithm.
    """
    word = _next_word(stream)
    layer = np.int64(word & np.uint64(LAYERS - 1))
    value = _as_fraction(np.int64(word >> np.uint64(12))) * EDGES[layer]
    if value < EDGES[layer + 1]:
        return value
    return _exponential_near_edge(stream, layer, value)


@rare
def _exponential_near_edge(stream: Record, layer: np.int64, value: float) -> float:
    """Finish a draw whose point lies in the tail, or where the curve cuts through its layer."""
    if layer == 0:
        return TAIL - math.log(uniform(stream))
    bottom = math.exp(-EDGES[layer])
    top = math.exp(-EDGES[layer + 1])
    height = bottom + (top - bottom) * uniform(stream)
    if height < math.exp(-value):
        return value
    return -math.log(uniform(stream))  # the point is rejected, and any exact draw may take its place


@kernel
def normal(stream: Record) -> float:
    """Draw from the standard normal distribution, by Box and Muller's method."""
    radius = math.sqrt(2 * exponential(stream))
    angle = 2 * math.pi * uniform(stream)
    return radius * math.cos(angle)
