"""Rational functions of one variable with integer coefficients."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from flint import fmpq, fmpz, fmpz_poly


@dataclass(frozen=True, slots=True)
class RationalFunction:
    """A quotient in lowest terms, so that equal functions have equal fields.

    The denominator's leading coefficient is positive. Build one with `of`.

    >>> x = RationalFunction.of([0, 1])
    >>> ((1 - x**2) / (1 - x))(fmpq(1, 2))
    3/2
    """

    numerator: fmpz_poly
    denominator: fmpz_poly

    @staticmethod
    def of(numerator: Any, denominator: Any = 1) -> RationalFunction:
        """The quotient of two integers, polynomials or lists of ascending coefficients."""
        return RationalFunction.coprime(*_cancel(fmpz_poly(numerator), fmpz_poly(denominator)))

    @staticmethod
    def coprime(top: fmpz_poly, bottom: fmpz_poly) -> RationalFunction:
        """As `of`, for polynomials that are known to share no factor."""
        if bottom.is_zero():
            raise ZeroDivisionError("division by the zero polynomial")
        if bottom.leading_coefficient() < 0:
            return RationalFunction(-top, -bottom)
        return RationalFunction(top, bottom)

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

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __hash__(self) -> int:
        return hash((tuple(self.numerator.coeffs()), tuple(self.denominator.coeffs())))

    def __reduce__(self) -> tuple[Any, ...]:
        return RationalFunction.of, (self.numerator.coeffs(), self.denominator.coeffs())

    def __neg__(self) -> RationalFunction:
        return RationalFunction(-self.numerator, self.denominator)

    def __add__(self, other: Any) -> RationalFunction:
        if (other := _coerce(other)) is None:
            return NotImplemented
        # Henrici's rule: only what the denominators share can cancel from the sum.
        shared = gcd(self.denominator, other.denominator)
        left, right = self.denominator / shared, other.denominator / shared
        top, shared = _cancel(self.numerator * right + other.numerator * left, shared)
        return RationalFunction(top, shared * (left * right))

    def __mul__(self, other: Any) -> RationalFunction:
        if (other := _coerce(other)) is None:
            return NotImplemented
        a, d = _cancel(self.numerator, other.denominator)
        c, b = _cancel(other.numerator, self.denominator)
        return RationalFunction(a * c, b * d)

    def __pow__(self, exponent: int) -> RationalFunction:
        if exponent < 0:
            return RationalFunction.coprime(self.denominator, self.numerator) ** -exponent
        return RationalFunction(self.numerator**exponent, self.denominator**exponent)

    def __sub__(self, other: Any) -> RationalFunction:
        return self + -other

    def __rsub__(self, other: Any) -> RationalFunction:
        return -self + other

    def __truediv__(self, other: Any) -> RationalFunction:
        if (other := _coerce(other)) is None:
            return NotImplemented
        return self * other**-1

    def __rtruediv__(self, other: Any) -> RationalFunction:
        return self**-1 * other

    __radd__ = __add__
    __rmul__ = __mul__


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


def _coerce(value: Any) -> RationalFunction | None:
    if isinstance(value, RationalFunction):
        return value
    if isinstance(value, int | fmpz | fmpq):
        return RationalFunction(fmpz_poly([value.numerator]), fmpz_poly([value.denominator]))
    return None


def _cancel(top: fmpz_poly, bottom: fmpz_poly) -> tuple[fmpz_poly, fmpz_poly]:
    if bottom.is_one():
        return top, bottom
    shared = gcd(top, bottom)
    return (top, bottom) if shared.is_one() else (top / shared, bottom / shared)


def _backwards(coefficients: Iterable[fmpz]) -> fmpz_poly:
    return fmpz_poly(list(coefficients)[::-1])
