"""SymPy expressions as quotients of FLINT's polynomials, whose arithmetic is far quicker."""

from collections.abc import Sequence
from math import prod

from flint import fmpq, fmpz_mpoly_ctx
from sympy import Expr, Symbol

from derive.algebra.quotient import Quotient


class Converter:
    """Takes rational functions of the `variables`. A part that recurs is converted once.

    >>> x = Symbol("x")
    >>> exact = Converter([x])
    >>> exact((1 - x**2) / (1 - x)) == exact(x) + 1
    True
    """

    def __init__(self, variables: Sequence[Symbol]) -> None:
        ring = fmpz_mpoly_ctx.get(("x", max(len(variables), 1)))
        self.one = Quotient(ring.constant(1), ring.constant(1))
        generators = (Quotient(x, ring.constant(1)) for x in ring.gens())
        self._known: dict[Expr, Quotient] = dict(zip(variables, generators, strict=False))

    def __call__(self, value: Expr) -> Quotient:
        if value not in self._known:
            self._known[value] = self._converted(value)
        return self._known[value]

    def _converted(self, value: Expr) -> Quotient:
        if value.is_Rational:
            return self.one * fmpq(value.p, value.q)
        if value.is_Pow and value.exp.is_Integer:
            return self(value.base) ** int(value.exp)
        if value.is_Add:
            return sum(map(self, value.args), self.one * 0)
        if value.is_Mul:
            return prod(map(self, value.args), start=self.one)
        raise TypeError(f"{value} is not a rational function of the variables")
