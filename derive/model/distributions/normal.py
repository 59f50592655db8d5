"""The normal distribution, cut off at 0."""

from __future__ import annotations

from dataclasses import dataclass
from math import erfc, exp, inf, pi, sqrt

from derive.model.distributions.base import Distribution, Family
from derive.model.distributions.discrete import Discrete
from derive.model.distributions.parameters import as_call, require_numbers
from derive.model.values import Value


@dataclass(frozen=True)
class Normal(Family):
    """A normal time, given that it is not negative.

    `location` and `sd` are numbers, and are those before that condition.
    """

    location: Value
    sd: Value

    least = 0.0
    greatest = inf
    tail_index = inf
    has_rational_moments = False
    conditions = ()

    @classmethod
    def of(cls, mean: Value, sd: Value) -> Distribution:
        require_numbers("a normal", mean, sd)
        return cls(mean, sd) if sd else Discrete((mean,))

    @property
    def text(self) -> str:
        return as_call("normal", mean=self.location, sd=self.sd)

    def moments(self, count: int) -> list[Value]:
        # E[T] = μ + σ·φ(μ/σ)/Φ(μ/σ), and by parts E[T^k] = μ·E[T^(k−1)] + (k − 1)·σ²·E[T^(k−2)].
        mu, sigma = float(self.location), float(self.sd)
        z = mu / sigma
        density, kept = exp(-z * z / 2) / sqrt(2 * pi), erfc(-z / sqrt(2)) / 2
        moments = [1.0, mu + sigma * density / kept]
        for k in range(2, count + 1):
            moments.append(mu * moments[-1] + (k - 1) * sigma * sigma * moments[-2])
        return moments[1 : count + 1]

    def scaled(self, factor: float) -> Distribution:
        return Normal(self.location * factor, self.sd * factor)
