"""The uniform and the triangular distribution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from derive.model.distributions.base import Bounded, Distribution, Family
from derive.model.distributions.discrete import Discrete
from derive.model.distributions.parameters import added, as_call, powers_of, require
from derive.model.values import Value


@dataclass(frozen=True)
class Uniform(Bounded):
    low: Value
    high: Value

    has_rational_moments = True

    @classmethod
    def of(cls, low: Value, high: Value) -> Distribution:
        require((low, high), lambda a, b: a <= b, "low must not exceed high")
        return Discrete((low,)) if low == high else cls(low, high)

    @property
    def text(self) -> str:
        return as_call("uniform", low=self.low, high=self.high)

    @property
    def conditions(self) -> Sequence[Value]:
        return [self.high - self.low]

    def moments(self, count: int) -> list[Value]:
        sums = _monomial_sums((self.high, self.low), count)
        return [total / (k + 1) for k, total in enumerate(sums, start=1)]

    def scaled(self, factor: float) -> Distribution:
        return Uniform(self.low * factor, self.high * factor)

    def shifted(self, constant: Value) -> Family:
        return Uniform(added(self.low, constant), added(self.high, constant))


@dataclass(frozen=True)
class Triangular(Bounded):
    """low ≤ mode ≤ high, and low < high."""

    low: Value
    mode: Value
    high: Value

    has_rational_moments = True

    @classmethod
    def of(cls, low: Value, mode: Value, high: Value) -> Distribution:
        require((low, mode, high), lambda a, c, b: a <= c <= b, "mode must lie from low to high")
        return Discrete((low,)) if low == high else cls(low, mode, high)

    @property
    def text(self) -> str:
        return as_call("triangular", low=self.low, mode=self.mode, high=self.high)

    @property
    def conditions(self) -> Sequence[Value]:
        return [self.mode - self.low, self.high - self.mode]

    def moments(self, count: int) -> list[Value]:
        sums = _monomial_sums((self.high, self.mode, self.low), count)
        return [2 * total / ((k + 1) * (k + 2)) for k, total in enumerate(sums, start=1)]

    def scaled(self, factor: float) -> Distribution:
        return Triangular(self.low * factor, self.mode * factor, self.high * factor)

    def shifted(self, constant: Value) -> Family:
        return Triangular(*(added(x, constant) for x in (self.low, self.mode, self.high)))


def _monomial_sums(variables: Sequence[Value], count: int) -> list[Value]:
    """For each degree from 1 to `count`, the sum of all monomials of that degree."""
    sums = [1, *powers_of(variables[0], count)]
    for variable in variables[1:]:
        for degree in range(1, count + 1):
            sums[degree] = sums[degree - 1] * variable + sums[degree]
    return sums[1:]
