"""Sparse polynomials in named variables, with rational functions as coefficients."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import prod
from typing import TypeAlias

from flint import fmpq

from derive.algebra.rational import RationalFunction
from derive.algebra.series import Element

Scalar: TypeAlias = "RationalFunction | int | fmpq"

Monomial = tuple[tuple[str, int], ...]
"""(variable, power) pairs, sorted by name. A power may be negative."""


def monomial(*powers: tuple[str, int]) -> Monomial:
    """The product of the given powers."""
    total: dict[str, int] = {}
    for name, power in powers:
        total[name] = total.get(name, 0) + power
    return tuple(sorted(item for item in total.items() if item[1]))


@dataclass(frozen=True, slots=True)
class Polynomial:
    """A sum of monomials with non-zero coefficients.

    >>> a = Polynomial.variable("a")
    >>> ((a + 1) ** 2 - a * a).evaluate({"a": 3}, lambda coefficient: coefficient(0))
    7
    """

    terms: Mapping[Monomial, RationalFunction]

    @staticmethod
    def variable(name: str, power: int = 1) -> Polynomial:
        return Polynomial({monomial((name, power)): RationalFunction.of(1)})

    @staticmethod
    def of(value: Polynomial | Scalar) -> Polynomial:
        """A number or a rational function as a polynomial."""
        if isinstance(value, Polynomial):
            return value
        return Polynomial({(): RationalFunction.of(1) * value} if value else {})

    @staticmethod
    def collect(terms: Iterable[tuple[Monomial, RationalFunction]]) -> Polynomial:
        total: dict[Monomial, RationalFunction] = {}
        for key, value in terms:
            total[key] = total[key] + value if key in total else value
        return Polynomial({key: value for key, value in total.items() if value})

    def evaluate(
        self, values: Mapping[str, Element], convert: Callable[[RationalFunction], Element]
    ) -> Element:
        """The value in any ring, given the variables and a way to `convert` a coefficient."""
        return sum(
            convert(coefficient) * prod(values[name] ** power for name, power in key)
            for key, coefficient in self.terms.items()
        )

    def substituted(self, values: Mapping[str, RationalFunction]) -> Polynomial:
        """With rational functions in place of some of the variables."""
        terms = []
        for key, coefficient in self.terms.items():
            for name, power in key:
                if name in values:
                    coefficient *= values[name] ** power
            terms.append((tuple(pair for pair in key if pair[0] not in values), coefficient))
        return Polynomial.collect(terms)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __neg__(self) -> Polynomial:
        return Polynomial({key: -value for key, value in self.terms.items()})

    def __add__(self, other: Polynomial | Scalar) -> Polynomial:
        return Polynomial.collect([*self.terms.items(), *Polynomial.of(other).terms.items()])

    def __sub__(self, other: Polynomial | Scalar) -> Polynomial:
        return self + -other

    def __mul__(self, other: Polynomial | Scalar) -> Polynomial:
        if not isinstance(other, Polynomial):
            return Polynomial.collect((key, value * other) for key, value in self.terms.items())
        return Polynomial.collect(
            (monomial(*left, *right), a * b)
            for left, a in self.terms.items()
            for right, b in other.terms.items()
        )

    def __truediv__(self, scalar: Scalar) -> Polynomial:
        return self * (RationalFunction.of(1) / scalar)

    def __pow__(self, exponent: int) -> Polynomial:
        return prod([self] * exponent, start=Polynomial.of(1))

    __radd__ = __add__
    __rmul__ = __mul__
