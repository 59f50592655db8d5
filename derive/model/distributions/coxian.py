"""The Coxian distribution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, prod

from derive.errors import InputError
from derive.model.distributions.base import Distribution, Family
from derive.model.distributions.parameters import as_list, require
from derive.model.values import Value

MOST_PHASES = 50


@dataclass(frozen=True)
class Coxian(Family):
    """Exponential phases in a row. After phase i the time ends with chance exits[i]."""

    rates: tuple[Value, ...]
    exits: tuple[Value, ...]

    least = 0.0
    greatest = inf
    tail_index = inf
    has_rational_moments = True

    @classmethod
    def of(cls, rates: tuple[Value, ...], exits: tuple[Value, ...]) -> Distribution:
        if len(exits) == len(rates) - 1:
            exits = (*exits, 1.0)
        if len(exits) != len(rates) or exits[-1] != 1:
            raise InputError(
                "exits needs a chance for each rate; the last is 1, and may be left out"
            )
        for rate, leaves in zip(rates, exits, strict=True):
            require((rate,), lambda x: x > 0, "rates must be positive")
            require((leaves,), lambda p: p <= 1, "exits must be at most 1")
        return cls(rates, exits)

    @property
    def text(self) -> str:
        return f"coxian({as_list(self.rates)}, {as_list(self.exits)})"

    @property
    def conditions(self) -> Sequence[Value]:
        return [1 - chance for chance in self.exits]

    def moments(self, count: int) -> list[Value]:
        rest: list[Value] = [1, *[0] * count]  # E[T^k]/k! from the next phase on
        for rate, leaves in zip(self.rates[::-1], self.exits[::-1], strict=True):
            for k in range(1, count + 1):
                rest[k] = (1 - leaves) * rest[k] + rest[k - 1] / rate
        return [prod(range(2, k + 1), start=rest[k]) for k in range(1, count + 1)]

    def scaled(self, factor: float) -> Distribution:
        return Coxian(tuple(rate / factor for rate in self.rates), self.exits)
