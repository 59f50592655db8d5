"""One transform at very many points, from its values at few.

Under PS and SJF each job size asks for the cycle's transform at points of its own, and those lie
close together. A transform is analytic and at most 1 in the left half-plane. So within a square
that keeps its distance from the imaginary axis, its values on a circle about the square give its
Taylor polynomial, with an error that is known beforehand.
"""

from collections.abc import Callable

import numpy as np

from derive.numeric.special import Array

FEWEST_CLASSES = 50
"""With more classes of customers than this, a square holds enough points to repay its circle."""

CIRCLE_NODES = 32
RADIUS = 0.75
"""In sides of a square, whose centre is at least 2.5 sides from the axis: (0.75/2.5)³² = 2e-17."""

FULL_SQUARE = 1.5 * CIRCLE_NODES
"""A square with fewer points than this would not repay its circle."""

POINTS_AT_ONCE = 8192
"""So many fit the processor's cache."""

_LEVELS, _HIGHEST_ROW = 4096, 2.0**38
"""A float has fewer exponents than the first. Below the second, a square's key is a whole float."""

_CIRCLE = RADIUS * np.exp(2j * np.pi * np.arange(CIRCLE_NODES) / CIRCLE_NODES)


def fewer_points(points: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Points at which to evaluate instead, and the function from those values to the wanted ones.

    Points in thinly filled squares, or outside the left half-plane, stay as they are.
    """
    flat = points.ravel()
    # A point's square has a side that is a power of two, and lies 2 or 3 sides from the axis.
    level = np.frexp(flat.real)[1]
    sides = np.ldexp(0.25, level)
    across, up = np.floor(-flat.real / sides), np.floor(flat.imag / sides)
    is_inside = (flat.real < 0) & (abs(up) < _HIGHEST_ROW)
    column = 2 * (level + _LEVELS // 2) + across  # one number for the side and the distance
    keys = np.where(is_inside, up * (2 * _LEVELS) + column, np.inf)
    _, first, square, counts = np.unique(keys, True, True, True)
    is_full = (counts > FULL_SQUARE) & is_inside[first]
    first, is_tabulated = first[is_full], is_full[square]
    square = (is_full.cumsum() - 1)[square[is_tabulated]]
    centres = sides[first] * (-across[first] - 0.5 + 1j * (up[first] + 0.5))
    circles = centres[:, None] + sides[first, None] * _CIRCLE

    def expand(values: Array) -> Array:
        on_circles = values[: circles.size].reshape(circles.shape)
        coefficients = np.ascontiguousarray(np.fft.fft(on_circles).T / CIRCLE_NODES)
        x = (flat[is_tabulated] - centres[square]) / (RADIUS * sides[is_tabulated])
        total = np.zeros_like(x)
        for start in range(0, len(x), POINTS_AT_ONCE):
            piece = slice(start, start + POINTS_AT_ONCE)
            part, near, where = total[piece], x[piece], square[piece]
            for row in coefficients[::-1]:
                part *= near
                part += row.take(where)
        result = np.empty_like(flat)
        result[is_tabulated], result[~is_tabulated] = total, values[circles.size :]
        return result.reshape(points.shape)

    return np.concatenate([circles.ravel(), flat[~is_tabulated]]), expand
