"""Random numbers, and draws from the model's distributions.

Each queue has a stream of its own for each purpose. So with one seed, its n-th customer brings the
same work at any load and under any design. A stream is SplitMix64, whose whole state is a counter:
the loop can hold thousands, which it could not with NumPy's generators.
"""

from itertools import accumulate
from math import cos, exp, expm1, floor, inf, log, log1p, pi, sqrt

import numpy as np
from numpy.typing import NDArray

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.simulation.lattice import in_ticks
from derive.simulation.records import Floats, Records, Sampler

CONSTANT, EXPONENTIAL, SUM = range(3)
"""The kinds of a time. The first two are short cuts for the commonest."""

DISCRETE, GAMMA, UNIFORM, TRIANGULAR, NORMAL, LOGNORMAL = range(6)
WEIBULL, PARETO, HYPEREXPONENTIAL, COXIAN, GEOMETRIC = range(6, 11)

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIXER, _SECOND_MIXER = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31), np.uint64(12)

Streams = NDArray[np.uint64]


def seeded(seed: int, replication: int, count: int) -> Streams:
    """The streams of one replication."""
    return np.random.default_rng([replication, seed]).integers(2**64, size=count, dtype=np.uint64)


def term(part: Distribution, ticks: int) -> tuple[int, list[float]]:
    """The kind of a term, and the parameters that `draw_term` reads."""
    match part:
        case known.Discrete():
            values = [in_ticks(value, ticks) for value in part.atoms]
            return DISCRETE, [*accumulate(part.chances.values()), *values]
        case known.Gamma(mean, scv):
            return GAMMA, [mean * scv * ticks, 1 / scv]
        case known.Uniform(low, high):
            return UNIFORM, [low * ticks, (high - low) * ticks]
        case known.Triangular(low, mode, high):
            return TRIANGULAR, [low * ticks, (high - low) * ticks, (mode - low) / (high - low)]
        case known.Normal(location, sd):
            return NORMAL, [location * ticks, sd * ticks]
        case known.Lognormal(mean, scv):
            return LOGNORMAL, [mean * ticks, sqrt(log1p(scv))]
        case known.Weibull():
            return WEIBULL, [part.characteristic * ticks, part.shape]
        case known.Pareto(low, shape):
            return PARETO, [low * ticks, shape, 1.0]
        case known.BoundedPareto(low, high, shape):
            return PARETO, [low * ticks, shape, -expm1(shape * log(low / high))]
        case known.Hyperexponential():
            (chance, short), (_, long) = part.branches
            return HYPEREXPONENTIAL, [short * ticks, long * ticks, chance]
        case known.Coxian(rates, exits):
            phases = zip(rates, exits, strict=True)
            return COXIAN, [x for rate, chance in phases for x in (ticks / rate, chance)]
        case known.Geometric(size):
            return GEOMETRIC, [log1p(-1 / size) if size > 1 else -inf, 0.0]
    raise TypeError(f"{part} cannot be sampled")


def uniform(streams: Streams, stream: int) -> float:
    """Strictly between 0 and 1."""
    bits = streams[stream] + _STEP
    streams[stream] = bits
    bits = (bits ^ (bits >> _SHIFTS[0])) * _FIRST_MIXER
    bits = (bits ^ (bits >> _SHIFTS[1])) * _SECOND_MIXER
    bits ^= bits >> _SHIFTS[2]
    return (float(np.int64(bits >> _SHIFTS[3])) + 0.5) * 2.0**-52


def skip(streams: Streams, stream: int, count: int) -> None:
    streams[stream] += _STEP * np.uint64(count)


def exponential(streams: Streams, stream: int) -> float:
    return -log(uniform(streams, stream))


def normal(streams: Streams, stream: int) -> float:
    """By Box and Muller's method."""
    return sqrt(2 * exponential(streams, stream)) * cos(pi * uniform(streams, stream))


def gamma(streams: Streams, stream: int, shape: float) -> float:
    """By Marsaglia and Tsang's method. Below a shape of 1, Γ(a) = Γ(a + 1)·U^(1/a)."""
    factor = 1.0
    if shape < 1:
        factor = exp(-exponential(streams, stream) / shape)
        shape += 1
    d = shape - 1 / 3
    while True:
        z = normal(streams, stream)
        v = (1 + z / sqrt(9 * d)) ** 3
        u = uniform(streams, stream)
        if v > 0 and (u < 1 - 0.0331 * z**4 or log(u) < z * z / 2 + d * (1 - v + log(v))):
            return factor * d * v


def draw_term(term: Records, parameters: Floats, streams: Streams, stream: int) -> float:
    kind, at = term.kind, term.first
    a, b = parameters[at], parameters[at + 1]
    if kind == GAMMA:
        return a * gamma(streams, stream, b)
    if kind == LOGNORMAL:
        return a * exp(b * (normal(streams, stream) - b / 2))
    if kind == NORMAL:
        value = -1.0
        while value < 0:
            value = a + b * normal(streams, stream)
        return value
    u = uniform(streams, stream)
    if kind == DISCRETE:  # the cumulative chances, and then the values
        count = (term.last - at) // 2
        low, high = at, at + count - 1
        while low < high:
            middle = (low + high) // 2
            if parameters[middle] < u:
                low = middle + 1
            else:
                high = middle
        return parameters[low + count]
    if kind == UNIFORM:
        return a + b * u
    if kind == TRIANGULAR:
        peak = parameters[at + 2]
        return a + b * (sqrt(u * peak) if u < peak else 1 - sqrt((1 - u) * (1 - peak)))
    if kind == WEIBULL:
        return a * exp(log(-log(u)) / b)
    if kind == PARETO:  # the third parameter is the unbounded law's chance to lie below `high`
        return a * exp(-log1p(-u * parameters[at + 2]) / b)
    if kind == HYPEREXPONENTIAL:
        return (a if u < parameters[at + 2] else b) * exponential(streams, stream)
    if kind == GEOMETRIC:
        return 1.0 + floor(log(u) / a)
    value = -a * log(u)  # a Coxian has the mean of each phase, and the chance to end after it
    while uniform(streams, stream) > parameters[at + 1]:
        at += 2
        value += parameters[at] * exponential(streams, stream)
    return value


def draw_sum(time: Records, terms: Records, values: Floats, streams: Streams, stream: int) -> float:
    total = 0.0
    for index in range(time.first_term, time.last_term):
        total += draw_term(terms[index], values, streams, stream)
    return total


def draw(sampler: Sampler, number: int, stream: int) -> float:
    """A value of the time with this number."""
    time = sampler.times[number]
    if time.kind == CONSTANT:
        value = time.scale
    elif time.kind == EXPONENTIAL:
        value = time.scale * exponential(sampler.streams, stream)
    else:
        value = draw_sum(time, sampler.terms, sampler.parameters, sampler.streams, stream)
    if sampler.drawn.shape[1]:
        add_powers(sampler.drawn, number, value / time.scale, 1.0)
    return value


def add_powers(sums: Floats, row: int, value: float, weight: float) -> None:
    for order in range(sums.shape[1]):
        sums[row, order] += weight
        weight *= value


def branch(branches: Records, first: int, last: int, streams: Streams, stream: int) -> int:
    """One of the branches from `first` on, each with its chance; `last` takes what remains."""
    if first < last:
        chance = uniform(streams, stream)
        while first < last and branches[first].cumulative_chance <= chance:
            first += 1
    return first
