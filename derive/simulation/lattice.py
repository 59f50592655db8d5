"""The simulator's unit of time: a tick that makes the model's decimals whole numbers.

In floats 3 × 0.1 exceeds 0.3. In ticks of 0.1 the sum is exact, so that a cycle can equal a point
of the tail, a service can just fit its window, and an arrival can coincide with a poll.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import ceil, lcm, log2

from derive.model.distributions import Discrete
from derive.model.system import System
from derive.model.values import Value, exact

MOST_DIGITS = 12
"""A constant with more digits than this is left off the lattice."""


def ticks_per_unit(systems: Iterable[System]) -> int:
    ticks, shortest = 1, 1.0
    for system in systems:
        for constant in _constants(system):
            finer = lcm(ticks, constant.denominator)
            if constant.numerator < 10**MOST_DIGITS and finer < 2**53:
                ticks = finer
        shortest = min([shortest, *(float(q.service.mean) or 1.0 for q in system.queues)])
    # A power of two rounds nothing, and makes a tick no longer than a mean service.
    return ticks * 2 ** max(ceil(-log2(shortest * ticks)), 0)


def in_ticks(value: Value, ticks: int) -> float:
    """
    >>> in_ticks(0.07, 100), 0.07 * 100
    (7.0, 7.000000000000001)
    """
    fraction = exact(value)
    return fraction.numerator * ticks / fraction.denominator


def _constants(system: System) -> Iterator[Fraction]:
    for time in {id(time): time for _, time in system.times()}.values():
        for part in time.parts:
            if isinstance(part, Discrete):
                yield from part.atoms
    bounds = {x for queue in system.queues for x in (queue.time_limit, queue.window, queue.offset)}
    for bound in sorted(x for x in bounds if x is not None):
        yield Fraction(exact(bound))
