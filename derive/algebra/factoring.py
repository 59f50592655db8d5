"""Rational functions split into factors, for display."""

from dataclasses import dataclass, field
from fractions import Fraction

from flint import fmpz, fmpz_poly, nmod_poly

from derive.algebra.rational import RationalFunction

Coefficients = tuple[int, ...]
"""An integer polynomial, lowest power first."""

LARGEST_SPLIT = {"denominator": 500, "numerator": 60}
"""A factor of higher degree is left whole: splitting it would cost more than deriving it."""

_PRIME = 2**61 - 1


@dataclass(frozen=True)
class Factored:
    """constant · Π factor^power, by degree. Each factor's lowest term is positive."""

    constant: Fraction
    powers: dict[Coefficients, int]

    def side(self, sign: int) -> dict[Coefficients, int]:
        """The factors of the numerator (sign 1) or of the denominator (sign −1)."""
        return {factor: sign * n for factor, n in self.powers.items() if sign * n > 0}


@dataclass
class Factorizer:
    """Factors related functions, trying the factors that it has met before any real work.

    >>> Factorizer()(RationalFunction.of([-2, 0, 2], [0, 3]))
    Factored(constant=Fraction(-2, 3), powers={(0, 1): -1, (1, -1): 1, (1, 1): 1})
    """

    known: list[fmpz_poly] = field(default_factory=list)

    def __call__(self, function: RationalFunction) -> Factored:
        bottom, below = self._split(function.denominator, LARGEST_SPLIT["denominator"])
        top, above = self._split(function.numerator, LARGEST_SPLIT["numerator"])
        powers = above | {factor: -power for factor, power in below.items()}
        ordered = sorted(powers, key=lambda factor: (len(factor), factor))
        return Factored(Fraction(top, bottom), {factor: powers[factor] for factor in ordered})

    def _split(self, poly: fmpz_poly, largest: int) -> tuple[int, dict[Coefficients, int]]:
        constant, rest = _primitive(poly)
        powers: dict[Coefficients, int] = {}
        for factor in sorted(self.known, key=len):
            rest, power = divide_out(rest, factor)
            if power:
                powers[_coefficients(factor)] = power
        split = rest.factor if rest.degree() <= largest else rest.factor_squarefree
        for factor, power in split()[1]:
            self.known.append(_primitive(factor)[1])
            powers[_coefficients(self.known[-1])] = power
        return int(constant), powers


def divide_out(poly: fmpz_poly, factor: fmpz_poly) -> tuple[fmpz_poly, int]:
    """What is left of a polynomial after dividing by a primitive factor, and how often it went."""
    power = 0
    while _may_divide(factor, poly):
        if poly == factor:
            return fmpz_poly([1]), power + 1
        quotient, remainder = divmod(poly, factor)
        if not remainder.is_zero():
            break
        poly, power = quotient, power + 1
    return poly, power


def _may_divide(factor: fmpz_poly, poly: fmpz_poly) -> bool:
    """A quick test, modulo a prime, that nearly every polynomial that is no factor fails."""
    if factor.degree() > poly.degree():
        return False
    return (nmod_poly(poly, _PRIME) % nmod_poly(factor, _PRIME)).is_zero()


def _coefficients(poly: fmpz_poly) -> Coefficients:
    return tuple(map(int, poly.coeffs()))


def _primitive(poly: fmpz_poly) -> tuple[fmpz, fmpz_poly]:
    lowest = next(c for c in poly.coeffs() if c)
    constant = poly.content() if lowest > 0 else -poly.content()
    return constant, poly / constant
