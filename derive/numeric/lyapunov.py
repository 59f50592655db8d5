"""The discrete Lyapunov equation X = M·X·Mᵀ + C, by doubling (Smith's method)."""

import numpy as np

from derive.errors import InputError
from derive.numeric.special import Array

MOST_DOUBLINGS = 64
"""They sum 2⁶⁴ terms, which is enough for any load that a float can tell from 1."""

SETTLED = 1e-9
"""The share that a last doubling adds to each entry. What is left is about its square."""


def sum_of_powers(matrix: Array, first: Array, one_sided: bool = False) -> Array:
    """Σ Mⁿ·C·Mⁿᵀ over n ≥ 0, or Σ Mⁿ·C if `one_sided`. Leading axes hold several equations.

    A sum that does not settle raises InputError. A C that has overflowed gives an overflow.
    """
    total, is_lost = first, ~np.isfinite(first).all(axis=(-2, -1), keepdims=True)
    for _ in range(MOST_DOUBLINGS):
        more = matrix @ total if one_sided else matrix @ total @ matrix.mT
        total = total + more
        if not (abs(more) > SETTLED * abs(total)).any():
            if (np.isfinite(total) | is_lost).all():
                return total
            break
        matrix = matrix @ matrix
    raise InputError(
        "the moments at polls do not converge: the load is too near 1, or they overflow"
    )
