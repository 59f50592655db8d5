"""The recursion of a generating function from poll to poll, solved one degree at a time.

    F_t = source_t + Σ_s m_st·R_st(flow)·F_s(y with y_q replaced by offspring_s)

Here q is the queue of stage s, m_st the chance of a move, and R_st the moment generating function
of its switchover. Each degree is a linear system, given the lower ones, and none of its
coefficients is negative.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from derive.numeric.equations.polynomials import Polynomials
from derive.numeric.special import Array

TOLERANCE = 2e-14
"""Every equation is met to this share of its own value."""

MOST_REFINEMENTS = 12
"""Each gains about eight digits in the largest entries that are still wrong."""


class Recursion(NamedTuple):
    """With S stages and M monomials."""

    polynomials: Polynomials
    queues: Array
    """(S,): the queue that each stage polls."""
    offspring: Array
    """(M, S)."""
    moves: Array
    """[k, s, t]: m_st times the Taylor coefficient k of R_st."""
    flow: Array
    """(M, 1): the log of the generating function of what arrives in a unit of time."""

    def switch(self, at_ends: Array) -> Array:
        """From the ends of the visits to the next polls."""
        return self.polynomials.compose(at_ends @ self.moves, self.flow)

    def solve(self, source: Array, constants: Array | None = None) -> Array:
        """F, as (M, S). Where the server never stops, its constant terms have to be given."""
        polynomials, solution = self.polynomials, np.zeros_like(source)
        if constants is not None:
            solution[0] = constants
        for degree in range(0 if constants is None else 1, polynomials.order + 1):
            at_ends = polynomials.compose(
                polynomials.by_power(solution, self.queues), self.offspring
            )
            rows = polynomials.block(degree)
            solution[rows] = _Degree(self, degree).solve((source + self.switch(at_ends))[rows])
        return solution


class _Degree:
    """X = (kept·X + spread(X))·m + known, for the coefficients X of one degree.

    A visit keeps a monomial that lacks its queue's variable, and that part is inverted directly.
    It spreads the others over new monomials. These, the `served` entries, are found by GMRES.
    """

    def __init__(self, recursion: Recursion, degree: int) -> None:
        self.polynomials, self.degree = recursion.polynomials, degree
        self.chances = recursion.moves[0]
        self.linear = recursion.offspring[self.polynomials.block(1)]
        rows = self.polynomials.block(degree)
        powers = self.polynomials.exponents[rows][:, recursion.queues]
        self.served = monomials, stages = np.nonzero(powers)
        self.powers = powers[self.served]
        self.rests = self.polynomials.without[rows][monomials, recursion.queues[stages]]
        kept = np.where(powers[:, :, None], 0, self.chances)
        self.inverses = np.linalg.inv(np.eye(len(self.chances)) - kept).clip(0)
        """[monomial, s, t]: how much of what is added at the poll of s is there at that of t."""
        self.reaching = self.inverses[monomials, :, stages]

    def solve(self, known: Array) -> Array:
        served = _fixed_point(lambda x: self._at_served(self._spread(x)), self._at_served(known))
        return np.einsum("ms,mst->mt", self._spread(served) + known, self.inverses)

    def _at_served(self, added: Array) -> Array:
        return np.einsum("es,es->e", added[self.served[0]], self.reaching)

    def _spread(self, served: Array) -> Array:
        """What those entries add at the next polls, by Horner's rule in the mean offspring."""
        polynomials, stages = self.polynomials, self.served[1]
        terms = np.zeros((polynomials.block(self.degree).stop, len(self.chances)))
        terms[self.rests, stages] = served  # a rest's degree tells the power that it goes with
        value = terms[:1]
        for degree in range(self.degree):
            value = polynomials.times_linear(value, degree, self.linear)
            value += terms[polynomials.block(degree + 1)]
        return value @ self.chances


def _fixed_point(image: Callable[[Array], Array], known: Array) -> Array:
    """x = image(x) + known, for a linear map. NaN if it is not found.

    The entries may differ by many powers of ten. So each round solves for the relative change.
    """
    from scipy.sparse.linalg import LinearOperator, gmres

    x, size = known, len(known)
    for _ in range(MOST_REFINEMENTS):
        scale = image(x) + known
        if not np.isfinite(scale).all():
            break
        if (abs(scale - x) <= TOLERANCE * scale).all():
            return scale
        residual = scale - x
        scale[scale <= 0] = scale.max()

        def apply(change: Array, scale: Array = scale) -> Array:
            return change - image(change * scale) / scale

        operator = LinearOperator((size, size), apply, dtype=float)
        change, _ = gmres(operator, residual / scale, rtol=1e-8, restart=200, maxiter=3)
        x = (x + change * scale).clip(0)
    return np.full(size, np.nan)
