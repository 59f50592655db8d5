"""The transform of each family of distributions, as its excess E[exp(tT)] − 1 at complex points.

The excess keeps its relative accuracy as t nears 0. It is NaN where the integral diverges, and
for a family that is not `is_light` wherever Re t > 0.
"""

from functools import cache, lru_cache
from math import ceil, cos, erfc, exp, expm1, log, log1p, pi, sqrt

import numpy as np
from numpy.polynomial.legendre import leggauss

from derive.model import distributions as known
from derive.numeric import special
from derive.numeric.families.samples import EXP_DEGREE, FACTORIALS, exponentials
from derive.numeric.special import Array


def _shifted(value: Array, shift: float, t: Array) -> Array:
    """The excess of shift + T, from that of T."""
    return value + special.expm1(t * shift) * (1 + value) if shift else value


def gamma(time: known.Gamma, t: Array) -> Array:
    return _gamma(float(time.scale * time.scv), float(time.scv), t)


def hyperexponential(time: known.Hyperexponential, t: Array) -> Array:
    (p, short), (q, long) = time.branches
    return p * _gamma(short, 1, t) + q * _gamma(long, 1, t)


def lognormal(time: known.Lognormal, t: Array) -> Array:
    return _off_the_axis(*_lognormal_rule(time), t)


def weibull(time: known.Weibull, t: Array) -> Array:
    return _off_the_axis(*_weibull_rule(time), t)


def _gamma(scale: float, scv: float, t: Array) -> Array:
    """(1 − x)^(−1/scv) − 1 with x = scale·t. The commonest powers need no logarithm."""
    x = t * scale
    if scv == 1:
        value = x / (1 - x)
    elif scv == 2:  # the square root of z has the direction of z + |z|
        rest = 1 - x
        bisector = rest + np.abs(rest)
        value = x / (rest + bisector * np.sqrt(0.5 / bisector.real))
    else:
        value = special.power_less_one(-x, -1 / scv)
    value[x.real >= 1] = np.nan
    return value


def coxian(time: known.Coxian, t: Array) -> Array:
    """From the last phase to the first: `rest` is the excess of the time after this phase."""
    rest = np.zeros_like(t)
    for rate, leaves in zip(map(float, time.rates[::-1]), time.exits[::-1], strict=True):
        onward = float(1 - leaves) * rate * rest if leaves < 1 else 0
        rest = np.where(t.real < rate, (t + onward) / (rate - t), np.nan)
    return rest


def uniform(time: known.Uniform, t: Array) -> Array:
    low, width = float(time.low), float(time.high - time.low)
    return _shifted(special.exponential_remainder(t * width, 1), low, t)


def triangular(time: known.Triangular, t: Array) -> Array:
    """A mixture of a rising and a falling density. The two of one span average to the uniform."""
    low, mode, high = map(float, (time.low, time.mode, time.high))
    x = t * (mode - low)
    rising = 2 * special.exponential_remainder(x, 1) - special.exponential_remainder(x, 2)
    falling = special.exponential_remainder(t * (high - mode), 2)
    total = (mode - low) * _shifted(rising, low, t) + (high - mode) * _shifted(falling, mode, t)
    return total / (high - low)


def normal(time: known.Normal, t: Array) -> Array:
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
    coefficients = [0, *time.scaled(1 / unit).moments(EXP_DEGREE)] / FACTORIALS
    value[near] = np.polyval(coefficients[::-1], t[near] * unit)
    return value


def pareto(time: known.Pareto, t: Array) -> Array:
    low, shape = float(time.low), float(time.shape)
    _, change = special.exponential_integral(-t * low, shape + 1)
    return _left_only(shape * change, t)


def lomax(time: known.Lomax, t: Array) -> Array:
    """By parts, the excess is t·∫exp(tu)·P(T > u) du."""
    scale, shape = float(time.scale), float(time.shape)
    return _left_only(t * scale * special.scaled_exponential_integral(-t * scale, shape), t)


def bounded_pareto(time: known.BoundedPareto, t: Array) -> Array:
    """The difference of two Pareto laws. Near t = 0 they would cancel, and Gauss's rule serves."""
    low, high, shape = map(float, (time.low, time.high, time.shape))
    span = log1p((high - low) / low)
    value, near = np.empty_like(t), abs(t) * (high - low) < 4
    if near.any():
        nodes, gauss = _gauss()
        panels = ceil(min(span * max(1, shape / 4), 400))
        width = min(span / panels, 4 / shape)  # in log T; beyond 400 of them no weight is left
        logs = width * (np.arange(panels)[:, None] + (1 + nodes) / 2)
        weights = (gauss * np.exp(-shape * logs)).ravel()
        value[near] = exponentials(low * np.exp(logs.ravel()), weights / weights.sum(), t[near])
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
    powers = np.vander(times[:first] * reach, EXP_DEGREE + 1, increasing=True)
    coefficients = weights[:first] @ powers / FACTORIALS
    coefficients[0] = -weights[last:].sum()
    value = np.polyval(coefficients[::-1], above / reach)
    value += exponentials(times[first:last], weights[first:last], above)
    return _left_only(np.where(is_below, value.conj(), value), t)


@lru_cache(maxsize=1024)
def _lognormal_rule(time: known.Lognormal) -> tuple[Array, Array]:
    """T = mean·exp(σz − σ²/2) for a standard normal z, moved off the real axis by i·turn.

    The trapezoid rule errs by exp(−2π·turn/step), and the density is nil beyond 9.5 deviations.
    """
    sigma = sqrt(log1p(time.scv))
    turn = min(pi / 4 / sigma, 2)
    step = turn / 7.5
    z = np.arange(round(-9.5 / step), (9.5 + sigma) / step) * step + 1j * turn
    times = float(time.mean) * np.exp(sigma * z - sigma * sigma / 2)
    return times, step * np.exp(-z * z / 2) / sqrt(2 * pi)


@lru_cache(maxsize=1024)
def _weibull_rule(time: known.Weibull) -> tuple[Array, Array]:
    """T = characteristic·exp(s/shape), where exp(s) is a standard exponential time.

    The turn and the step are as for a lognormal, and the ends are where the density is nil.
    """
    turn = pi / 4 * min(time.shape, 1)
    step = turn / 7
    top = log((50 + 4 / time.shape) / cos(turn))
    s = np.arange(round(-38 / step), top / step) * step + 1j * turn
    return time.characteristic * np.exp(s / time.shape), step * np.exp(s - np.exp(s))
