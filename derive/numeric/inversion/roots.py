"""A percentile from a tail that has been inverted: where it falls to a level, and how surely."""

from collections.abc import Callable
from fractions import Fraction
from math import inf, nan

import numpy as np
from numpy.polynomial.legendre import legval

from derive.numeric.inversion.fourier import Contour
from derive.numeric.inversion.lattice import Cells
from derive.numeric.inversion.law import NOT_FOUND, Inverted

LEVEL_ROUNDING = 2e-16
"""How far a level may be from the one meant, where the percentage was computed as a float."""

_GRID, _CENTRE = np.linspace(0.25, 1.5, 26), 15
"""Where a series is first looked at, in units of its centre; and the place of the centre."""


def crossing(contour: Contour, level: float) -> float:
    """Where the tail falls to the level, or else the end of the range that the contour shows.

    Far from its centre a series has not converged, so the crossing nearest to the centre counts.
    """
    grid = _GRID * contour.centre
    is_above = contour.values_at(grid) > level
    if is_above[_CENTRE:].all():
        return contour.reach
    if not is_above[: _CENTRE + 1].any():
        return grid[0]
    if is_above[_CENTRE]:
        after = _CENTRE + is_above[_CENTRE:].argmin()
    else:
        after = np.flatnonzero(is_above[:_CENTRE])[-1] + 1

    def excess(x: float) -> float:
        return contour.values_at(np.array([x]))[0] - level

    root = _root(excess, grid[after - 1], grid[after], contour.usual_noise(grid[after - 1]))
    atoms = contour.places[abs(contour.places - root) < 1e-12 * root]
    return atoms[0] if atoms.size else root


def bracketed(curve: Contour | Cells, level: float, root: float) -> Inverted:
    """The root, with the distance to points where the tail is surely above and below the level.

    A tail never rises, so the percentile lies between two such points. They are sought on each
    side in growing steps, the first of which is the tail's error over its slope.
    """
    law, (_, errors) = curve.law, curve.parts(root)
    if not errors.rest < level:
        return NOT_FOUND
    nudge = 1e-6 * root
    left, right = curve.values_at(np.array([root - nudge, root + nudge]))
    slope = max(abs(left - right) / (2 * nudge), 1e-300)
    first = min(max(1.1 * (sum(errors) + LEVEL_ROUNDING) / slope, 1e-13 * root), root / 64)
    if root in law.atoms:
        first = 1e-15 * root

    behind = first
    while root - behind > law.least:
        value, errors = curve.parts(root - behind)
        if value - sum(errors) > level + LEVEL_ROUNDING:
            break
        behind *= 1.5
    ahead = first
    while root + ahead < curve.reach:
        value, error = curve.tail(root + ahead)
        if value + error <= max(level - LEVEL_ROUNDING, level / 2):
            break
        ahead *= 1.5
    else:
        ahead = law.mean / level - root  # Markov's inequality
    root = max(root, law.least)
    return Inverted(float(root), float(max(min(behind, root - law.least), ahead)))


def on_cells(cells: Cells, level: float) -> Inverted:
    """The percentile, which may lie on a jump or inside a cell. Past the last, its error is inf."""
    polynomials = cells.coefficients.shape[1]
    ends = cells.coefficients.sum(axis=1)  # the tail just before the end of each cell
    errors = (cells.rounding + cells.truncation) * cells.scales + 1e-12 * level
    surely_above = np.flatnonzero(ends - errors > level)
    cell = int(surely_above[-1]) + 1 if surely_above.size else 0
    if cell == cells.cells:
        return Inverted(nan, inf)
    start = cell * cells.step
    value, error = cells.tail(start)
    if value + error <= level:
        return Inverted(float(start), 0.0)
    if polynomials == 1:  # the tail stays at the level, as far as rounding can tell
        if cells.law.is_finite and errors[cell] < 1e-6 * level:
            return Inverted(float(start), 0.0)
        surely_below = np.flatnonzero(ends[cell:] + errors[cell:] <= level)
        error = float(int(surely_below[0]) * cells.step) if surely_below.size else inf
        return Inverted(float(start), error)

    def excess(u: float) -> float:
        return legval(2 * u - 1, cells.coefficients[cell]) - level

    fraction = max(_root(excess, 0.0, 1.0), 0 if cell else 1e-15)
    return bracketed(cells, level, float(start + Fraction(fraction) * cells.step))


def _root(function: Callable[[float], float], low: float, high: float, noise: float = 0) -> float:
    """Of a function that is positive at `low` and not at `high`, and may jump.

    A value within the `noise` counts as 0.

    Regula falsi in its Illinois form halves the value at an end that has stayed twice. If that
    has not settled in a dozen steps, bisection takes over. (SciPy takes too long to import.)
    """
    at_low, at_high, moved = function(low), function(high), ""
    for step in range(100):
        if not at_low > 0 > at_high or high - low < 1e-13 * high:
            break
        x = (low + high) / 2
        if step <= 12:
            x = high - at_high * (high - low) / (at_high - at_low)
        value = function(x)
        if abs(value) < noise:
            return x
        if value > 0:
            if moved == "low":
                at_high /= 2
            low, at_low, moved = x, value, "low"
        else:
            if moved == "high":
                at_low /= 2
            high, at_high, moved = x, value, "high"
    return high if at_low > 0 else low
