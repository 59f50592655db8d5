"""Distributions of a time. Their moments are plain arithmetic, so a parameter may be a name."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import factorial, prod

from derive.model.values import Value


class Distribution:
    def moments(self, count: int) -> list[Value]:
        """E[T], E[T²], …, as far as `count` or as far as they are known."""
        raise NotImplementedError

    def scaled(self, factor: float) -> Distribution:
        """The distribution of factor·T."""
        raise NotImplementedError

    @cached_property
    def mean(self) -> Value:
        return self.moments(1)[0]


def _powers(value: Value, count: int) -> list[Value]:
    """By products, which overflow to infinity where a float's power would raise."""
    return list(accumulate([value] * count, lambda a, b: a * b))


@dataclass(frozen=True)
class Discrete(Distribution):
    """Equally likely values: a constant, or observed samples."""

    values: tuple[Value, ...]

    def moments(self, count: int) -> list[Value]:
        columns = zip(*(_powers(value, count) for value in self.values), strict=True)
        return [sum(column) / len(self.values) for column in columns]

    @cached_property
    def chances(self) -> dict[float, float]:
        """Of each distinct value, in rising order."""
        counts = sorted(Counter(map(float, self.values)).items())
        return {value: count / len(self.values) for value, count in counts}

    def scaled(self, factor: float) -> Distribution:
        return Discrete(tuple(value * factor for value in self.values))


@dataclass(frozen=True)
class _TwoMoments(Distribution):
    """A family that is fixed by its mean and its squared coefficient of variation."""

    scale: Value
    scv: Value

    def scaled(self, factor: float) -> Distribution:
        return type(self)(self.scale * factor, self.scv)


class Gamma(_TwoMoments):
    """Exponential at scv 1, and Erlang at scv 1/k."""

    def moments(self, count: int) -> list[Value]:
        moments = [self.scale]
        for k in range(1, count):
            moments.append(moments[-1] * (self.scale * (1 + k * self.scv)))
        return moments[:count]


class Lognormal(_TwoMoments):
    def moments(self, count: int) -> list[Value]:
        steps = (self.scale * growth for growth in [1, *_powers(1 + self.scv, count - 1)])
        return list(accumulate(steps, lambda a, b: a * b))


class Hyperexponential(_TwoMoments):
    """Two exponential branches, each of which carries half of the mean."""

    def moments(self, count: int) -> list[Value]:
        # The reciprocals of the branches' chances have the sum and the product 2(1 + scv).
        sums = [2, 2 * (1 + self.scv)]
        while len(sums) < count:
            sums.append(sums[1] * (sums[-1] - sums[-2]))
        halves = _powers(self.scale / 2, count)
        return [factorial(k + 1) * half * sums[k] for k, half in enumerate(halves)]

    @property
    def branches(self) -> list[tuple[float, float]]:
        """The chance and the mean of each."""
        likely = (1 + float((self.scv - 1) / (self.scv + 1)) ** 0.5) / 2
        chances = (likely, 1 / (2 * float(1 + self.scv) * likely))
        return [(chance, float(self.scale) / (2 * chance)) for chance in chances]


@dataclass(frozen=True)
class Uniform(Distribution):
    low: Value
    high: Value

    def moments(self, count: int) -> list[Value]:
        sums = accumulate(_powers(self.high, count), lambda s, h: s * self.low + h, initial=1)
        return [total / (k + 1) for k, total in enumerate(sums) if k]

    def scaled(self, factor: float) -> Distribution:
        return Uniform(self.low * factor, self.high * factor)


@dataclass(frozen=True)
class Coxian(Distribution):
    """Exponential phases in a row. After phase i the time ends with chance exits[i]."""

    rates: tuple[Value, ...]
    exits: tuple[Value, ...]

    def moments(self, count: int) -> list[Value]:
        rest: list[Value] = [1, *[0] * count]  # E[T^k]/k! from the next phase on
        for rate, leaves in zip(self.rates[::-1], self.exits[::-1], strict=True):
            for k in range(1, count + 1):
                rest[k] = (1 - leaves) * rest[k] + rest[k - 1] / rate
        return [prod(range(2, k + 1), start=rest[k]) for k in range(1, count + 1)]

    def scaled(self, factor: float) -> Distribution:
        return Coxian(tuple(rate / factor for rate in self.rates), self.exits)


@dataclass(frozen=True)
class Moments(Distribution):
    """A time of which only some raw moments are known."""

    known: tuple[Value, ...]

    def moments(self, count: int) -> list[Value]:
        return list(self.known[:count])

    def scaled(self, factor: float) -> Distribution:
        powers = _powers(factor, len(self.known))
        return Moments(tuple(m * power for m, power in zip(self.known, powers, strict=True)))


ZERO = Discrete((0.0,))
