"""P(T > x) for the distributions that have a density, and its inverse."""

from collections.abc import Callable
from math import ceil, erfc, expm1, frexp, log, log1p, sqrt

import numpy as np

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.numeric.special import Array

Survival = Callable[[Array], Array]

MOST_SHIFTS = 30
"""Values of a sample that is a term of a sum."""


def is_known(time: Distribution) -> bool:
    """Whether `survival` takes it, or it has no density. Sums need convolutions."""
    samples = [part for part in time.parts if isinstance(part, known.Discrete)]
    if len(samples) == len(time.parts):
        return True
    is_small = all(len(sample.chances) <= MOST_SHIFTS for sample in samples)
    return is_small and len(time.parts) - len(samples) == 1 and not isinstance(time, known.Moments)


def survival(time: Distribution) -> Survival:
    """The function x ↦ P(T > x), for x ≥ 0."""
    from scipy import special

    match time:
        case known.Gamma(mean, scv):
            return lambda x: special.gammaincc(1 / float(scv), x / float(mean * scv))
        case known.Uniform(low, high):
            return lambda x: np.clip((float(high) - x) / float(high - low), 0, 1)
        case known.Triangular(low, mode, high):
            return lambda x: _triangular(float(low), float(mode), float(high), x)
        case known.Lognormal(mean, scv):
            sigma = sqrt(log1p(scv))
            return lambda x: special.ndtr(-np.log(x / float(mean)) / sigma - sigma / 2)
        case known.Normal(location, sd):
            kept = erfc(-location / sd / sqrt(2)) / 2
            return lambda x: special.ndtr((float(location) - x) / float(sd)) / kept
        case known.Weibull():
            return lambda x: np.exp(-((x / time.characteristic) ** time.shape))
        case known.Pareto(low, shape):
            return lambda x: np.maximum(x / float(low), 1) ** -float(shape)
        case known.Lomax(scale, shape):
            return lambda x: np.exp(-float(shape) * np.log1p(x / float(scale)))
        case known.BoundedPareto(low, high, shape):
            return lambda x: _bounded_pareto(float(low), float(high), float(shape), x)
        case known.Hyperexponential():
            chances, means = np.array(time.branches).T
            return lambda x: np.exp(-x[..., None] / means) @ chances
        case known.Coxian():
            return _coxian(time)
        case known.Sum() if is_known(time):
            return _of_sum(time)
    raise TypeError(f"{time} has no density here")


def quantiles(above: Survival, mean: float, odds: Array) -> Array:
    """The x at which log(P(T ≤ x)/P(T > x)) has the given values, by bisection of log(x/mean)."""
    target, middle = 1 / (1 + np.exp(odds)), np.zeros(odds.shape)
    for halving in range(60):
        is_low = above(mean * np.exp(middle)) > target
        middle += np.where(is_low, 64.0, -64.0) / 2**halving
    return mean * np.exp(middle)


def _triangular(low: float, mode: float, high: float, x: Array) -> Array:
    x = np.clip(x, low, high)
    rising = 1 - (x - low) ** 2 / ((high - low) * (mode - low or 1))
    falling = (high - x) ** 2 / ((high - low) * (high - mode or 1))
    return np.where(x <= mode, rising, falling) * (x < high)


def _bounded_pareto(low: float, high: float, shape: float, x: Array) -> Array:
    x = np.clip(x, low, high)
    return (low / x) ** shape * np.expm1(shape * np.log(x / high)) / expm1(shape * log(low / high))


def _coxian(time: known.Coxian) -> Survival:
    """start·exp(Qx)·1, as a product of the matrices exp(Q·16^level·digit) for the digits of x.

    Only numbers of one sign are added and multiplied, so close rates cancel nothing.
    """
    rates, exits = np.array([time.rates, time.exits], float)
    lowest = (-frexp(rates.max())[1] - 64) // 4
    longest = (1000 + 20 * len(rates)) / rates.min()
    step = np.eye(len(rates)) + 16.0**lowest * np.diag((rates * (1 - exits))[:-1], 1)
    tables = []
    for level in range(lowest, ceil(log(longest, 16)) + 1):
        table = [np.eye(len(rates))]
        for digit in range(1, 17):
            table.append(table[-1] @ step)
            np.fill_diagonal(table[-1], np.exp(-rates * digit * 16.0**level))
        tables.append((16.0**level, np.array(table)))
        step = table[-1]

    def above(x: Array) -> Array:
        left = np.minimum(x, longest).ravel()
        chances = np.zeros((len(left), 1, len(rates)))
        chances[:, 0, 0] = 1
        for place, table in reversed(tables):
            digits = np.floor(left / place)
            left = left - digits * place
            if digits.any():
                chances = chances @ table[digits.astype(int)]
        return chances.sum(axis=(1, 2)).reshape(x.shape)

    return above


def _of_sum(time: known.Sum) -> Survival:
    """A sample plus a time with a density: a mixture of shifts."""
    (sample,) = (part for part in time.terms if isinstance(part, known.Discrete))
    (rest,) = (survival(part) for part in time.terms if part is not sample)
    shifts, chances = np.array(list(sample.chances.items())).T
    return lambda x: rest(np.maximum(x[..., None] - shifts, 0)) @ chances
