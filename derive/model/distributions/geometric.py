"""The geometric size of a batch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, inf

from derive.model.distributions.base import Distribution, Family
from derive.model.distributions.discrete import Discrete
from derive.model.distributions.parameters import as_call, require
from derive.model.values import Value


@dataclass(frozen=True)
class Geometric(Family):
    """The size of a batch, never a time: P(T = n) = p·(1 − p)^(n−1) from 1 up, with p = 1/size."""

    size: Value

    least = 1.0
    greatest = inf
    tail_index = inf
    has_rational_moments = True

    @classmethod
    def of(cls, mean: Value) -> Distribution:
        require((mean,), lambda m: m >= 1, "a batch holds at least 1, so its mean is at least 1")
        return Discrete((mean,)) if mean == 1 else cls(mean)

    @property
    def text(self) -> str:
        return as_call("geometric", mean=self.size)

    @property
    def conditions(self) -> Sequence[Value]:
        return [self.size - 1]

    def moments(self, count: int) -> list[Value]:
        # T is 1, or with chance 1 − p it is 1 + T. So E[T^k] = size + (size − 1)·Σ C(k,j)·E[T^j],
        # summed over 0 < j < k.
        moments = [1]
        for k in range(1, count + 1):
            lower = sum(comb(k, j) * moments[j] for j in range(1, k))
            moments.append(self.size + (self.size - 1) * lower)
        return moments[1:]

    def scaled(self, factor: float) -> Distribution:
        raise TypeError("a number of customers has no unit, and cannot be scaled")
