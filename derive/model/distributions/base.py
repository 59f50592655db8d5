"""What every distribution can tell, and what each family must state."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from math import ceil, inf

from derive.model.features import Feature
from derive.model.values import Value, exact, is_number


@dataclass(frozen=True)
class Distribution(ABC):
    """The distribution of a quantity T that is never negative: one `Family`, or a `Sum` of them.

    Moments are plain arithmetic wherever they are rational, so that a parameter may be a name.
    """

    @abstractmethod
    def moments(self, count: int) -> list[Value]:
        """E[T], E[T²], …, as far as `count` or as they are known; `inf` where none exists."""

    @abstractmethod
    def scaled(self, factor: float) -> Distribution:
        """The distribution of factor·T."""

    @property
    @abstractmethod
    def least(self) -> Value:
        """T is never below this. The parameters must be numbers, as for `greatest`."""

    @property
    @abstractmethod
    def greatest(self) -> Value:
        """T is never above this."""

    @property
    @abstractmethod
    def parts(self) -> tuple[Family, ...]:
        """The independent terms of a sum. A family is its own one part."""

    @cached_property
    def mean(self) -> Value:
        return self.moments(1)[0]

    @cached_property
    def exact_mean(self) -> Value:
        """With the decimals read exactly: a Fraction, wherever the mean is rational."""
        return converted(self, exact).mean

    @cached_property
    def names(self) -> list[str]:
        """Those that stand for numbers among the parameters."""
        return names_in(tuple(getattr(self, x.name) for x in fields(self)))

    @cached_property
    def finite_moments(self) -> float:
        """How many moments exist. A tail index that is a name is taken to be large enough."""
        indices = (part.tail_index for part in self.parts if part.is_heavy_tailed)
        return min((ceil(x) - 1 for x in indices if is_number(x) or x.is_number), default=inf)


class Family(Distribution):
    """A distribution that a model names by one word.

    Nothing that is abstract here has a default, so a family that leaves one out cannot be made.
    A time that takes single values with a positive chance is a `Discrete`; the engines rely on
    every other family of times having a density.
    """

    @property
    @abstractmethod
    def text(self) -> str:
        """As a model says it, such as gamma(mean=1, scv=2)."""

    @property
    @abstractmethod
    def tail_index(self) -> Value:
        """E[T^k] exists just for k below this. It is `inf` if all moments exist."""

    @property
    @abstractmethod
    def has_rational_moments(self) -> bool:
        """Whether they are rational in the parameters, as a formula needs them to be."""

    @property
    @abstractmethod
    def conditions(self) -> Sequence[Value]:
        """What must not be negative, besides the parameters. A formula checks its names so."""

    def shifted(self, constant: Value) -> Family | None:
        """T + constant if one family has that distribution. Otherwise a `Sum` stands for it."""
        return None

    @property
    def parts(self) -> tuple[Family, ...]:
        return (self,)

    @property
    def is_heavy_tailed(self) -> bool:
        """Whether it lacks some moment."""
        return self.tail_index != inf

    def features(self) -> Iterator[Feature]:
        if self.is_heavy_tailed:
            yield Feature.INFINITE_MOMENTS
        if not self.has_rational_moments:
            yield Feature.IRRATIONAL_MOMENTS


class Bounded(Family):
    """A family whose parameters `low` and `high` are its least and its greatest value."""

    low: Value
    high: Value

    tail_index = inf

    @property
    def least(self) -> Value:
        return self.low

    @property
    def greatest(self) -> Value:
        return self.high


def names_in(part: object) -> list[str]:
    """The names that stand for numbers in a value, a distribution or a tuple of them."""
    if isinstance(part, Distribution):
        return part.names
    if isinstance(part, tuple):
        return [name for item in part if type(item) is not float for name in names_in(item)]
    return [symbol.name for symbol in getattr(part, "free_symbols", ())]


def converted(part: Value, convert: Callable[[Value], Value]) -> Value:
    """With each parameter converted."""
    if isinstance(part, Distribution):
        return type(part)(*(converted(getattr(part, x.name), convert) for x in fields(part)))
    if isinstance(part, tuple):
        return tuple(converted(item, convert) for item in part)
    return convert(part)
