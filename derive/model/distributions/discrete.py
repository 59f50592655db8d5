"""A constant, or a list of values with their chances."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from math import inf
from operator import mul
from typing import Any

from derive.errors import InputError
from derive.model.amounts import whole
from derive.model.distributions.base import Distribution, Family
from derive.model.distributions.parameters import added, as_list
from derive.model.values import Value, exact, place

MOST_SAMPLES = 20_000
LARGEST_BATCH = 10**6


@dataclass(frozen=True)
class Discrete(Family):
    """A constant, or observed values. Without `weights` they are equally likely.

    Values may repeat, and weights need not add up to 1: `chances` and `atoms` settle both.
    If the values stand for the bins of a long sample, `coarseness` is the share by which a bin
    may move a value.
    """

    values: tuple[Value, ...]
    weights: tuple[Value, ...] = ()
    coarseness: float = field(default=0.0, repr=False)

    tail_index = inf
    has_rational_moments = True
    conditions = ()

    @classmethod
    def constant(cls, value: Value) -> Distribution:
        return cls((value,))

    @classmethod
    def of(cls, samples: Sequence[Value], weights: Sequence[Value] = ()) -> Discrete:
        """Values that cannot occur are left out, and so are weights that are all alike."""
        if not weights:
            return cls(tuple(samples))
        if len(weights) != len(samples):
            raise InputError(
                f"weights: expected {len(samples)}, one for each value, not {len(weights)}"
            )
        pairs = [
            (value, weight) for value, weight in zip(samples, weights, strict=True) if weight != 0
        ]
        if not pairs:
            raise InputError("weights: they must not all be 0")
        values, kept = zip(*pairs, strict=True)
        return cls(values, kept if len(set(kept)) > 1 else ())

    @classmethod
    def uniform_sizes(cls, low: Value, high: Value) -> Distribution:
        """The uniform size of a batch: each whole number from low to high."""
        with place("low"):
            first = whole(low, 1, LARGEST_BATCH)
        with place("high"):
            last = whole(high, first, first + MOST_SAMPLES - 1)
        return cls(tuple(map(float, range(first, last + 1))))

    @property
    def text(self) -> str:
        weights = f", weights={as_list(self.weights)}" if self.weights else ""
        return f"empirical({as_list(self.values)}{weights})"

    def moments(self, count: int) -> list[Value]:
        columns = accumulate([self.values] * count, lambda a, b: tuple(map(mul, a, b)))
        if not self.weights:
            return [sum(column) / len(self.values) for column in columns]
        total = sum(self.weights)
        shares = [weight / total for weight in self.weights]
        return [sum(map(mul, shares, column)) for column in columns]

    def scaled(self, factor: float) -> Distribution:
        return Discrete(
            tuple(value * factor for value in self.values), self.weights, self.coarseness
        )

    def shifted(self, constant: Value) -> Family:
        return replace(self, values=tuple(added(value, constant) for value in self.values))

    @property
    def weighted(self) -> list[tuple[Value, Value]]:
        """Each value with its weight, as given."""
        return list(zip(self.values, self.weights or [1] * len(self.values), strict=True))

    @cached_property
    def chances(self) -> dict[float, float]:
        """Of each distinct value, in rising order."""
        return _normalized((float(value), float(weight)) for value, weight in self.weighted)

    @cached_property
    def arrays(self) -> tuple[Any, Any]:
        """The keys and the values of `chances`, as NumPy's arrays."""
        import numpy as np  # to read a model does not wait for it

        return np.array(list(self.chances)), np.array(list(self.chances.values()))

    @cached_property
    def atoms(self) -> dict[Fraction, Fraction]:
        """As `chances`, with the decimals read exactly.

        >>> Discrete((0.3, 0.1), weights=(3.0, 1.0)).atoms
        {Fraction(1, 10): Fraction(1, 4), Fraction(3, 10): Fraction(3, 4)}
        """
        return _normalized((Fraction(exact(x)), Fraction(exact(w))) for x, w in self.weighted)

    @cached_property
    def least(self) -> Value:
        return min(self.values)

    @cached_property
    def greatest(self) -> Value:
        return max(self.values)


ZERO = Discrete((0.0,))


def _normalized(weighted: Iterable[tuple[Value, Value]]) -> dict[Value, Value]:
    totals: dict[Value, Value] = defaultdict(int)
    for value, weight in weighted:
        totals[value] += weight
    total = sum(totals.values())
    return {value: totals[value] / total for value in sorted(totals)}
