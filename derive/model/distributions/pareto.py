"""The distributions whose tail falls as a power: Pareto, Lomax and bounded Pareto."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from math import expm1, inf, log, log1p
from operator import mul

from derive.model.distributions.base import Bounded, Distribution, Family
from derive.model.distributions.discrete import ZERO, Discrete
from derive.model.distributions.parameters import (
    as_call,
    exp_or_inf,
    powers_of,
    require,
    require_numbers,
)
from derive.model.values import Value, exact, plain


@dataclass(frozen=True)
class Pareto(Family):
    """P(T > t) = (low/t)^shape from `low` on, with shape > 1. E[T^k] exists for k < shape."""

    low: Value
    shape: Value

    greatest = inf
    has_rational_moments = True
    conditions = ()

    @classmethod
    def of(cls, mean: Value, shape: Value) -> Distribution:
        require((shape,), lambda a: a > 1, "a Pareto has a mean only if its shape is above 1")
        if mean == 0:
            return ZERO
        return cls(plain(exact(mean) * (exact(shape) - 1) / exact(shape)), shape)

    @property
    def text(self) -> str:
        mean = plain(exact(self.low) * exact(self.shape) / (exact(self.shape) - 1))
        return as_call("pareto", mean=mean, shape=self.shape)

    @property
    def least(self) -> Value:
        return self.low

    @property
    def tail_index(self) -> Value:
        return self.shape

    def moments(self, count: int) -> list[Value]:
        return [
            power * self.shape / (self.shape - k) if k <= self.finite_moments else inf
            for k, power in enumerate(powers_of(self.low, count), start=1)
        ]

    def scaled(self, factor: float) -> Distribution:
        return Pareto(self.low * factor, self.shape)

    def shifted(self, constant: Value) -> Family | None:
        return Lomax(self.low, self.shape) if constant == -self.low else None


@dataclass(frozen=True)
class Lomax(Family):
    """A Pareto less its least value: P(T > t) = (1 + t/scale)^−shape, with shape > 1."""

    scale: Value
    shape: Value

    least = 0.0
    greatest = inf
    has_rational_moments = True
    conditions = ()

    @classmethod
    def of(cls, mean: Value, shape: Value) -> Distribution:
        require((shape,), lambda a: a > 1, "a Lomax has a mean only if its shape is above 1")
        return cls(plain(exact(mean) * (exact(shape) - 1)), shape) if mean != 0 else ZERO

    @property
    def text(self) -> str:
        mean = plain(exact(self.scale) / (exact(self.shape) - 1))
        return as_call("lomax", mean=mean, shape=self.shape)

    @property
    def tail_index(self) -> Value:
        return self.shape

    def moments(self, count: int) -> list[Value]:
        # E[T^k] = E[T^(k−1)]·k·scale/(shape − k)
        existing = int(min(count, self.finite_moments))
        ratios = (k * self.scale / (self.shape - k) for k in range(1, existing + 1))
        return [*accumulate(ratios, mul), *[inf] * (count - existing)]

    def scaled(self, factor: float) -> Distribution:
        return Lomax(self.scale * factor, self.shape)


@dataclass(frozen=True)
class BoundedPareto(Bounded):
    """A density in proportion to t^(−shape−1), from `low` > 0 to `high`. All three are numbers."""

    low: Value
    high: Value
    shape: Value

    has_rational_moments = False
    conditions = ()

    @classmethod
    def of(cls, low: Value, high: Value, shape: Value) -> Distribution:
        require_numbers("a bounded Pareto", low, high, shape)
        require((low, high), lambda a, b: 0 < a <= b, "low must be positive, and not exceed high")
        require((shape,), lambda a: a > 0, "shape must be positive")
        return Discrete((low,)) if low == high else cls(low, high, shape)

    @property
    def text(self) -> str:
        return as_call("pareto", low=self.low, high=self.high, shape=self.shape)

    def moments(self, count: int) -> list[Value]:
        # With t = low·exp(x), E[T^k] = low^k·I(k − shape)/I(−shape), where I(c) is the integral
        # of exp(cx) from 0 to span.
        span, shape = log1p((self.high - self.low) / self.low), float(self.shape)

        def log_integral(c: float) -> float:
            if c == 0:
                return log(span)
            return max(c, 0) * span + log(-expm1(-abs(c) * span) / abs(c))

        return [
            exp_or_inf(k * log(self.low) + log_integral(k - shape) - log_integral(-shape))
            for k in range(1, count + 1)
        ]

    def scaled(self, factor: float) -> Distribution:
        return BoundedPareto(self.low * factor, self.high * factor, self.shape)
