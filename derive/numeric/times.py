"""What the times of a model say about the jumps of their sums."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from math import gcd

import numpy as np

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.model.values import Value, exact
from derive.numeric.special import Array

FINEST_LATTICE = 10**8
"""A step that goes into a time more often than this is of no use as a lattice."""


def fraction(value: Value) -> Fraction:
    """The number that was meant: 0.1 is 1/10, and the float nearest to 1/3 is 1/3.

    >>> fraction(0.1), fraction(1 / 3), fraction(2.5e-9)
    (Fraction(1, 10), Fraction(1, 3), Fraction(1, 400000000))
    """
    typed = Fraction(exact(value))
    simple = typed.limit_denominator(10**4)
    return simple if float(simple) == value else typed


def constant(time: Distribution) -> Fraction | None:
    """The value of a time that has only one."""
    return fraction(time.least) if _is_constant(time) else None


def chance_of_zero(time: Distribution) -> float:
    return time.chances.get(0.0, 0.0) if isinstance(time, known.Discrete) else 0.0


def constant_sum(times: Iterable[Distribution]) -> Fraction:
    """Of those times that have only one value."""
    return Fraction(sum(count * (constant(time) or 0) for time, count in tally(times)))


def varying(times: Iterable[Distribution]) -> list[Distribution]:
    """Those that have more than one value."""
    return [time for time in times if not _is_constant(time)]


def least_sum(times: Iterable[Distribution]) -> float:
    return float(sum(count * fraction(time.least) for time, count in tally(times)))


def tally(times: Iterable[Distribution]) -> list[tuple[Distribution, int]]:
    """Each distinct time, with how often it occurs."""
    return list(Counter(times).items())


def common_step(times: Iterable[Distribution]) -> Fraction | None:
    """The greatest step of which every value of these times is a multiple, if there is one.

    >>> common_step([known.Discrete((0.3, 1.2)), known.Discrete((0.75,))])
    Fraction(3, 20)
    """
    step, greatest = Fraction(0), 0.0
    for time in {id(time): time for time in times}.values():
        if not isinstance(time, known.Discrete):
            return None
        values = np.array(time.values, float)
        greatest = max(greatest, values.max())
        while len(misfits := np.flatnonzero(~_are_multiples(values, step))):
            value = fraction(time.values[misfits[0]])
            numerator = gcd(step.numerator * value.denominator, value.numerator * step.denominator)
            step = Fraction(numerator, step.denominator * value.denominator)
            if greatest > FINEST_LATTICE * step:
                return None
            values[misfits[0]] = 0.0  # it fits now, however it rounds
    return step or None


def _is_constant(time: Distribution) -> bool:
    return isinstance(time, known.Discrete) and len(time.chances) == 1


def _are_multiples(values: Array, step: Fraction) -> Array:
    """Whether each value is the float nearest to a multiple of the step."""
    if not step:
        return values == 0
    counts = np.round(values / float(step))
    if max(step.denominator, counts.max() * step.numerator) < 2**53:  # only the division rounds
        return counts * step.numerator / step.denominator == values
    return np.array([float(int(count) * step) for count in counts]) == values
