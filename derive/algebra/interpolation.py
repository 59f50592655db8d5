"""Exact polynomials through points."""

from collections.abc import Sequence

from flint import fmpq, fmpq_poly


def interpolate(nodes: Sequence[fmpq | int], values: Sequence[fmpq]) -> fmpq_poly:
    """The polynomial of lowest degree through the points, by Newton's divided differences.

    >>> interpolate([1, 2, 3, 4], [fmpq(1), fmpq(4), fmpq(9), fmpq(16)])
    x^2
    """
    differences = []
    while values:
        differences.append(values[0])
        steps = zip(values, values[1:], nodes, nodes[len(differences) :], strict=False)
        values = [(b - a) / (right - left) for a, b, left, right in steps]
    poly = fmpq_poly()
    for node, difference in zip(nodes[::-1], differences[::-1], strict=True):
        poly = poly * fmpq_poly([-node, 1]) + difference
    return poly
