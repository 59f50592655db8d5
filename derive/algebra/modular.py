"""A recurrence solved modulo a few primes: the unit of work that goes to a core or a machine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from flint import nmod_poly
from numpy.typing import NDArray

from derive.algebra.recognising import SURPLUS, recognise
from derive.algebra.recurrence import Recurrence

PRIMES_IN_A_TASK = 4
"""Primes in one task. Finding a term costs more than using it, so four cost little extra."""

_POSITIVE = 2**40 - 1
"""A mask that shows the compiler that an index does not count from the end."""

Residues = list[int] | NDArray[np.int64]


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


def solve(
    recurrence: Recurrence, primes: Sequence[int], complexity: int, compiled: bool
) -> list[Image]:
    """Expand the outputs in powers of x modulo a few primes, then recognise them as fractions.

    `complexity` is a first guess at `Image.complexity`; the series grow until they suffice.
    """
    compiled = compiled or _compiled.cache_info().currsize > 0  # once loaded, it is free
    tape = np.zeros(PRIMES_IN_A_TASK << recurrence.reach.bit_length(), np.int64)
    arrays = [*recurrence.arrays, np.array(primes, np.int64), tape]
    advance: Callable[..., None]
    if compiled:
        advance = partial(_compiled(), *arrays)
    else:  # Python reads lists faster than arrays
        advance = partial(_advance, *(array.tolist() for array in arrays))

    terms = np.zeros(
        (0, len(recurrence.outputs), PRIMES_IN_A_TASK), np.int64
    )  # by power, output and prime
    images: list[Image] = []
    length = 2 * complexity + SURPLUS
    while len(images) < PRIMES_IN_A_TASK:
        fresh = np.zeros((length - len(terms), *terms.shape[1:]), np.int64)
        advance(len(terms), fresh)
        terms = np.concatenate([terms, fresh])
        for lane in range(len(images), PRIMES_IN_A_TASK):
            image = _image(terms[:, :, lane].T.tolist(), primes[lane], compiled)
            if image is None:  # the series are too short
                break
            images.append(image)
        length += length // 3
    return images


def _image(outputs: list[list[int]], prime: int, compiled: bool) -> Image | None:
    fractions, longest = [], nmod_poly([1], prime)
    for terms in outputs:
        if not (fraction := recognise(nmod_poly(terms, prime), len(terms), longest, compiled)):
            return None
        top, bottom = ([int(c) for c in part.coeffs()] for part in fraction)
        fractions.append((top, bottom))
        longest = max(longest, fraction[1], key=len)
    return Image(prime, fractions)


def _advance(
    starts: Residues,
    offsets: Residues,
    weights: Residues,
    outputs: Residues,
    primes: Residues,
    tape: Residues,
    first: int,
    result: NDArray[np.int64],
) -> None:
    """Fill `result[power, output, lane]` from the power `first` on. Runs as Python or in Numba.

    For each power and each row of the `Recurrence` in turn, and with one lane for each prime,

        tape[here + row] = Σ weights[term]·tape[here + offsets[term]],

    where `here` is the place of the power's first row. The tape is circular.
    """
    size, mask = len(starts) - 1, len(tape) - PRIMES_IN_A_TASK
    p, q, r, s = primes
    over_p, over_q, over_r, over_s = 1 / p, 1 / q, 1 / r, 1 / s
    for power in range(first, first + len(result)):
        here = power * size
        for lane in range(PRIMES_IN_A_TASK):
            tape[(here * PRIMES_IN_A_TASK & mask) + lane] = 1 if power == 0 else 0
        for row in range(1, size):
            a = b = c = d = 0  # the lanes are written out, so that they stay in registers
            for term in range(starts[row], starts[row + 1]):
                weight, at = (
                    weights[term],
                    (here + offsets[term]) * PRIMES_IN_A_TASK & mask & _POSITIVE,
                )
                a += weight * tape[at]
                b += weight * tape[at + 1]
                c += weight * tape[at + 2]
                d += weight * tape[at + 3]
            # A quotient that is off by one leaves a residue that is still correct, and small.
            at = (here + row) * PRIMES_IN_A_TASK & mask & _POSITIVE
            tape[at] = a - int(a * over_p) * p
            tape[at + 1] = b - int(b * over_q) * q
            tape[at + 2] = c - int(c * over_r) * r
            tape[at + 3] = d - int(d * over_s) * s
        for k in range(len(outputs)):
            for lane in range(PRIMES_IN_A_TASK):
                at = ((here + outputs[k]) * PRIMES_IN_A_TASK & mask) + lane
                result[power - first, k, lane] = tape[at] % primes[lane]


@cache
def _compiled() -> Callable[..., None]:
    from derive.compiler import compiled

    return compiled(_advance)
