"""The families that are given by their mean and their squared coefficient of variation (scv)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from math import exp, factorial, inf, lgamma, log1p, pi
from operator import mul

from derive.model.distributions.base import Distribution, Family
from derive.model.distributions.discrete import Discrete
from derive.model.distributions.parameters import (
    as_call,
    exp_or_inf,
    powers_of,
    require,
    require_numbers,
)
from derive.model.values import Value, is_number

LARGEST_SCV = 10**6


@dataclass(frozen=True)
class TwoMoments(Family):
    """The mean is held as `scale`."""

    scale: Value
    scv: Value

    @classmethod
    def of(cls, mean: Value, scv: Value) -> Distribution:
        require(
            (scv,), lambda c: c <= LARGEST_SCV, f"scv must be within the limit of {LARGEST_SCV}"
        )
        return Discrete((mean,)) if scv == 0 or mean == 0 else cls(mean, scv)

    def scaled(self, factor: float) -> Distribution:
        return type(self)(self.scale * factor, self.scv)


class Gamma(TwoMoments):
    """Exponential at scv 1, and Erlang at scv 1/k."""

    least = 0.0
    greatest = inf
    tail_index = inf
    has_rational_moments = True
    conditions = ()

    @classmethod
    def exponential(cls, mean: Value) -> Distribution:
        return cls.of(mean, 1.0)

    @classmethod
    def erlang(cls, k: Value, mean: Value) -> Distribution:
        require((k,), lambda n: n == int(n) >= 1, "k must be a whole number from 1 up")
        return cls.of(mean, Fraction(1, int(k)) if is_number(k) else 1 / k)

    @property
    def text(self) -> str:
        if self.scv == 1:
            return as_call("exponential", mean=self.scale)
        if isinstance(self.scv, Fraction) and self.scv.numerator == 1:
            return as_call("erlang", k=self.scv.denominator, mean=self.scale)
        return as_call("gamma", mean=self.scale, scv=self.scv)

    def moments(self, count: int) -> list[Value]:
        # E[T^(k+1)] = E[T^k]·mean·(1 + k·scv)
        moments = [self.scale]
        for k in range(1, count):
            moments.append(moments[-1] * (self.scale * (1 + k * self.scv)))
        return moments[:count]


class Lognormal(TwoMoments):
    least = 0.0
    greatest = inf
    tail_index = inf
    has_rational_moments = True
    conditions = ()

    @property
    def text(self) -> str:
        return as_call("lognormal", mean=self.scale, scv=self.scv)

    def moments(self, count: int) -> list[Value]:
        # E[T^(k+1)] = E[T^k]·mean·(1 + scv)^k
        ratios = (self.scale * growth for growth in [1, *powers_of(1 + self.scv, count - 1)])
        return list(accumulate(ratios, mul))


class Hyperexponential(TwoMoments):
    """Two exponential branches, each of which carries half of the mean."""

    least = 0.0
    greatest = inf
    tail_index = inf
    has_rational_moments = True

    @classmethod
    def of(cls, mean: Value, scv: Value) -> Distribution:
        require((scv,), lambda c: c >= 1, "a hyperexponential scv must be at least 1")
        return super().of(mean, scv)

    @property
    def text(self) -> str:
        return as_call("hyperexponential", mean=self.scale, scv=self.scv)

    @property
    def conditions(self) -> Sequence[Value]:
        return [self.scv - 1]

    def moments(self, count: int) -> list[Value]:
        # With the branches' chances p and q, E[T^(k+1)] = (k+1)!·(mean/2)^(k+1)·(p^−k + q^−k).
        # Both the sum and the product of 1/p and 1/q are 2(1 + scv), which gives a recurrence.
        sums = [2, 2 * (1 + self.scv)]
        while len(sums) < count:
            sums.append(sums[1] * (sums[-1] - sums[-2]))
        halves = powers_of(self.scale / 2, count)
        return [factorial(k + 1) * half * sums[k] for k, half in enumerate(halves)]

    @property
    def branches(self) -> list[tuple[float, float]]:
        """The chance and the mean of each."""
        likely = (1 + float((self.scv - 1) / (self.scv + 1)) ** 0.5) / 2
        chances = (likely, 1 / (2 * float(1 + self.scv) * likely))
        return [(chance, float(self.scale) / (2 * chance)) for chance in chances]


class Weibull(TwoMoments):
    """P(T > t) = exp(−(t/characteristic)^shape). The parameters are numbers."""

    least = 0.0
    greatest = inf
    tail_index = inf
    has_rational_moments = False
    conditions = ()

    @classmethod
    def of(cls, mean: Value, scv: Value) -> Distribution:
        require_numbers("a Weibull", mean, scv)
        return Gamma.of(mean, scv) if scv == 1 else super().of(mean, scv)

    @property
    def text(self) -> str:
        return as_call("weibull", mean=self.scale, scv=self.scv)

    def moments(self, count: int) -> list[Value]:
        # E[T^k] = mean^k·Γ(1 + k/shape)/Γ(1 + 1/shape)^k
        powers = powers_of(float(self.scale), count)
        return [
            power * exp_or_inf(_log_moment_ratio(k, 1 / self.shape))
            for k, power in enumerate(powers, start=1)
        ]

    @cached_property
    def shape(self) -> float:
        """By bisection on log(1/shape), with which the scv rises."""
        low, high = -250.0, 5.0
        for _ in range(80):
            middle = (low + high) / 2
            if _log_moment_ratio(2, exp(middle)) < log1p(self.scv):
                low = middle
            else:
                high = middle
        return exp(-high)

    @property
    def characteristic(self) -> float:
        return float(self.scale) * exp(-lgamma(1 + 1 / self.shape))


def _log_moment_ratio(k: int, x: float) -> float:
    """log Γ(1 + kx) − k·log Γ(1 + x). Near 0, where they cancel, it is Σ ζ(n)(kⁿ − k)(−x)ⁿ/n."""
    if k * x > 1e-3:
        return lgamma(1 + k * x) - k * lgamma(1 + x)
    zetas = {2: pi**2 / 6, 3: 1.2020569031595942, 4: pi**4 / 90, 5: 1.03692775514337}
    return sum(zeta * (k**n - k) * (-x) ** n / n for n, zeta in zetas.items())
