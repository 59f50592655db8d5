"""The transform of each family of distributions, as its excess E[exp(tT)] − 1 at complex points.

The excess keeps its relative accuracy as t nears 0. It is NaN where the integral diverges, and
for a family that is not `is_light` wherever Re t > 0.
"""

from collections.abc import Callable
from functools import cache, partial
from math import ceil, cos, erfc, exp, expm1, factorial, log, log1p, log2, pi, sqrt

import numpy as np
from numpy.polynomial.legendre import leggauss

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.numeric import special
from derive.numeric.special import Array

Excess = Callable[[Array], Array]

MOST_TERMS = 2**14
"""Exponentials in one array: more would fall out of the processor's cache."""

DEGREE = 18
_FACTORIALS = np.array([factorial(k) for k in range(DEGREE + 1)], float)
"""The Taylor polynomial of exp(x) of this degree is exact to rounding for |x| ≤ 1."""


def excess(distribution: Distribution, t: Array) -> Array:
    return prepare(distribution)(np.asarray(t, complex))


def prepare(distribution: Distribution) -> Excess:
    """The excess as a function, with the work that does not depend on t done once."""
    match distribution:
        case known.Discrete():
            return _sample(*np.array(list(distribution.chances.items())).T)
        case known.Gamma(mean, scv):
            return partial(_gamma, float(mean * scv), float(scv))
        case known.Uniform(low, high):
            return partial(_uniform, float(low), float(high - low))
        case known.Triangular(low, mode, high):
            return partial(_triangular, float(low), float(mode), float(high))
        case known.Hyperexponential():
            (p, short), (q, long) = distribution.branches
            return lambda t: p * _gamma(short, 1, t) + q * _gamma(long, 1, t)
        case known.Coxian():
            return partial(_coxian, distribution)
        case known.Normal():
            return partial(_normal, distribution)
        case known.Lognormal():
            return partial(_off_the_axis, *_lognormal_rule(distribution))
        case known.Weibull():
            return partial(_off_the_axis, *_weibull_rule(distribution))
        case known.Pareto(low, shape):
            return partial(_pareto, float(low), float(shape))
        case known.Lomax(scale, shape):
            return partial(_lomax, float(scale), float(shape))
        case known.BoundedPareto(low, high, shape):
            return partial(_bounded_pareto, float(low), float(high), float(shape))
        case known.Sum(terms):
            return partial(_sum, [prepare(term) for term in terms])
    raise TypeError(f"{distribution} has no transform")


def is_light(distribution: Distribution) -> bool:
    """Whether the transform is given for some t > 0."""
    heavy = (known.Lognormal, known.Weibull, *known.HEAVY_TAILED)
    return not any(isinstance(part, heavy) for part in distribution.parts)


def cost(distribution: Distribution) -> float:
    """Roughly the time of one value of the transform, where that of a gamma is 1."""
    match distribution:
        case known.Discrete():
            return 0.5 * min(len(distribution.chances), 16)
        case known.Sum(terms):
            return sum(map(cost, terms))
        case known.Coxian(rates):
            return 0.5 * len(rates)
        case known.Gamma() | known.Hyperexponential():
            return 1
        case known.Uniform() | known.Triangular() | known.Normal():
            return 4
        case known.Pareto() | known.Lomax() | known.BoundedPareto():
            return 15
    return 50


def _sum(terms: list[Excess], t: Array) -> Array:
    total = np.zeros_like(t)
    for term in terms:
        total += term(t) * (1 + total)
    return total


def _shifted(value: Array, shift: float, t: Array) -> Array:
    """The excess of shift + T, from that of T."""
    return value + special.expm1(t * shift) * (1 + value) if shift else value


def _gamma(scale: float, scv: float, t: Array) -> Array:
    """(1 − x)^(−1/scv) − 1 with x = scale·t. The commonest powers need no logarithm."""
    x = t * scale
    if scv == 1:
        value = x / (1 - x)
    elif scv == 0.5:
        value = x * (2 - x) / np.square(1 - x)
    elif scv == 2:  # the square root of z has the direction of z + |z|
        rest = 1 - x
        bisector = rest + np.abs(rest)
        value = x / (rest + bisector * np.sqrt(0.5 / bisector.real))
    else:
        value = special.power_less_one(-x, -1 / scv)
    value[x.real >= 1] = np.nan
    return value


def _coxian(time: known.Coxian, t: Array) -> Array:
    """From the last phase to the first: `rest` is the excess of the time after this phase."""
    rest = np.zeros_like(t)
    for rate, leaves in zip(map(float, time.rates[::-1]), time.exits[::-1], strict=True):
        onward = float(1 - leaves) * rate * rest if leaves < 1 else 0
        rest = np.where(t.real < rate, (t + onward) / (rate - t), np.nan)
    return rest


def _uniform(low: float, width: float, t: Array) -> Array:
    return _shifted(special.exponential_remainder(t * width, 1), low, t)


def _triangular(low: float, mode: float, high: float, t: Array) -> Array:
    """A mixture of a rising and a falling density. The two of one span average to the uniform."""
    x = t * (mode - low)
    rising = 2 * special.exponential_remainder(x, 1) - special.exponential_remainder(x, 2)
    falling = special.exponential_remainder(t * (high - mode), 2)
    total = (mode - low) * _shifted(rising, low, t) + (high - mode) * _shifted(falling, mode, t)
    return total / (high - low)


def _normal(time: known.Normal, t: Array) -> Array:
    """exp(μt + σ²t²/2)·Φ(μ/σ + σt)/Φ(μ/σ), with Φ through erfcx where that does not grow."""
    from scipy.special import erfcx

    mu, sigma = float(time.location), float(time.sd)
    z = mu / sigma
    moved = (z + sigma * t) / sqrt(2)
    is_left = moved.real < 0
    cut = exp(-z * z / 2) * erfcx(np.where(is_left, -moved, moved)) / 2
    whole = np.exp(t * (mu + sigma * sigma * t / 2))
    value = np.where(is_left, cut, whole - cut) / (erfc(-z / sqrt(2)) / 2) - 1
    unit = 2 * (mu + sigma)
    near = abs(t) * unit < 1
    coefficients = [0, *time.scaled(1 / unit).moments(DEGREE)] / _FACTORIALS
    value[near] = np.polyval(coefficients[::-1], t[near] * unit)
    return value


def _pareto(low: float, shape: float, t: Array) -> Array:
    _, change = special.exponential_integral(-t * low, shape + 1)
    return _left_only(shape * change, t)


def _lomax(scale: float, shape: float, t: Array) -> Array:
    """By parts, the excess is t·∫exp(tu)·P(T > u) du."""
    return _left_only(t * scale * special.scaled_exponential_integral(-t * scale, shape), t)


def _bounded_pareto(low: float, high: float, shape: float, t: Array) -> Array:
    """The difference of two Pareto laws. Near t = 0 they would cancel, and Gauss's rule serves."""
    span = log1p((high - low) / low)
    value, near = np.empty_like(t), abs(t) * (high - low) < 4
    if near.any():
        nodes, gauss = _gauss()
        panels = ceil(min(span * max(1, shape / 4), 400))
        width = min(span / panels, 4 / shape)  # in log T; beyond 400 of them no weight is left
        logs = width * (np.arange(panels)[:, None] + (1 + nodes) / 2)
        weights = (gauss * np.exp(-shape * logs)).ravel()
        value[near] = _exponentials(low * np.exp(logs.ravel()), weights / weights.sum(), t[near])
    far = t[~near]
    beyond, kept = exp(-shape * span), -expm1(-shape * span)
    lower, lower_change = special.exponential_integral(-far * low, shape + 1)
    upper, upper_change = special.exponential_integral(-far * high, shape + 1)
    by_values = shape * (lower - beyond * upper) / kept - 1
    by_changes = shape * (lower_change - beyond * upper_change) / kept
    value[~near] = _left_only(np.where(abs(far) * low < 1, by_changes, by_values), far)
    return value


@cache
def _gauss() -> tuple[Array, Array]:
    return leggauss(16)


def _left_only(value: Array, t: Array) -> Array:
    value[t.real > 1e-9 * abs(t)] = np.nan
    return value


def _exponentials(times: Array, weights: Array, t: Array) -> Array:
    """Σ weights·(exp(t·times) − 1)."""
    flat, step = t.ravel(), max(MOST_TERMS // max(len(times), 1), 1)
    total = np.empty_like(flat)
    for k in range(0, len(flat), step):
        total[k : k + step] = weights @ special.expm1(times[:, None] * flat[k : k + step])
    return total.reshape(t.shape)


def _sample(times: Array, chances: Array) -> Excess:
    """Many values go in bins so narrow that a Taylor polynomial about its centre sums each bin."""

    @cache
    def binned(level: int) -> tuple[Array, Array]:
        """The centres of bins of half-width h = 2^−level, and E[((T − centre)/h)^k; bin]/k!."""
        half = 2.0**-level
        numbers, starts, bins = np.unique(np.rint(times / (2 * half)), True, True)
        centres = 2 * half * numbers
        powers = np.vander((times - centres[bins]) / half, DEGREE + 1, increasing=True)
        return centres, np.add.reduceat(chances[:, None] * powers, starts).T / _FACTORIALS[:, None]

    def evaluate(t: Array) -> Array:
        if len(times) == 1:
            return special.expm1(t * times[0])
        reach = np.fmax.reduce(abs(t), axis=None, initial=0)
        if len(times) < 12 or not 0 < reach * times[-1] < 10 * len(times):
            return _exponentials(times, chances, t)
        level = ceil(log2(max(reach, 1 / times[-1])))
        centres, moments = binned(level)
        flat, step = t.ravel(), max(2 * MOST_TERMS // max(len(centres), DEGREE), 1)
        parts = [
            _sum_bins(centres, moments, 2.0**-level, flat[k : k + step])
            for k in range(0, len(flat), step)
        ]
        return np.concatenate(parts).reshape(t.shape)

    return evaluate


def _sum_bins(centres: Array, moments: Array, half: float, t: Array) -> Array:
    """Σ_k (t·half)^k·Σ_bins moments[k]·exp(t·centre), less 1."""
    sums = (moments @ special.expm1(centres[:, None] * t).view(float)).view(complex)
    sums[1:] += moments[1:].sum(axis=1, keepdims=True)
    x, total = t * half, sums[-1]
    for row in sums[-2::-1]:
        total *= x
        total += row
    return total


def _off_the_axis(times: Array, weights: Array, t: Array) -> Array:
    """By a trapezoid rule whose `times` rise along a ray in the upper half-plane.

    There exp(tT) decays for Im t ≥ 0, where on the real axis it would oscillate. Times that are
    short for every t go into one polynomial, and those that are long for every t give −1.
    """
    is_below = t.imag < 0
    above, sizes = np.where(is_below, t.conj(), t), abs(t)
    reach = np.fmax.reduce(sizes, axis=None, initial=1e-300)
    shortest = np.fmin.reduce(sizes, axis=None, initial=reach)
    decay = np.minimum(times.real, times.imag)
    first = np.searchsorted(abs(times), 1 / reach)
    last = max(np.searchsorted(decay * shortest, 40), first)
    powers = np.vander(times[:first] * reach, DEGREE + 1, increasing=True)
    coefficients = weights[:first] @ powers / _FACTORIALS
    coefficients[0] = -weights[last:].sum()
    value = np.polyval(coefficients[::-1], above / reach)
    value += _exponentials(times[first:last], weights[first:last], above)
    return _left_only(np.where(is_below, value.conj(), value), t)


def _lognormal_rule(time: known.Lognormal) -> tuple[Array, Array]:
    """T = mean·exp(σz − σ²/2) for a standard normal z."""
    sigma = sqrt(log1p(time.scv))
    turn = min(pi / 4 / sigma, 2)
    step = turn / 7.5
    z = np.arange(round(-9.5 / step), (9.5 + sigma) / step) * step + 1j * turn
    times = float(time.mean) * np.exp(sigma * z - sigma * sigma / 2)
    return times, step * np.exp(-z * z / 2) / sqrt(2 * pi)


def _weibull_rule(time: known.Weibull) -> tuple[Array, Array]:
    """T = characteristic·exp(s/shape), where exp(s) is a standard exponential time."""
    turn = pi / 4 * min(time.shape, 1)
    step = turn / 7
    top = log((50 + 4 / time.shape) / cos(turn))
    s = np.arange(round(-38 / step), top / step) * step + 1j * turn
    return time.characteristic * np.exp(s / time.shape), step * np.exp(s - np.exp(s))
