"""Two ways to hold a transform: as a power series, for moments, or by its values, for inversion.

Either way a transform is one column of an array. Rows are coefficients, or points.
"""

from math import factorial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from derive.numeric.durations import Array, Duration


class Values:
    """Transforms at the complex `points`."""

    def __init__(self, points: Array) -> None:
        self.t = points.astype(complex)[:, None]
        self.one = np.ones_like(self.t)

    def times(self, a: Array, b: Array) -> Array:
        return a * b

    def divide(self, a: Array, b: Array) -> Array:
        return a / b

    def excess(self, duration: Duration, y: Array) -> Array:
        """E[exp(y·T)] − 1."""
        return duration.at(y)

    def exponentials(self, times: Array) -> Array:
        """exp(t·x) − 1, a column for each x."""
        return np.expm1(self.t * times)

    def power(self, y: Array, exponent: int) -> Array:
        """(1 + y)^exponent − 1."""
        return (1 + y) ** float(exponent) - 1


class Series:
    """Transforms as Taylor coefficients up to t^order."""

    def __init__(self, order: int) -> None:
        self.order = order
        self.one, self.t = np.eye(order + 1)[:2, :, None]
        self.factorials = np.array([factorial(k) for k in range(order + 1)], float)
        self._rooms: dict[int, Any] = {}

    def times(self, a: Array, b: Array) -> Array:
        slot, toeplitz, _, _ = self._room(max(a.shape[1], b.shape[1]))
        slot[...] = a
        return _by_column(toeplitz, b)

    def divide(self, a: Array, b: Array) -> Array:
        """For two series that vanish at zero. The last coefficient is lost, and left at 0."""
        quotient = np.zeros(np.broadcast_shapes(a.shape, b.shape))
        for k in range(self.order):
            quotient[k] = (a[k + 1] - (quotient[:k] * b[k + 1 : 1 : -1]).sum(axis=0)) / b[1]
        return quotient

    def excess(self, duration: Duration, y: Array) -> Array:
        return self.compose(duration.series(self.order), y)

    def exponentials(self, times: Array) -> Array:
        return times ** np.arange(self.order + 1)[:, None] / self.factorials[:, None] - self.one

    def power(self, y: Array, exponent: int) -> Array:
        k = np.arange(self.order)
        return self.compose(np.cumprod([1, *(exponent - k) / (k + 1)]), y)

    def compose(self, coefficients: Array, y: Array) -> Array:
        """Σ coefficients[k]·y^k over k from 1, for series y that vanish at zero."""
        return coefficients[1:].dot(self.powers(y).reshape(self.order, -1)).reshape(y.shape)

    def powers(self, y: Array) -> Array:
        """y, y², …. The next call overwrites them."""
        slot, _, powers, steps = self._room(y.shape[1])
        slot[...] = powers[0] = y
        for toeplitz, lower, higher in steps:
            _by_column(toeplitz, lower, higher)
        return powers

    def moments(self, transform: Array) -> list[float]:
        """The raw moments, from the first, of one column."""
        return (transform[:, 0] * self.factorials)[1:].tolist()

    def _room(self, columns: int) -> Any:
        """Views that are made once, since making them costs more than using them."""
        if columns not in self._rooms:
            n = self.order
            padded, powers = np.zeros((2 * n + 1, columns)), np.zeros((n, n + 1, columns))
            toeplitz = sliding_window_view(padded, n + 1, axis=0).transpose(0, 2, 1)[:, ::-1]
            steps = [
                (toeplitz[k + 1 :, k:n], powers[k - 1, k:n], powers[k, k + 1 :])
                for k in range(1, n)
            ]
            self._rooms[columns] = padded[n:], toeplitz, powers, steps
        return self._rooms[columns]


def _by_column(matrices: Array, vectors: Array, out: Any = None) -> Array:
    """A matrix times a vector, for each column. vecdot starts sooner, and einsum runs faster."""
    if matrices.shape[2] <= 8:
        return np.vecdot(matrices, vectors, out, axis=-2)  # type: ignore[call-arg, call-overload, unused-ignore]
    return np.einsum("kjc,jc->kc", matrices, vectors, out=out)


Arithmetic = Values | Series
