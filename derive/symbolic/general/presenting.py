"""A solved quotient as a sum of short, factored terms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz, fmpz_mpoly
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
        self._known: dict[str, tuple[fmpz_mpoly, Expr]] = {}
        """By its text, each factor so far and how it is shown."""

    def show_as(self, quotient: Quotient, expression: Expr) -> None:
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
        bottom, below = self._factors(quotient.denominator)
        terms = []
        for outer, coefficient in self._grouped(quotient).items():
            top, above = self._factors(coefficient)
            constant, factors = fmpq(top, bottom), [*map(pow, self.variables, outer)]
            for name in above | below:
                if power := above.get(name, 0) - below.get(name, 0):
                    number, rest = self._known[name][1].as_coeff_Mul()
                    constant *= fmpq(number.p, number.q) ** power
                    factors.append(rest**power)
            number = Rational.from_coprime_ints(int(constant.p), int(constant.q))
            terms.append(Mul(number, *factors))
        return Add(*terms)

    def _grouped(self, quotient: Quotient) -> dict[tuple[int, ...], fmpz_mpoly]:
        """The numerator as a polynomial in the outer variables: by their powers, a coefficient."""
        ring, degrees = quotient.numerator.context(), quotient.denominator.degrees()
        pairs = zip(self.variables, degrees, strict=False)
        outer = [k for k, (x, degree) in enumerate(pairs) if x not in self.inner and not degree]
        groups = {(0,) * ring.nvars(): quotient.numerator} if quotient else {}
        for k in outer:
            groups = {
                (*powers[:k], power, *powers[k + 1 :]): coefficient
                for powers, poly in groups.items()
                for power, coefficient in _by_power(poly, k)
            }
        return groups

    def _factors(self, poly: fmpz_mpoly) -> tuple[fmpz, dict[str, int]]:
        """The content, and the power of each factor by its key in `_known`."""
        constant, rest = _primitive(poly)
        powers: dict[str, int] = defaultdict(int)
        if rest.total_degree() > HIGHEST_SPLIT or len(rest) > 100:
            # Dividing by the factors that are known is much quicker than finding them again.
            for name, (factor, _) in self._known.items():
                with suppress(DomainError):
                    while len(factor) <= 4 * len(rest) and not rest.is_constant():
                        rest = rest / factor
                        powers[name] += 1
        factors = [(rest, 1)] if rest.total_degree() > HIGHEST_SPLIT else _irreducible(rest)
        for factor, power in factors:
            _, factor = _primitive(factor)
            name = str(factor)
            if name not in self._known:
                self._known[name] = factor, self._expression(factor)
            powers[name] += int(power)
        return constant, powers

    def _expression(self, poly: fmpz_mpoly) -> Expr:
        largest = max(map(abs, poly.coeffs()))
        if len(poly) <= MOST_INLINE and largest < 10**6:
            return self._long(poly).as_expr()
        # Scaled to start with 1, the value of a polynomial with huge coefficients fits a float.
        divisor = int(poly.coeffs()[-1]) if largest > LARGEST_UNSCALED else 1
        return divisor * self.parts.numbered(self._long(poly, divisor), "P")

    def _long(self, poly: fmpz_mpoly, divisor: int = 1) -> Long:
        used = [k for k, degree in enumerate(poly.degrees()) if degree > 0]
        terms = {tuple(int(powers[k]) for k in used): int(c) for powers, c in poly.terms()}
        ordered = sorted(terms, key=lambda key: (sum(key), [-n for n in key]))
        return Long(tuple(self.variables[k] for k in used), {k: terms[k] for k in ordered}, divisor)


def _by_power(poly: fmpz_mpoly, variable: int) -> Iterator[tuple[int, fmpz_mpoly]]:
    """The coefficients in one variable that are not zero, the highest power first."""
    coefficients, generator = [], poly.context().gen(variable)
    while not poly.is_zero():
        poly, rest = divmod(poly, generator)
        coefficients.append(rest)
    return reversed([(n, c) for n, c in enumerate(coefficients) if not c.is_zero()])


def _irreducible(poly: fmpz_mpoly) -> list[tuple[fmpz_mpoly, int]]:
    """Over the rationals, since python-flint 0.9 cannot sort integer factors that are large."""
    ring = poly.context()
    factors = fmpq_mpoly(poly, fmpq_mpoly_ctx.get(ring.names())).factor()[1]
    return [(ring.from_dict({key: c.p for key, c in f.terms()}), power) for f, power in factors]


def _primitive(poly: fmpz_mpoly) -> tuple[fmpz, fmpz_mpoly]:
    """The content, with the sign of the lowest term, and the rest."""
    constant = poly.content() * (1 if poly.coefficient(len(poly) - 1) > 0 else -1)
    return constant, poly / constant
