"""The sign of a rational function between 0 and 1, found exactly."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq, fmpz_poly

from derive.algebra.rational import RationalFunction

BITS = 30
"""A root is enclosed in an interval no wider than 2^−BITS."""


class Stretch(NamedTuple):
    """An open interval without a zero or a pole. `sample` is a simple point inside it.

    `start` and `end` lie inside the interval, within 2^−BITS of its true ends.
    """

    start: fmpq
    end: fmpq
    sample: fmpq
    sign: int


def stretches(function: RationalFunction) -> list[Stretch]:
    """The interval from 0 to 1, cut at every zero and pole."""
    if not function:
        return [Stretch(fmpq(0), fmpq(1), fmpq(1, 2), 0)]
    cuts = sorted([*roots(function.numerator), *roots(function.denominator)])
    result = []
    for (_, start), (end, _) in pairwise([(fmpq(0), fmpq(0)), *cuts, (fmpq(1), fmpq(1))]):
        if start >= end:
            raise ArithmeticError(f"two roots lie within 2^-{BITS} of each other")
        sample = _simple_point(start, end)
        result.append(Stretch(start, end, sample, 1 if function(sample) > 0 else -1))
    return result


def roots(poly: fmpz_poly) -> list[tuple[fmpq, fmpq]]:
    """An enclosure of each distinct root strictly between 0 and 1, by Descartes' rule of signs.

    FLINT isolates all complex roots at once, which takes far longer at the degrees met here.

    >>> [round(float(low), 6) for low, _ in roots(fmpz_poly([0, 1, -2, -2, 4]))]
    [0.5, 0.707107]
    """
    simple = poly / poly.gcd(poly.derivative()) if poly.degree() > 0 else poly
    return [_narrow(simple, low, high) for low, high in _isolate(simple, fmpq(0), fmpq(1))]


def _isolate(poly: fmpz_poly, low: fmpq, high: fmpq) -> Iterator[tuple[fmpq, fmpq]]:
    """`poly` is the original, moved so that its interval from low to high is that from 0 to 1."""
    shift, terms = fmpz_poly([1, 1]), poly.coeffs()
    signs = [c > 0 for c in fmpz_poly(terms[::-1])(shift).coeffs() if c]
    changes = sum(a != b for a, b in pairwise(signs))
    if changes == 1:
        yield low, high
    elif changes:
        left = fmpz_poly([c << (len(terms) - 1 - k) for k, c in enumerate(terms)])
        middle = (low + high) / 2
        yield from _isolate(left, low, middle)
        if not left(1):
            yield middle, middle
        yield from _isolate(left(shift), middle, high)


def _narrow(poly: fmpz_poly, low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
    starts_positive = (poly(low) or poly.derivative()(low)) > 0
    while high - low > fmpq(1, 2**BITS):
        middle = (low + high) / 2
        if not (value := poly(middle)):
            return middle, middle
        low, high = (middle, high) if (value > 0) == starts_positive else (low, middle)
    return low, high


def _simple_point(low: fmpq, high: fmpq) -> fmpq:
    """A decimal with few digits near the middle."""
    scale = 1
    while not low < (point := fmpq(((low + high) * scale / 2).round(), scale)) < high:
        scale *= 10
    return point
