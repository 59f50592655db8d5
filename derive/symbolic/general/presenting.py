"""A solved quotient as a sum of short, factored terms."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from flint.utils.flint_exceptions import DomainError
from sympy import Add, Expr, Mul, Rational, Symbol

from derive.algebra.quotient import Quotient
from derive.symbolic.general.parts import Long, Parts

MOST_INLINE = 4
"""A factor with more terms gets a name."""

LARGEST_UNSCALED = 10**50
HIGHEST_SPLIT = 80
"""A polynomial of higher degree is left whole: splitting it could cost more than deriving it."""


class Presenter:
    """Terms are grouped by the variables that are neither `inner` nor in the denominator."""

    def __init__(self, variables: Sequence[Symbol], inner: Iterable[Symbol], parts: Parts) -> None:
        self.variables, self.inner, self.parts = variables, set(inner), parts
        self._known: dict[str, tuple[Any, Expr]] = {}

    def call(self, quotient: Quotient, expression: Expr) -> None:
        """Show this expression wherever the quotient, if it is a polynomial, is a factor."""
        if quotient.denominator.is_constant() and len(quotient.numerator) > 1:
            constant, poly = _primitive(quotient.numerator)
            scale = Rational(int(quotient.denominator.leading_coefficient()), int(constant))
            self._known[str(poly)] = poly, Mul(scale, expression, evaluate=scale == 1)

    def whole(self, quotient: Quotient) -> Expr:
        """A polynomial written out; any other quotient as usual."""
        if not quotient.denominator.is_constant():
            return self(quotient)
        return self._long(quotient.numerator, int(quotient.denominator.coeffs()[0])).as_expr()

    def __call__(self, quotient: Quotient) -> Expr:
        ring, degrees = quotient.numerator.context(), quotient.denominator.degrees()
        outer = [not (x in self.inner or n) for x, n in zip(self.variables, degrees, strict=False)]
        groups: dict[Any, dict[Any, Any]] = defaultdict(dict)
        for powers, c in quotient.numerator.terms():
            key = tuple(int(n) * is_outer for n, is_outer in zip(powers, outer, strict=False))
            groups[key][tuple(n - k for n, k in zip(powers, key or (0,), strict=True))] = c
        bottom, below = self._factors(quotient.denominator)
        terms = []
        for key, group in groups.items():
            top, above = self._factors(ring.from_dict(group))
            constant, factors = fmpq(top, bottom), [*map(pow, self.variables, key)]
            for name in above | below:
                if power := above.get(name, 0) - below.get(name, 0):
                    number, rest = self._known[name][1].as_coeff_Mul()
                    constant *= fmpq(number.p, number.q) ** power
                    factors.append(rest**power)
            terms.append(
                Mul(Rational.from_coprime_ints(int(constant.p), int(constant.q)), *factors)
            )
        return Add(*terms)

    def _factors(self, poly: Any) -> tuple[Any, dict[str, int]]:
        constant, rest = _primitive(poly)
        powers: dict[str, int] = defaultdict(int)
        is_large = rest.total_degree() > HIGHEST_SPLIT or len(rest) > 100
        for name, (factor, _) in self._known.items() if is_large else ():
            with suppress(DomainError):
                while len(factor) <= 4 * len(rest) and not rest.is_constant():
                    rest = rest / factor
                    powers[name] += 1
        whole = rest.total_degree() > HIGHEST_SPLIT
        for factor, power in [(rest, 1)] if whole else _irreducible(rest):
            if (name := str(factor := _primitive(factor)[1])) not in self._known:
                self._known[name] = factor, self._expression(factor)
            powers[name] += int(power)
        return constant, powers

    def _expression(self, poly: Any) -> Expr:
        largest = max(map(abs, poly.coeffs()))
        if len(poly) <= MOST_INLINE and largest < 10**6:
            return self._long(poly).as_expr()
        # Scaled to start with 1, the value of a polynomial with huge coefficients fits a float.
        divisor = int(poly.coeffs()[-1]) if largest > LARGEST_UNSCALED else 1
        return divisor * self.parts.numbered(self._long(poly, divisor), "P")

    def _long(self, poly: Any, divisor: int = 1) -> Long:
        used = [k for k, degree in enumerate(poly.degrees()) if degree > 0]
        terms = {tuple(int(powers[k]) for k in used): int(c) for powers, c in poly.terms()}
        ordered = sorted(terms, key=lambda key: (sum(key), [-n for n in key]))
        return Long(tuple(self.variables[k] for k in used), {k: terms[k] for k in ordered}, divisor)


def _irreducible(poly: Any) -> list[tuple[Any, int]]:
    """Over the rationals, since python-flint 0.9 cannot sort integer factors that are large."""
    ring = poly.context()
    factors = fmpq_mpoly(poly, fmpq_mpoly_ctx.get(ring.names())).factor()[1]
    return [(ring.from_dict({key: c.p for key, c in f.terms()}), power) for f, power in factors]


def _primitive(poly: Any) -> tuple[Any, Any]:
    """The content, with the sign of the lowest term, and the rest."""
    constant = poly.content() * (1 if poly.coefficient(len(poly) - 1) > 0 else -1)
    return constant, poly / constant
