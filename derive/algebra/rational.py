"""Rational functions of one variable with integer coefficients."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from flint import fmpq, fmpz, fmpz_poly

from derive.algebra.quotient import Quotient

PolynomialLike: TypeAlias = "int | list[int] | fmpz_poly"
"""What FLINT makes an integer polynomial of."""


class RationalFunction(Quotient):
    """A quotient of FLINT's univariate polynomials. Build one with `of`.

    >>> x = RationalFunction.of([0, 1])
    >>> ((1 - x**2) / (1 - x))(fmpq(1, 2))
    3/2
    """

    __slots__ = ()

    @staticmethod
    def of(numerator: PolynomialLike, denominator: PolynomialLike = 1) -> RationalFunction:
        """The quotient of two integers, polynomials or lists of ascending coefficients."""
        return RationalFunction.reduced(fmpz_poly(numerator), fmpz_poly(denominator))

    @property
    def degree(self) -> int:
        return max(self.numerator.degree(), self.denominator.degree())

    def __call__(self, point: fmpq | int) -> fmpq:
        return fmpq(self.numerator(point)) / self.denominator(point)

    def compose(self, inner: RationalFunction) -> RationalFunction:
        """This function at `inner`, which must have the form a·x/(c + d·x)."""
        (_, a), c, d = inner.numerator.coeffs(), inner.denominator[0], inner.denominator[1]
        size = self.degree + 1

        def image(poly: fmpz_poly) -> fmpz_poly:
            # In y = 1/x the substitution is affine: y -> (c·y + d)/a.
            scaled = (poly[k] * a**k for k in range(size))
            shifted = _backwards(scaled)(fmpz_poly([d, c]))
            return _backwards(shifted[k] for k in range(size))

        top, bottom = image(self.numerator), image(self.denominator)
        content = top.content().gcd(bottom.content())
        return RationalFunction.coprime(top / content, bottom / content)

    def series(self, terms: int) -> list[fmpq]:
        """The first Taylor coefficients at zero."""
        result: list[fmpq] = []
        for k in range(terms):
            known = sum((result[j] * self.denominator[k - j] for j in range(k)), fmpq(0))
            result.append((self.numerator[k] - known) / self.denominator[0])
        return result

    def __hash__(self) -> int:
        return hash((tuple(self.numerator.coeffs()), tuple(self.denominator.coeffs())))

    def __reduce__(self) -> tuple[object, ...]:
        return RationalFunction.of, (self.numerator.coeffs(), self.denominator.coeffs())

    @staticmethod
    def _gcd(a: fmpz_poly, b: fmpz_poly) -> fmpz_poly:
        return gcd(a, b)


def gcd(a: fmpz_poly, b: fmpz_poly) -> fmpz_poly:
    """The greatest common divisor, with two short cuts for long polynomials."""
    short, long = sorted((a, b), key=len)
    if len(short) < 100 or not (a[0] and b[0]):
        return a.gcd(b)
    part = short / short.content()
    if len(long) - len(short) < 20 and (long % part).is_zero():
        shared = part * a.content().gcd(b.content())
    else:  # FLINT's work grows with the leading coefficients, and our small ones come first
        shared = _backwards(_backwards(a.coeffs()).gcd(_backwards(b.coeffs())).coeffs())
    return shared if shared.leading_coefficient() > 0 else -shared


def _backwards(coefficients: Iterable[fmpz]) -> fmpz_poly:
    return fmpz_poly(list(coefficients)[::-1])
