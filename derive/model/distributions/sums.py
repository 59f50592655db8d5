"""Arithmetic on times: a sum of independent ones, a multiple of one, and one less a constant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import comb, inf

from derive.errors import InputError
from derive.model.distributions.base import Distribution, Family, converted
from derive.model.distributions.discrete import MOST_SAMPLES, ZERO, Discrete
from derive.model.distributions.moments import Moments
from derive.model.distributions.parameters import added
from derive.model.values import Value, exact, is_number, plain, shown

MOST_SUMMANDS = 10


@dataclass(frozen=True)
class Sum(Distribution):
    """Of two or more independent times. None is a Sum or Moments, and at most one is Discrete."""

    terms: tuple[Family, ...]

    def moments(self, count: int) -> list[Value]:
        existing = int(min(count, self.finite_moments))
        return _moments_of_sum(self.terms, existing) + [inf] * (count - existing)

    def scaled(self, factor: float) -> Distribution:
        return Sum(tuple(part for term in self.terms for part in term.scaled(factor).parts))

    @property
    def least(self) -> Value:
        return float(sum(exact(term.least) for term in self.terms))

    @property
    def greatest(self) -> Value:
        if any(term.greatest == inf for term in self.terms):
            return inf
        return float(sum(exact(term.greatest) for term in self.terms))

    @property
    def parts(self) -> tuple[Family, ...]:
        return self.terms


def total(terms: Sequence[Distribution]) -> Distribution:
    """The sum of independent times, as a single family wherever it is one.

    >>> from derive.model.distributions import Uniform
    >>> total([Discrete((0.1,)), Uniform(0.2, 1.0)])
    Uniform(low=0.3, high=1.1)
    """
    parts = [part for term in terms for part in term.parts]
    if len(parts) > MOST_SUMMANDS:
        raise InputError(f"{len(parts)} terms are past the limit of {MOST_SUMMANDS}")
    if counts := [len(part.known) for part in parts if isinstance(part, Moments)]:
        count = int(min(*counts, *(part.finite_moments for part in parts)))
        moments = _moments_of_sum([converted(part, exact) for part in parts], count)
        return Moments(tuple(map(plain, moments)))
    discrete = reduce(_convolved, (x for x in parts if isinstance(x, Discrete)), ZERO)
    continuous = [part for part in parts if not isinstance(part, Discrete)]
    if not continuous:
        return discrete
    if discrete == ZERO:
        return continuous[0] if len(continuous) == 1 else Sum(tuple(continuous))
    if len(discrete.values) == len(continuous) == 1:
        return continuous[0].shifted(discrete.values[0]) or Sum((discrete, *continuous))
    return Sum((discrete, *continuous))


def lowered(time: Distribution, constant: Value) -> Distribution:
    """The time less a constant, which must not make it negative.

    >>> from derive.model.distributions import Pareto
    >>> lowered(Pareto(16.0, 3.0), 16.0)
    Lomax(scale=16.0, shape=3.0)
    """
    if time.names or not is_number(constant) or isinstance(time, Moments):
        raise InputError("a constant can be subtracted only from a distribution with numbers")
    if exact(constant) > exact(time.least):
        raise InputError(
            f"it would be negative, as the time can be as short as {shown(time.least)}"
        )
    rest = plain(sum(exact(part.least) for part in time.parts) - exact(constant))
    return total([Discrete((rest,)), *map(_from_zero, time.parts)])


def product(time: Distribution, factor: Value) -> Distribution:
    """As `scaled`, with the decimals read exactly: 3 times 0.1 is 0.3."""
    if factor == 0:
        return ZERO
    return converted(converted(time, exact).scaled(exact(factor)), plain)


def _from_zero(part: Family) -> Family:
    """Less its least value."""
    if moved := part.shifted(-part.least) if part.least else part:
        return moved
    raise InputError(f"no constant can be subtracted from {part.text}; lower its bounds")


def _convolved(first: Discrete, second: Discrete) -> Discrete:
    if len(first.values) * len(second.values) > MOST_SAMPLES:
        raise InputError(f"the sum of these samples is past the limit of {MOST_SAMPLES} values")
    values = [added(x, y) for x in first.values for y in second.values]
    weights = [plain(exact(v) * exact(w)) for _, v in first.weighted for _, w in second.weighted]
    return replace(
        Discrete.of(values, weights), coarseness=max(first.coarseness, second.coarseness)
    )


def _moments_of_sum(terms: Sequence[Distribution], count: int) -> list[Value]:
    """E[(X + Y)^k] = Σ C(k,j)·E[X^j]·E[Y^(k−j)], for k from 1 to `count`."""
    total = [1, *terms[0].moments(count)]
    for term in terms[1:]:
        own = [1, *term.moments(count)]
        total = [
            sum(comb(k, j) * total[j] * own[k - j] for j in range(k + 1)) for k in range(count + 1)
        ]
    return total[1:]
