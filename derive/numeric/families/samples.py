"""The transform of a time with many values, and other long sums of exponentials."""

from collections.abc import Callable
from functools import cache
from math import ceil, factorial, log2, sqrt
from typing import NamedTuple

import numpy as np

from derive.model.distributions import Discrete
from derive.numeric import special
from derive.numeric.special import Array
from derive.numeric.times import common_step

EXPONENTIALS_AT_ONCE = 2**14
"""Exponentials in one array: more would fall out of the processor's cache."""

FEWEST_BINNED = 12
"""A shorter list of values is summed as it is."""

PRODUCTS_IN_AN_EXPONENTIAL = 100
"""So many terms of a matrix product take as long as one complex exponential."""

BINNED = 16
"""With its values in bins, a long sample costs about as much as one of this length."""

EXP_DEGREE = 24
FACTORIALS = np.array([factorial(k) for k in range(EXP_DEGREE + 1)], float)
"""The Taylor polynomial of exp(x) of this degree is exact to rounding for |x| ≤ 2."""


def exponentials(times: Array, weights: Array, t: Array) -> Array:
    """Σ weights·(exp(t·times) − 1)."""
    flat, step = t.ravel(), max(EXPONENTIALS_AT_ONCE // max(len(times), 1), 1)
    total = np.empty_like(flat)
    for k in range(0, len(flat), step):
        total[k : k + step] = weights @ special.expm1(times[:, None] * flat[k : k + step])
    return total.reshape(t.shape)


def transform(sample: Discrete) -> Callable[[Array], Array]:
    """E[exp(tT)] − 1, by the quickest of three sums that are all exact to rounding.

    The first takes each value's exponential. The second puts the values in bins, so narrow for
    these t that a Taylor polynomial about a bin's centre stands for all in it. The third serves
    where t is too large for that, if the values are decimals: each then lies on a point of a grid.
    """
    times, chances = sample.arrays
    grid = cache(lambda step, degree: _Grid.of(times, chances, step, degree))
    own_step = cache(lambda: float(common_step([sample]) or 0))

    def evaluate(t: Array) -> Array:
        if len(times) == 1:
            return special.expm1(t * times[0])
        reach = np.fmax.reduce(abs(t), axis=None, initial=0)
        if len(times) < FEWEST_BINNED or not 0 < reach < np.inf:
            return exponentials(times, chances, t)
        # Half of a bin is at most 2/|t|. Its width is a power of two, so that it is used again.
        step, degree = 2.0 ** (2 - ceil(log2(max(reach, 1 / times[-1])))), EXP_DEGREE
        if step / (degree + 1) < own_step():
            step, degree = own_step(), 0
        if times[-1] / step * (degree + 1) > PRODUCTS_IN_AN_EXPONENTIAL * len(times):
            return exponentials(times, chances, t)
        return grid(step, degree).excess(t)

    return evaluate


class _Grid(NamedTuple):
    """Values near the points step·(start + j), for each of the `starts` and j = 0, 1, ….

    An exponential is then the product of one for the start and one for j, so few are needed.
    With d for a value's distance from its point, in half steps, `moments[k, start, j]` is the
    mean of d^k/k! over the values there, times their chance.
    """

    step: float
    starts: Array
    moments: Array

    @staticmethod
    def of(times: Array, chances: Array, step: float, degree: int) -> "_Grid":
        numbers, firsts, places = np.unique(np.rint(times / step).astype(int), True, True)
        distances = 2 * (times / step - numbers[places])
        terms = chances * special.powers(distances, degree + 1) / FACTORIALS[: degree + 1, None]
        # A product for each start and power costs more than one for each j, so rows are long.
        width = 2 ** ceil(log2(min(sqrt(8 * (numbers[-1] + 1) * (degree + 1)), numbers[-1] + 1)))
        starts, rows = np.unique(numbers // width, return_inverse=True)
        moments = np.zeros((degree + 1, len(starts), width))
        moments[:, rows, numbers % width] = np.add.reduceat(terms, firsts, axis=1)
        return _Grid(step, starts * width, moments)

    def excess(self, t: Array) -> Array:
        flat, count = t.ravel(), 2 * EXPONENTIALS_AT_ONCE // max(self.moments.shape) + 1
        parts = [self._sum(flat[k : k + count] * self.step) for k in range(0, len(flat), count)]
        return np.concatenate(parts).reshape(t.shape)

    def _sum(self, x: Array) -> Array:
        """Σ moments[k, start, j]·(x/2)^k·exp(x·(start + j)) − 1, at x = t·step.

        With a = exp(x·start) − 1 and b = exp(x·j) − 1, the exponential is 1 + a + b·(1 + a).
        """
        powers, starts, width = self.moments.shape
        b = np.zeros((width, len(x)), complex)
        for half in 2 ** np.arange(width.bit_length() - 1):  # each half gives the next
            shift = special.expm1(x * half)
            np.multiply(b[:half], 1 + shift, b[half : 2 * half])
            b[half : 2 * half] += shift
        a, totals = special.expm1(self.starts[:, None] * x), self.moments.sum(axis=2)
        rows = (self.moments.reshape(-1, width) @ b.view(float)).view(complex)
        sums = (rows.reshape(powers, starts, -1) * (1 + a)).sum(axis=1)
        sums += (totals @ a.view(float)).view(complex)
        sums[1:] += totals[1:].sum(axis=1, keepdims=True)  # the 1s; those of k = 0 add up to 1
        total, x = sums[-1], x / 2
        for row in sums[-2::-1]:  # Horner's rule
            total *= x
            total += row
        return total
