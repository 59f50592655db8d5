"""A recurrence solved modulo a few primes: the unit of work that goes to a core or a machine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from flint import fmpz_mod_poly_ctx, nmod_poly

from derive.algebra.recurrence import Recurrence

LANES = 4
"""Primes in one task. Finding a term costs more than using it, so four cost little extra."""

SURPLUS = 8
"""Terms that a denominator must predict, beyond those that determine it."""

_POSITIVE = 2**40 - 1
"""A mask that shows the compiler that an index does not count from the end."""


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


Fraction = tuple[nmod_poly, nmod_poly]


def solve(
    recurrence: Recurrence, primes: Sequence[int], complexity: int, compiled: bool
) -> list[Image]:
    """Expand the outputs in powers of x modulo LANES primes, then recognise them as fractions.

    `complexity` is a first guess at `Image.complexity`; the series grow until they suffice.
    """
    compiled = compiled or _compiled.cache_info().currsize > 0  # once loaded, it is free
    advance: Callable[..., None] = _compiled() if compiled else _advance
    prepare: Any = np.asarray if compiled else np.ndarray.tolist
    tape = np.zeros(LANES << recurrence.reach.bit_length(), np.int64)
    machine = [prepare(array) for array in (*recurrence.arrays, np.array(primes, np.int64), tape)]
    terms = np.zeros((0, len(recurrence.outputs), LANES), np.int64)
    images: list[Image] = []
    length = 2 * complexity + SURPLUS
    while len(images) < LANES:
        fresh = np.zeros((length - len(terms), *terms.shape[1:]), np.int64)
        advance(*machine, len(terms), fresh)
        terms = np.concatenate([terms, fresh])
        for lane in range(len(images), LANES):
            if not (image := _image(terms[:, :, lane].T.tolist(), primes[lane])):
                break
            images.append(image)
        length += length // 3
    return images


def _image(outputs: list[list[int]], prime: int) -> Image | None:
    fractions, longest = [], nmod_poly([1], prime)
    for terms in outputs:
        if not (fraction := recognise(nmod_poly(terms, prime), len(terms), longest)):
            return None
        top, bottom = ([int(c) for c in part.coeffs()] for part in fraction)
        fractions.append((top, bottom))
        longest = max(longest, fraction[1], key=len)
    return Image(prime, fractions)


def recognise(series: nmod_poly, length: int, likely: nmod_poly) -> Fraction | None:
    """The fraction in lowest terms whose series this is, by Berlekamp–Massey.

    Outputs share most of their denominators. What is left after a `likely` factor shows in a short
    tail, which is far cheaper to search than the whole.
    """
    prime = series.modulus()
    ring = fmpz_mod_poly_ctx(prime)
    searches = [(likely, 64), *[(likely, length // 3)] * (len(likely) > 64), (likely**0, length)]
    for known, count in searches:
        product = known.mul_low(series, length)
        tail = [int(product[k]) for k in range(max(length - count, 0), length)]
        rest = nmod_poly([int(c) for c in reversed(ring.minpoly(tail).coeffs())], prime)
        top, bottom = rest.mul_low(product, length), rest * known
        if len(top) + len(bottom) + SURPLUS > length + 1:
            continue
        if not known.is_one():
            shared = top.gcd(bottom)
            top, bottom = (part // (shared / shared[0]) for part in (top, bottom))
        return top, bottom
    return None


def _advance(
    starts: Any,
    offsets: Any,
    weights: Any,
    outputs: Any,
    primes: Any,
    tape: Any,
    first: int,
    result: Any,
) -> None:
    """Fill `result` from the power `first` on, with a circular tape. Runs as Python or in Numba."""
    size, mask = len(starts) - 1, len(tape) - LANES
    p, q, r, s = primes
    over_p, over_q, over_r, over_s = 1 / p, 1 / q, 1 / r, 1 / s
    for power in range(first, first + len(result)):
        here = power * size
        for lane in range(LANES):
            tape[(here * LANES & mask) + lane] = 1 if power == 0 else 0
        for row in range(1, size):
            a = b = c = d = 0  # the lanes are written out, so that they stay in registers
            for term in range(starts[row], starts[row + 1]):
                weight, at = weights[term], (here + offsets[term]) * LANES & mask & _POSITIVE
                a += weight * tape[at]
                b += weight * tape[at + 1]
                c += weight * tape[at + 2]
                d += weight * tape[at + 3]
            # A quotient that is off by one leaves a residue that is still correct, and small.
            at = (here + row) * LANES & mask & _POSITIVE
            tape[at] = a - int(a * over_p) * p
            tape[at + 1] = b - int(b * over_q) * q
            tape[at + 2] = c - int(c * over_r) * r
            tape[at + 3] = d - int(d * over_s) * s
        for k in range(len(outputs)):
            for lane in range(LANES):
                at = ((here + outputs[k]) * LANES & mask) + lane
                result[power - first, k, lane] = tape[at] % primes[lane]


@cache
def _compiled() -> Callable[..., None]:
    from derive.compiler import compiled_in_lanes

    return compiled_in_lanes(_advance)
