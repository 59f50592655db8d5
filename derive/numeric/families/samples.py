"""The transform of a time with many values, and other long sums of exponentials."""

from collections.abc import Callable
from functools import cache
from math import ceil, factorial, log2

import numpy as np

from derive.model.distributions import Discrete
from derive.numeric import special
from derive.numeric.special import Array

EXPONENTIALS_AT_ONCE = 2**14
"""Exponentials in one array: more would fall out of the processor's cache."""

BINNED = 16
"""With its values in bins, a long sample costs about as much as one of this length."""

EXP_DEGREE = 18
FACTORIALS = np.array([factorial(k) for k in range(EXP_DEGREE + 1)], float)
"""The Taylor polynomial of exp(x) of this degree is exact to rounding for |x| ≤ 1."""


def exponentials(times: Array, weights: Array, t: Array) -> Array:
    """Σ weights·(exp(t·times) − 1)."""
    flat, step = t.ravel(), max(EXPONENTIALS_AT_ONCE // max(len(times), 1), 1)
    total = np.empty_like(flat)
    for k in range(0, len(flat), step):
        total[k : k + step] = weights @ special.expm1(times[:, None] * flat[k : k + step])
    return total.reshape(t.shape)


def transform(sample: Discrete) -> Callable[[Array], Array]:
    """Many values go in bins so narrow that a Taylor polynomial about its centre sums each bin."""
    times, chances = np.array(list(sample.chances.items())).T

    @cache
    def binned(level: int) -> tuple[Array, Array]:
        """The centres of bins of half-width h = 2^−level, and E[((T − centre)/h)^k; bin]/k!."""
        half = 2.0**-level
        numbers, starts, bins = np.unique(np.rint(times / (2 * half)), True, True)
        centres = 2 * half * numbers
        powers = np.vander((times - centres[bins]) / half, EXP_DEGREE + 1, increasing=True)
        return centres, np.add.reduceat(chances[:, None] * powers, starts).T / FACTORIALS[:, None]

    def evaluate(t: Array) -> Array:
        if len(times) == 1:
            return special.expm1(t * times[0])
        reach = np.fmax.reduce(abs(t), axis=None, initial=0)
        if len(times) < 12 or not 0 < reach * times[-1] < 10 * len(times):
            return exponentials(times, chances, t)
        level = ceil(log2(max(reach, 1 / times[-1])))
        centres, moments = binned(level)
        flat, step = t.ravel(), max(2 * EXPONENTIALS_AT_ONCE // max(len(centres), EXP_DEGREE), 1)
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
