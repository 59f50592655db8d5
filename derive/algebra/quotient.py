"""Quotients of FLINT's integer polynomials, in one variable or in several."""

from dataclasses import dataclass
from typing import Self, TypeAlias

from flint import fmpq, fmpz, fmpz_mpoly, fmpz_poly

IntegerPolynomial: TypeAlias = "fmpz_poly | fmpz_mpoly"
Operand: TypeAlias = "Quotient | int | fmpz | fmpq"


@dataclass(frozen=True, slots=True)
class Quotient:
    """In lowest terms and with a positive leading denominator, so equal ones have equal fields.

    >>> from flint import fmpz_mpoly_ctx
    >>> x, y = fmpz_mpoly_ctx.get(("x", "y")).gens()
    >>> (1 / Quotient.reduced(x * x - y * y, x + y) + 1).numerator
    x - y + 1
    """

    numerator: IntegerPolynomial
    denominator: IntegerPolynomial

    @classmethod
    def reduced(cls, top: IntegerPolynomial, bottom: IntegerPolynomial) -> Self:
        return cls.coprime(*cls._cancel(top, bottom))

    @classmethod
    def coprime(cls, top: IntegerPolynomial, bottom: IntegerPolynomial) -> Self:
        """As `reduced`, for polynomials that are known to share no factor."""
        if bottom.is_zero():
            raise ZeroDivisionError("division by the zero polynomial")
        return cls(-top, -bottom) if bottom.leading_coefficient() < 0 else cls(top, bottom)

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __neg__(self) -> Self:
        return type(self)(-self.numerator, self.denominator)

    def __add__(self, other: Operand) -> Self:
        if (right := self._coerce(other)) is None:
            return NotImplemented
        # Henrici's rule: only what the denominators share can cancel from the sum.
        shared = self._gcd(self.denominator, right.denominator)
        ours, theirs = self.denominator / shared, right.denominator / shared
        top, shared = self._cancel(self.numerator * theirs + right.numerator * ours, shared)
        return type(self)(top, shared * (ours * theirs))

    def __mul__(self, other: Operand) -> Self:
        if (right := self._coerce(other)) is None:
            return NotImplemented
        a, d = self._cancel(self.numerator, right.denominator)
        c, b = self._cancel(right.numerator, self.denominator)
        return type(self)(a * c, b * d)

    def __pow__(self, exponent: int) -> Self:
        if exponent < 0:
            return self.coprime(self.denominator, self.numerator) ** -exponent
        return type(self)(self.numerator**exponent, self.denominator**exponent)

    def __sub__(self, other: Operand) -> Self:
        return self + -other

    def __rsub__(self, other: Operand) -> Self:
        return -self + other

    def __truediv__(self, other: Operand) -> Self:
        if (right := self._coerce(other)) is None:
            return NotImplemented
        return self * right**-1

    def __rtruediv__(self, other: Operand) -> Self:
        return self**-1 * other

    __radd__ = __add__
    __rmul__ = __mul__

    @staticmethod
    def _gcd(a: IntegerPolynomial, b: IntegerPolynomial) -> IntegerPolynomial:
        return a.gcd(b)

    @classmethod
    def _cancel(
        cls, top: IntegerPolynomial, bottom: IntegerPolynomial
    ) -> tuple[IntegerPolynomial, IntegerPolynomial]:
        if bottom.is_one():
            return top, bottom
        shared = cls._gcd(top, bottom)
        return (top, bottom) if shared.is_one() else (top / shared, bottom / shared)

    def _coerce(self, value: object) -> "Quotient | None":
        if isinstance(value, Quotient):
            return value
        if isinstance(value, int | fmpz | fmpq):
            one = self.denominator**0
            return type(self)(one * value.numerator, one * value.denominator)
        return None
