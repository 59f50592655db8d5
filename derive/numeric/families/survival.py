"""P(T > x) for the distributions that have a density, and its inverse."""

from collections.abc import Callable
from math import ceil, erfc, expm1, frexp, log, log1p, sqrt

import numpy as np

from derive.model import distributions as known
from derive.numeric.special import Array

Survival = Callable[[Array], Array]
"""x ↦ P(T > x), for x ≥ 0."""


def quantiles(above: Survival, mean: float, odds: Array) -> Array:
    """The x at which log(P(T ≤ x)/P(T > x)) has the given values, by bisection of log(x/mean)."""
    target, middle = 1 / (1 + np.exp(odds)), np.zeros(odds.shape)
    for halving in range(60):
        is_low = above(mean * np.exp(middle)) > target
        middle += np.where(is_low, 64.0, -64.0) / 2**halving
    return mean * np.exp(middle)


def gamma(time: known.Gamma) -> Survival:
    from scipy.special import gammaincc

    return lambda x: gammaincc(1 / float(time.scv), x / float(time.scale * time.scv))


def hyperexponential(time: known.Hyperexponential) -> Survival:
    chances, means = np.array(time.branches).T
    return lambda x: np.exp(-x[..., None] / means) @ chances


def lognormal(time: known.Lognormal) -> Survival:
    from scipy.special import ndtr

    sigma = sqrt(log1p(time.scv))
    return lambda x: ndtr(-np.log(x / float(time.scale)) / sigma - sigma / 2)


def weibull(time: known.Weibull) -> Survival:
    return lambda x: np.exp(-((x / time.characteristic) ** time.shape))


def normal(time: known.Normal) -> Survival:
    from scipy.special import ndtr

    kept = erfc(-time.location / time.sd / sqrt(2)) / 2
    return lambda x: ndtr((float(time.location) - x) / float(time.sd)) / kept


def uniform(time: known.Uniform) -> Survival:
    return lambda x: np.clip((float(time.high) - x) / float(time.high - time.low), 0, 1)


def triangular(time: known.Triangular) -> Survival:
    low, mode, high = map(float, (time.low, time.mode, time.high))

    def above(x: Array) -> Array:
        x = np.clip(x, low, high)
        rising = 1 - (x - low) ** 2 / ((high - low) * (mode - low or 1))
        falling = (high - x) ** 2 / ((high - low) * (high - mode or 1))
        return np.where(x <= mode, rising, falling) * (x < high)

    return above


def pareto(time: known.Pareto) -> Survival:
    return lambda x: np.maximum(x / float(time.low), 1) ** -float(time.shape)


def lomax(time: known.Lomax) -> Survival:
    return lambda x: np.exp(-float(time.shape) * np.log1p(x / float(time.scale)))


def bounded_pareto(time: known.BoundedPareto) -> Survival:
    low, high, shape = map(float, (time.low, time.high, time.shape))

    def above(x: Array) -> Array:
        x = np.clip(x, low, high)
        cut = np.expm1(shape * np.log(x / high))
        return (low / x) ** shape * cut / expm1(shape * log(low / high))

    return above


def coxian(time: known.Coxian) -> Survival:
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
