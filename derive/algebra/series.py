"""Truncated power series over any ring, held as derivatives at zero.

A list `f` stands for Σ f[k]·tᵏ/k!. So the list of a moment generating function is the list of
moments, and that of its logarithm is the list of cumulants.
"""

from collections import Counter
from collections.abc import Iterator
from math import comb, factorial, prod
from typing import Any

Element = Any
"""An element of whichever ring the caller works in: Python has no type for that."""

Series = list[Element]


def partitions(total: int, largest: int | None = None) -> Iterator[tuple[int, ...]]:
    """Every way to write `total` as a sum of positive parts, each in ascending order."""
    if total == 0:
        yield ()
    for part in range(1, min(total, largest or total) + 1):
        for rest in partitions(total - part, part):
            yield (*rest, part)


def bell_terms(order: int) -> Iterator[tuple[int, tuple[int, ...]]]:
    """The terms (count, parts) of the Bell polynomials B(order, len(parts)).

    >>> list(bell_terms(3))
    [(1, (1, 1, 1)), (3, (1, 2)), (1, (3,))]
    """
    for parts in partitions(order):
        ways = prod(factorial(part) ** n * factorial(n) for part, n in Counter(parts).items())
        yield factorial(order) // ways, parts


def compose(outer: Series, inner: Series) -> Series:
    """outer(inner(t)) by Faà di Bruno's formula; inner[0] is taken to be zero."""
    return [
        sum(
            outer[len(parts)] * prod((inner[part] for part in parts), start=count)
            for count, parts in bell_terms(order)
        )
        for order in range(len(inner))
    ]


def exp(cumulants: Series) -> Series:
    """Moments from cumulants.

    >>> exp([0, 1, 1, 1])
    [1, 1, 2, 5]
    """
    return compose([1] * len(cumulants), cumulants)


def log(moments: Series) -> Series:
    """Cumulants from moments."""
    return compose([0, *((-1) ** k * factorial(k) for k in range(len(moments)))], moments)


def multiply(left: Series, right: Series) -> Series:
    """By Leibniz's rule: the moments of a sum of two independent times."""
    return [
        sum(comb(n, k) * left[k] * right[n - k] for k in range(n + 1)) for n in range(len(left))
    ]


def divide(top: Series, bottom: Series) -> Series:
    """top/bottom for two series that vanish at zero. The result is one term shorter."""
    quotient: Series = []
    for n in range(1, len(top)):
        known = sum(comb(n, k) * q * bottom[n - k] for k, q in enumerate(quotient))
        quotient.append((top[n] - known) / (n * bottom[1]))
    return quotient


def branch(step: Series) -> Series:
    """The series ψ that solves ψ(t) = step(t + ψ(t)) and vanishes at zero."""
    total = [0, 1 / (1 - step[1])]  # t + ψ(t)
    for order in range(2, len(step)):
        total.append(compose(step, [*total, 0])[order] * total[1])
    return [0, total[1] - 1, *total[2:]]
