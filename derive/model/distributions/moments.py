"""A distribution of which only some moments are given."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

from derive.errors import InputError
from derive.model.distributions.base import Distribution, Family
from derive.model.distributions.discrete import ZERO
from derive.model.distributions.parameters import as_list, powers_of
from derive.model.features import Feature
from derive.model.values import ROUNDING, Value, exact, is_number, shown

MOST_GIVEN_MOMENTS = 60


@dataclass(frozen=True)
class Moments(Family):
    """A time or a batch of which only some raw moments are known."""

    known: tuple[Value, ...]

    least = 0.0
    greatest = inf
    tail_index = inf
    has_rational_moments = True

    @classmethod
    def of(cls, m: tuple[Value, ...]) -> Distribution:
        if all(map(is_number, m)) and (order := _first_impossible([1, *map(exact, m)])):
            rule = "; these are raw moments, so m2 is at least m1 squared" if order == 2 else ""
            raise InputError(
                f"no distribution has the moments {', '.join(map(shown, m[:order]))}{rule}"
            )
        return cls(m) if m[0] != 0 else ZERO

    @property
    def text(self) -> str:
        return f"moments({as_list(self.known)[1:-1]})"

    @property
    def conditions(self) -> Sequence[Value]:
        """The logarithms of any distribution's moments are convex in their order."""
        m = [1, *self.known]
        return [m[k - 1] * m[k + 1] - m[k] ** 2 for k in range(1, len(self.known))]

    def features(self) -> Iterator[Feature]:
        yield Feature.MOMENTS_ONLY

    def moments(self, count: int) -> list[Value]:
        return list(self.known[:count])

    def scaled(self, factor: float) -> Distribution:
        powers = powers_of(factor, len(self.known))
        return Moments(tuple(m * power for m, power in zip(self.known, powers, strict=True)))


def _first_impossible(m: list[Value]) -> int | None:
    """The lowest order up to which no distribution has the moments m[0] = 1, m[1], ….

    The Hankel matrices (m[i+j]) and (m[i+j+1]) of a time have no negative eigenvalue. They are
    scaled here to a diagonal of ones.
    """
    import numpy as np

    for order in range(2, len(m)):
        if not (m[1] and m[order]):
            if m[1] or m[order]:
                return order
            continue
        rows = range(order % 2, order + 1, 2)
        squares = [[min(m[(i + j) // 2] ** 2 / (m[i] * m[j]), 4) for j in rows] for i in rows]
        if np.linalg.eigvalsh(np.sqrt(np.array(squares, float)))[0] < -ROUNDING:
            return order
    return None
