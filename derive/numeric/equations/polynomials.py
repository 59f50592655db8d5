"""Power series in several variables, cut off past a total degree.

A series is a column of Taylor coefficients, with a row for each monomial. An array holds many
series side by side, as a rule one for each stage of the server.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import comb
from typing import TYPE_CHECKING

import numpy as np

from derive.numeric.special import Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Polynomials:
    """The monomials are sorted by degree, so those of a lower order are the first rows of these."""

    def __init__(self, variables: int, order: int) -> None:
        self.variables, self.order = variables, order
        keys = [
            key
            for degree in range(order + 1)
            for key in combinations_with_replacement(range(variables), degree)
        ]
        self.size = len(keys)
        self.row = {key: row for row, key in enumerate(keys)}
        """By the variables of a monomial, in ascending order and with repeats."""
        self._raised = np.array(
            [
                [self.row[tuple(sorted((*key, j)))] for j in range(variables)]
                for key in keys[: self.block(order).start]
            ]
        )
        """[monomial, j]: the row of its product with variable j."""
        self.exponents = np.zeros((self.size, variables), int)
        self.without = np.tile(np.arange(self.size)[:, None], variables)
        """[monomial, j]: the row of what is left of it without variable j."""
        every = np.arange(variables)
        for degree in range(order):
            lower = self.block(degree)
            self.exponents[self._raised[lower], every] = self.exponents[lower] + 1
            self.without[self._raised[lower], every] = self.without[lower]

        # The rows of each monomial's products with all those that keep it within the order.
        products = [np.arange(self.size)]
        for key in keys[1:]:
            count = self.block(order - len(key)).stop
            products.append(self._raised[products[self.row[key[:-1]]][:count], key[-1]])
        self._left = np.repeat(np.arange(self.size), list(map(len, products)))
        self._right = np.concatenate([np.arange(len(rows)) for rows in products])
        self._collect = _summation(np.concatenate(products))
        self._collect_linear = [
            _summation(self._raised[self.block(degree)].ravel() - self.block(degree).stop)
            for degree in range(order)
        ]

    def block(self, degree: int) -> slice:
        """The rows of this degree."""
        start = comb(self.variables + degree - 1, self.variables)
        return slice(start, comb(self.variables + degree, self.variables))

    def powers(self, variable: int) -> list[int]:
        """The rows of 1, y, y², … for one variable y."""
        return [self.row[(variable,) * degree] for degree in range(self.order + 1)]

    def constant(self, values: Array | float) -> Array:
        series = np.zeros((self.size, np.size(values)))
        series[0] = values
        return series

    def identity(self) -> Array:
        """A column for each variable."""
        return np.eye(self.size, self.variables, -1)

    def times(self, a: Array, b: Array) -> Array:
        return self._collect @ (a[self._left] * b[self._right])

    def times_linear(self, block: Array, degree: int, linear: Array) -> Array:
        """From the rows of one degree and those of the first, the rows of the next."""
        products = block[:, None] * linear
        return self._collect_linear[degree] @ products.reshape(-1, products.shape[-1])

    def compose(self, terms: Sequence[Array] | Array, x: Array) -> Array:
        """Σ terms[m]·x^m. A term is a series, or a row of numbers; x has no constant term."""
        *lower, value = self._as_series(terms[: self.order + 1])
        for term in reversed(lower):
            value = self.times(value, x) + term
        return value

    def difference(self, terms: Sequence[Array] | Array, x: Array, y: Array) -> Array:
        """The divided difference (f(x) − f(y))/(x − y) of f = Σ terms[m]·x^m, also where x = y."""
        *lower, value = self._as_series(terms[1:])
        slope = value
        for term in reversed(lower):
            value = self.times(value, x) + term
            slope = self.times(slope, y) + value
        return slope

    def by_power(self, series: Array, variables: Array) -> Array:
        """The terms for `compose`, in one variable for each column: (order + 1, rows, columns)."""
        terms = np.zeros((self.order + 1, *series.shape))
        columns = np.arange(series.shape[1])
        terms[self.exponents[:, variables], self.without[:, variables], columns] = series
        return terms

    def _as_series(self, terms: Sequence[Array] | Array) -> list[Array]:
        """Without the last terms that are zero, which would cost products."""
        count = max((m for m, term in enumerate(terms) if np.any(term)), default=0) + 1
        return [term if np.ndim(term) == 2 else self.constant(term) for term in terms[:count]]


def _summation(targets: Array) -> csr_array:
    """The matrix that adds row k into row targets[k]."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(targets)), (targets, np.arange(len(targets)))))
