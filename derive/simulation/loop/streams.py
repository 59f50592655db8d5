"""Streams of random numbers, inside the event loop.

Each queue has a stream of its own for each purpose. So with one seed, its n-th customer brings the
same work at any load and under any design. A stream is SplitMix64, whose whole state is a counter:
the loop can hold thousands, which it could not with NumPy's generators.
"""

from math import cos, exp, log, pi, sqrt

import numpy as np

from derive.model.traffic import Floats
from derive.simulation.loop.records import STREAM, STREAMS, Records, RecordView

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31), np.uint64(12)

_LAYERS = 256
_LAYER_BITS = np.uint64(_LAYERS - 1)
_TAIL = 7.69711747013104972
"""Where the ziggurat's tail must start, for its last layer to end at the top of exp(−x)."""


def _layer_widths() -> Floats:
    """Of rectangles with equal areas that cover exp(−x). The lowest also stands for the tail."""
    area = (_TAIL + 1) * exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-log(exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()


def seeded(seed: int, replication: int, queues: int) -> Records:
    """The streams of one replication."""
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[replication]))
    return random.integers(2**64, size=(queues, STREAMS), dtype=np.uint64).view(STREAM)


def mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> _SHIFTS[0])) * _MIXERS[0]
    bits = (bits ^ (bits >> _SHIFTS[1])) * _MIXERS[1]
    return bits ^ (bits >> _SHIFTS[2])


def fraction(bits: np.uint64) -> float:
    """The leading 52 bits, as a number strictly between 0 and 1."""
    return (float(np.int64(bits >> _SHIFTS[3])) + 0.5) * 2.0**-52


def uniform(stream: RecordView) -> float:
    stream.counter += _STEP
    return fraction(mix(stream.counter))


def skip(stream: RecordView, count: int) -> None:
    stream.counter += _STEP * np.uint64(count)


def exponential(stream: RecordView) -> float:
    """By Marsaglia and Tsang's ziggurat, which 98 times in 100 needs no logarithm."""
    stream.counter += _STEP
    bits = mix(stream.counter)
    layer = np.int64(bits & _LAYER_BITS)
    value = fraction(bits) * _WIDTHS[layer]
    return value if value < _WIDTHS[layer + 1] else exponential_at_edge(bits, layer, value)


def exponential_at_edge(bits: np.uint64, layer: np.int64, value: float) -> float:
    """Further numbers are made of the same bits, so that the stream moves on by just one."""
    bits = mix(bits + _STEP)
    if layer == 0:
        return _TAIL - log(fraction(bits))
    low, high = exp(-_WIDTHS[layer]), exp(-_WIDTHS[layer + 1])
    if low + (high - low) * fraction(bits) < exp(-value):
        return value
    return -log(fraction(mix(bits + _STEP)))


def normal(stream: RecordView) -> float:
    """By Box and Muller's method."""
    return sqrt(2 * exponential(stream)) * cos(pi * uniform(stream))


def gamma(stream: RecordView, shape: float) -> float:
    """By Marsaglia and Tsang's method. Below a shape of 1, Γ(a) = Γ(a + 1)·U^(1/a)."""
    factor = 1.0
    if shape < 1:
        factor = exp(-exponential(stream) / shape)
        shape += 1
    d = shape - 1 / 3
    while True:
        z = normal(stream)
        root = 1 + z / sqrt(9 * d)
        v, square, u = root * root * root, z * z, uniform(stream)
        if v > 0 and (
            u < 1 - 0.0331 * square * square or log(u) < square / 2 + d * (1 - v + log(v))
        ):
            return factor * d * v
