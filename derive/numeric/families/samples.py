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

BINS_FOR_A_VALUE = 5
"""With more bins than this for each value, most values would have a bin to themselves."""

PRODUCTS_IN_AN_EXPONENTIAL = 100
"""So many terms of a matrix product take as long as one complex exponential."""

BINNED = 16
"""With its values in bins, a long sample costs about as much as one of this length."""

EXP_DEGREE = 18
FACTORIALS = np.array([factorial(k) for k in range(EXP_DEGREE + 1)], float)
"""The Taylor polynomial of exp(x) of this degree is exact to rounding for |x| ≤ 1."""


def exponentials(times: Array, weights: Array, t: Array) -> Array:
    """Σ weights·(exp(t·times) − 1)."""
    return _in_pieces(lambda x: weights @ special.expm1(times[:, None] * x), t, len(times))


def transform(sample: Discrete) -> Callable[[Array], Array]:
    """E[exp(tT)] − 1, by the quickest of three sums that are all exact to rounding.

    The first takes the exponential of each value. The second takes one for each of some `_Bins`,
    which must be the narrower the larger t is. The third needs a `_Grid`, as decimals have.
    """
    times, chances = sample.arrays
    bins = cache(lambda half: _Bins.of(times, chances, half))
    grid = cache(lambda: _Grid.of(sample))

    def evaluate(t: Array) -> Array:
        if len(times) == 1:
            return special.expm1(t * times[0])
        reach = np.fmax.reduce(abs(t), axis=None, initial=0)
        if len(times) < FEWEST_BINNED or not 0 < reach < np.inf:
            return exponentials(times, chances, t)
        count = reach * times[-1] / 2  # of the bins from 0 to the greatest value
        points = grid() if count > BINNED else None
        if points and points.chances.size < PRODUCTS_IN_AN_EXPONENTIAL * min(count, len(times)):
            return _in_pieces(points.excess, t, max(points.chances.shape) // 2)
        if count >= BINS_FOR_A_VALUE * len(times):
            return exponentials(times, chances, t)
        # Half of a bin is at most 1/|t|, and a power of two, so that the bins are used again.
        chosen = bins(2.0 ** -ceil(log2(max(reach, 1 / times[-1]))))
        return _in_pieces(chosen.excess, t, max(len(chosen.centres), EXP_DEGREE) // 2)

    return evaluate


class _Bins(NamedTuple):
    """`moments[k, bin]` is E[((T − centre)/half)^k; T in the bin]/k!."""

    half: float
    centres: Array
    moments: Array

    @staticmethod
    def of(times: Array, chances: Array, half: float) -> "_Bins":
        numbers, firsts, places = np.unique(np.rint(times / (2 * half)), True, True)
        centres = 2 * half * numbers
        terms = chances * special.powers((times - centres[places]) / half, EXP_DEGREE + 1)
        return _Bins(half, centres, np.add.reduceat(terms, firsts, axis=1) / FACTORIALS[:, None])

    def excess(self, t: Array) -> Array:
        """Σ_k (t·half)^k·Σ_bins moments[k]·exp(t·centre), less 1."""
        sums = (self.moments @ special.expm1(self.centres[:, None] * t).view(float)).view(complex)
        sums[1:] += self.moments[1:].sum(axis=1, keepdims=True)  # those of k = 0 add up to the 1
        x, total = t * self.half, sums[-1]
        for row in sums[-2::-1]:  # Horner's rule
            total *= x
            total += row
        return total


class _Grid(NamedTuple):
    """`chances[i, j]` is that of the value step·(starts[i] + j).

    An exponential is then the product of one for the row and one for the column, so few are needed.
    """

    step: float
    starts: Array
    chances: Array

    @staticmethod
    def of(sample: Discrete) -> "_Grid | None":
        """None if the values have no common step, or one so small that no t could make it pay."""
        (times, chances), step = sample.arrays, float(common_step([sample]) or 0)
        if times[-1] > step * PRODUCTS_IN_AN_EXPONENTIAL * len(times):
            return None
        numbers = np.rint(times / step).astype(int)
        width = 2 ** ceil(log2(sqrt(numbers[-1] + 1)) + 1)  # a column costs less than a row
        starts, rows = np.unique(numbers // width, return_inverse=True)
        table = np.zeros((len(starts), width))
        table[rows, numbers % width] = chances
        return _Grid(step, starts * width, table)

    def excess(self, t: Array) -> Array:
        """With a = exp(x·start) − 1 and b = exp(x·j) − 1, each term is a + b·(1 + a)."""
        x, width = t * self.step, self.chances.shape[1]
        a, b = special.expm1(self.starts[:, None] * x), np.zeros((width, len(x)), complex)
        for half in 2 ** np.arange(width.bit_length() - 1):  # each half of b gives the next
            shift = special.expm1(x * half)
            b[half : 2 * half] = b[:half] * (1 + shift) + shift
        by_row = (self.chances @ b.view(float)).view(complex)
        return self.chances.sum(axis=1) @ a + (by_row * (1 + a)).sum(axis=0)


def _in_pieces(function: Callable[[Array], Array], t: Array, rows: int) -> Array:
    """For a function that makes arrays with so many `rows`, which should stay in the cache."""
    flat, count = t.ravel(), EXPONENTIALS_AT_ONCE // max(rows, 1) + 1
    pieces = [function(flat[k : k + count]) for k in range(0, len(flat), count)]
    return np.concatenate(pieces or [flat]).reshape(t.shape)
