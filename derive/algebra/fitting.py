"""A polynomial in floating point that stands in for a smooth rational function.

All arithmetic is exact, so that every machine gives the same digits.
"""

from functools import cache
from math import cos, pi

from flint import fmpq, fmpq_poly, fmpz, fmpz_poly

from derive.algebra.interpolation import interpolate
from derive.algebra.rational import RationalFunction
from derive.errors import DeriveError

GRID = 2**13
"""Nodes are Chebyshev's, rounded to this grid, which keeps the exact values short."""

NODE_BITS = 160
"""Bits to which the values at the nodes are rounded."""

TRUNCATION = fmpq(1, 2**47)
ACCEPTED = fmpq(1, 2**46)
"""Errors, relative to the function's largest value: of the dropped terms, and of the result."""

CHECKED = (fmpq(-1), fmpq(-1, 3), fmpq(1, 2), fmpq(1))
"""Where the result faces the exact function."""


def fit(function: RationalFunction, end: fmpq) -> list[float]:
    """Coefficients, lowest first, of a polynomial in t = 2x/end − 1 for x from 0 to `end`.

    >>> fit(RationalFunction.of([1, 2]), fmpq(1, 2))
    [1.5, 0.5]
    """
    unit = 2 ** (NODE_BITS + function.degree // 4)
    top, bottom = (_rescaled(p, end, unit) for p in (function.numerator, function.denominator))

    def value(t: fmpq) -> fmpq:
        point = (t + 1) / 2
        return fmpq((top(point) / bottom(point) * 2**NODE_BITS).floor(), 2**NODE_BITS)

    for count in (32, 64, 128):
        values = [value(t) for t in _nodes(count)]
        scale = max(map(abs, values))
        poly = _economise(interpolate(_nodes(count), values), scale * TRUNCATION)
        rounded = [int(c.numerator) / int(c.denominator) for c in poly.coeffs()]
        result = fmpq_poly([fmpq(*c.as_integer_ratio()) for c in rounded])
        errors = (result(t) - function(end * (t + 1) / 2) for t in CHECKED)
        if poly.degree() < count - 2 and max(map(abs, errors)) <= scale * ACCEPTED:
            return rounded
    raise DeriveError("a coefficient is too rough for the floating-point evaluator")


def _rescaled(poly: fmpz_poly, end: fmpq, unit: int) -> fmpz_poly:
    """unit·poly(end·x), rounded towards zero. That drops the high powers, which are tiny."""
    coefficients, top, bottom = [], fmpz(unit), fmpz(1)
    for c in poly.coeffs():
        size = abs(c) * top // bottom
        coefficients.append(size if c > 0 else -size)
        top, bottom = top * end.p, bottom * end.q
    return fmpz_poly(coefficients)


@cache
def _nodes(count: int) -> list[fmpq]:
    return [fmpq(round(GRID * cos(pi * k / (count - 1))), GRID) for k in range(count)]


def _economise(poly: fmpq_poly, allowance: fmpq) -> fmpq_poly:
    """Drop the highest Chebyshev terms for as long as their sum stays within the allowance."""
    while poly.degree() > 0:
        chebyshev = fmpq_poly(fmpz_poly.chebyshev_t(poly.degree()))
        weight = poly.leading_coefficient() / chebyshev.leading_coefficient()
        if (allowance := allowance - abs(weight)) < 0:
            break
        poly -= chebyshev * weight
    return poly
