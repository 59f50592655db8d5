"""A recurrence solved modulo one prime: the unit of work that goes to a core or a machine."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from flint import fmpz_mod_poly_ctx, nmod_poly

from derive.algebra.recurrence import Recurrence

SURPLUS = 8
"""Terms that a denominator must predict, beyond those that determine it."""


@dataclass(frozen=True)
class Image:
    """Each output's numerator and denominator modulo a prime. Denominators start with 1."""

    prime: int
    fractions: list[tuple[list[int], list[int]]]

    @property
    def degrees(self) -> tuple[int, ...]:
        """The degrees of the denominators."""
        return tuple(len(bottom) - 1 for _, bottom in self.fractions)

    @property
    def complexity(self) -> int:
        """The order of the longest linear recurrence among the outputs."""
        return max(max(len(top), len(bottom) - 1) for top, bottom in self.fractions)


def solve(recurrence: Recurrence, prime: int, complexity: int, compiled: bool) -> Image:
    """Expand the outputs in powers of x, then recognise them by Berlekamp–Massey.

    `complexity` is a first guess at `Image.complexity`; the series grow until they suffice.
    """
    compiled = compiled or _compiled.cache_info().currsize > 0  # once loaded, it is free
    advance = _compiled() if compiled else _advance
    prepare: Callable[[Any], Any] = np.asarray if compiled else np.ndarray.tolist
    program = [prepare(array) for array in recurrence.arrays]
    tape = prepare(np.zeros(1 << recurrence.reach.bit_length(), np.int64))
    count = len(recurrence.outputs)
    found: dict[int, tuple[list[int], list[int]]] = {}
    terms: list[int] = []
    length = 2 * complexity + SURPLUS
    while len(found) < count:
        fresh = np.zeros(length * count - len(terms), np.int64)
        advance(*program, tape, prime, len(terms) // count, length, fresh)
        terms += fresh.tolist()
        for k in set(range(count)) - set(found):
            if fraction := _recognise(terms[k::count], prime):
                found[k] = fraction
        length += length // 3
    return Image(prime, [found[k] for k in range(count)])


def _recognise(terms: list[int], prime: int) -> tuple[list[int], list[int]] | None:
    ring = fmpz_mod_poly_ctx(prime)
    # A short recurrence shows in a short prefix, which is far cheaper to search than the whole.
    for prefix in (terms[:64], terms):
        minimal = ring.minpoly(prefix)
        if 2 * minimal.degree() + SURPLUS > len(prefix):
            continue
        bottom = nmod_poly([int(c) for c in reversed(minimal.coeffs())], prime)
        top = bottom.mul_low(nmod_poly(terms, prime), len(terms))
        if top.degree() < minimal.degree():
            return [int(c) for c in top.coeffs()], [int(c) for c in bottom.coeffs()]
    return None


def _advance(
    starts: Any,
    offsets: Any,
    weights: Any,
    outputs: Any,
    tape: Any,
    prime: int,
    first: int,
    last: int,
    result: Any,
) -> None:
    """Compute the powers first to last − 1 on a circular tape. Runs as Python or under Numba."""
    size, mask, reciprocal = len(starts) - 1, len(tape) - 1, 1.0 / prime
    for power in range(first, last):
        here = power * size
        tape[here & mask] = 1 if power == 0 else 0
        for row in range(1, size):
            total = 0
            for term in range(starts[row], starts[row + 1]):
                total += weights[term] * tape[(here + offsets[term]) & mask]
            # A quotient that is off by one leaves a residue that is still correct, and small.
            tape[(here + row) & mask] = total - int(total * reciprocal) * prime
        for k in range(len(outputs)):
            result[(power - first) * len(outputs) + k] = tape[(here + outputs[k]) & mask] % prime


@cache
def _compiled() -> Callable[..., None]:
    from derive.compiler import compiled

    return compiled(_advance)
