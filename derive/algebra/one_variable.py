"""Large sparse equations over the rational functions of one variable x.

The wanted unknowns are expanded in powers of x modulo many primes, recognised as fractions with a
common denominator, and lifted. Unlike `lifting`, this takes any rational coefficients, and any
dependence between unknowns at the same power of x.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import count, islice
from random import Random
from typing import TypeVar

import numpy as np
from flint import fmpq, fmpq_poly, fmpz, fmpz_mat, fmpz_poly, nmod, nmod_mat, nmod_poly
from numpy.typing import NDArray

from derive.algebra.lifting import primes_below
from derive.algebra.recognising import recognise

Unknown = TypeVar("Unknown", bound=Hashable)

SparseEquation = tuple[fmpq_poly, Mapping[Hashable | None, fmpq_poly]]
"""(d, weights) stands for d·unknown = Σ weight·other. The other unknown None is 1."""

PRIMES_AT_ONCE = 32
"""Primes that are expanded together."""

SPARE_BITS = 60
"""Bits by which a reconstructed fraction must be shorter than its modulus."""


def solve(
    rows: Mapping[Unknown, SparseEquation], wanted: Sequence[Unknown]
) -> tuple[list[fmpz_poly], fmpz_poly]:
    """The numerators of the wanted unknowns, and their common denominator.

    >>> one, x = fmpq_poly([1]), fmpq_poly([0, 1])
    >>> solve({"a": (one, {"b": x / 3, None: one}), "b": (one, {"a": one})}, ["a"])
    ([3], (-1)*x + 3)
    """
    for centre in range(20):
        with suppress(ZeroDivisionError):  # the equations are singular at this centre
            *tops, bottom = _lift(_images(_Sweep(rows, wanted, centre), centre * 1000))
            back = fmpz_poly([-centre, 1])
            return [top(back) for top in tops], bottom(back)
    raise ZeroDivisionError("the equations are singular")


class _Sweep:
    """One power of x as a sweep over a tape: the constant, the guesses, and the unknowns.

    An unknown that is used before its turn is read from a guess. The sweep is linear in the
    guesses, so one trial sweep and a dense inverse give the right ones.
    """

    def __init__(
        self, rows: Mapping[Unknown, SparseEquation], wanted: Sequence[Unknown], centre: int
    ) -> None:
        terms: dict[Hashable, list[tuple[Hashable, int, fmpq]]]
        terms = {unknown: _terms(unknown, row, centre) for unknown, row in rows.items()}
        needs = {  # at the same power of x
            unknown: [other for other, lag, _ in row if lag == 0 and other is not None]
            for unknown, row in terms.items()
        }
        order: list[Hashable]
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError:
            order = list(needs)
        turn = {unknown: k for k, unknown in enumerate(order)}
        early = dict.fromkeys(v for u in order for v in needs[u] if turn[v] >= turn[u])
        # Places on the tape. The constant has the first.
        guess = {unknown: k for k, unknown in enumerate(early, 1)}
        slot = {None: 0} | {unknown: k for k, unknown in enumerate(order, 1 + len(early))}

        kinds: dict[tuple[fmpz, fmpz], int] = {}  # the distinct weights, numbered
        flat = []
        for unknown in order:
            for other, lag, weight in terms[unknown]:
                is_early = lag == 0 and turn.get(other, -1) >= turn[unknown]
                kind = kinds.setdefault((weight.p, weight.q), len(kinds))
                flat.append((guess[other] if is_early else slot[other], lag, kind))
        self.terms = np.array(flat, np.uint32).reshape(-1, 3)
        self.starts = np.cumsum([0, *(len(terms[u]) for u in order)])
        self.weights = [fmpq(*kind) for kind in kinds]
        self.guessed, self.outputs = [slot[u] for u in early], [slot[u] for u in wanted]
        self.depth = 1 << int(self.terms[:, 1].max()).bit_length()  # powers on the tape
        self.size = len(slot) + len(early)  # places for each power
        longest = max(int(np.diff(self.starts).max()), len(early))
        self.prime_bits = (62 - longest.bit_length()) // 2

    def expand(self, primes: list[int]) -> Iterator[NDArray[np.int64]]:
        """The coefficients of one power after another, by output and prime."""
        weights = np.array([[int(nmod(w, p)) for p in primes] for w in self.weights], np.int32)
        tape, moduli = np.zeros((self.depth, self.size, PRIMES_AT_ONCE), np.int32), np.array(primes)
        arrays = self.starts, self.terms, weights, moduli, moduli * 0, tape
        sweep, guesses = _compiled(), slice(1, 1 + len(self.guessed))
        # matrix[prime] = (I − M)⁻¹, where a sweep takes the guesses g to M·g + a constant.
        identity = np.eye(len(self.guessed), dtype=np.int64)
        matrix = np.empty((PRIMES_AT_ONCE, *identity.shape), np.int64)
        for k, unit in enumerate(identity):
            tape[0, guesses] = unit[:, None]
            sweep(*arrays, 0)
            matrix[:, :, k] = unit - tape[0, self.guessed].T
        for lane, prime in enumerate(primes if self.guessed else ()):
            inverse = nmod_mat(matrix[lane].tolist(), prime).inv()
            matrix[lane].flat = list(map(int, inverse.entries()))
        tape[0] = 0
        for power in count():
            now = tape[power % self.depth]
            now[0], now[guesses] = power == 0, 0
            sweep(*arrays, power)
            if self.guessed:
                now[guesses] = np.einsum("lij,lj->il", matrix, now[self.guessed].T.copy()) % moduli
                sweep(*arrays, power)
            yield now[self.outputs] % moduli


def _terms(unknown: Hashable, row: SparseEquation, centre: int) -> list[tuple[Hashable, int, fmpq]]:
    """The row as unknown = Σ weight·(x − centre)^lag·other: each (other, lag, weight)."""
    own, weights = row
    scale, terms = 1 / own(centre), []
    for other, weight in (*weights.items(), (unknown, own(centre) - own)):
        shifted = weight(fmpq_poly([centre, 1])) if centre else weight
        terms += [(other, lag, c * scale) for lag, c in enumerate(shifted.coeffs()) if c]
    return terms


def _images(sweep: _Sweep, skipped: int) -> Iterator[list[nmod_poly]]:
    """For one prime after another: the numerators, and last a denominator that starts with 1."""
    primes, length = islice(primes_below(sweep.prime_bits), skipped, None), 24
    mixing = np.random.default_rng(0).integers(1, 2**16, len(sweep.outputs))
    while True:
        batch = list(islice(primes, PRIMES_AT_ONCE))
        powers = sweep.expand(batch)
        series = np.array(list(islice(powers, length)))  # by power, output and prime
        for lane, prime in enumerate(batch):
            # A random sum of the outputs has their common denominator.
            while not (found := _fraction(series[:, :, lane] @ mixing, prime)):
                series = np.concatenate([series, list(islice(powers, len(series) // 3))])
            top, bottom = found
            length = 2 * max(len(top), len(bottom)) + 12
            heads = (nmod_poly(head, prime) for head in series[: len(top), :, lane].T.tolist())
            yield [*(head.mul_low(bottom, len(top)) for head in heads), bottom]


def _fraction(terms: NDArray[np.int64], prime: int) -> tuple[nmod_poly, nmod_poly] | None:
    return recognise(nmod_poly(terms.tolist(), prime), len(terms), nmod_poly([1], prime))


def _lift(images: Iterator[list[nmod_poly]]) -> list[fmpz_poly]:
    """Integer polynomials in the proportions of the images.

    The probe, one random sum of all coefficients, tells when there are enough primes.
    """
    kept: list[list[nmod_poly]] = []
    degree, probe, modulus = -1, fmpz(0), fmpz(1)
    for image in images:
        if (size := image[-1].degree() + max(map(len, image[:-1]))) < degree:
            continue  # something cancelled modulo this prime only
        if size > degree:
            kept, degree, probe, modulus = [], size, fmpz(0), fmpz(1)
        kept.append(image)
        random, prime = Random(0), image[-1].modulus()
        residue = sum(poly(1) * random.getrandbits(20) + poly(-1) for poly in image)
        probe += modulus * int((residue - probe) / modulus)
        modulus *= prime
        if len(kept) % PRIMES_AT_ONCE == 0 and _denominator(probe, modulus):
            with suppress(OverflowError):
                return _integers(
                    [_combined(column, modulus) for column in zip(*kept, strict=True)], modulus
                )
    raise AssertionError("the primes ran out")


def _combined(images: Sequence[nmod_poly], modulus: fmpz) -> fmpz_poly:
    """The Chinese remainder theorem, without the final reduction: Σ image·(modulus/prime)."""
    primes = [fmpz(image.modulus()) for image in images]
    level = [
        (fmpz_poly(list(map(int, (image / nmod(modulus / p, int(p))).coeffs()))), p)
        for image, p in zip(images, primes, strict=True)
    ]
    while len(level) > 1:
        unpaired = [level.pop()] if len(level) % 2 else []
        pairs = zip(level[::2], level[1::2], strict=True)
        level = [(a * n + b * m, m * n) for (a, m), (b, n) in pairs] + unpaired
    return level[0][0]


def _integers(residues: list[fmpz_poly], modulus: fmpz) -> list[fmpz_poly]:
    """The least multiple of these residues of fractions in which all are short integers."""
    scale, half = fmpz(1), modulus // 2

    def balanced(c: fmpz) -> fmpz:
        return (c * scale + half) % modulus - half

    for c in (c for poly in residues[::-1] for c in poly.coeffs()[::-1]):
        if balanced(c).bit_length() + scale.bit_length() + SPARE_BITS > modulus.bit_length():
            if (extra := _denominator(balanced(c), modulus)) in (None, 1):
                raise OverflowError("more primes are needed")
            scale *= extra
    return [fmpz_poly(list(map(balanced, poly.coeffs()))) for poly in residues]


def _denominator(residue: fmpz, modulus: fmpz) -> fmpz | None:
    """That of the short fraction which has this residue, if there is one."""
    top, bottom = fmpz_mat([[modulus, 0], [residue, 1]]).lll().entries()[:2]
    is_short = top.bit_length() + bottom.bit_length() + SPARE_BITS < modulus.bit_length()
    return abs(bottom) if is_short else None


def _sweep(
    starts: NDArray[np.int64],
    terms: NDArray[np.uint32],
    weights: NDArray[np.int32],
    primes: NDArray[np.int64],
    sums: NDArray[np.int64],
    tape: NDArray[np.int32],
    power: int,
) -> None:
    """For each row in turn, tape[power, row] = Σ weights[kind]·tape[power − lag, slot].

    A term is (slot, lag, kind), and a row has the terms from `starts[row]` on. The last axis of the
    weights and of the circular tape is the prime; `sums` is room for one row.
    """
    first, mask = tape.shape[1] + 1 - len(starts), len(tape) - 1
    for row in range(len(starts) - 1):
        for term in range(starts[row], starts[row + 1]):
            slot, when, kind = terms[term, 0], (power - terms[term, 1]) & mask, terms[term, 2]
            weight, value = weights[kind], tape[when, slot]
            for lane in range(len(primes)):
                sums[lane] += weight[lane] * value[lane]
        for lane in range(len(primes)):
            # A quotient that is off by one leaves a residue that is still correct, and small.
            whole = int(sums[lane] / primes[lane])
            tape[power & mask, first + row, lane] = sums[lane] - whole * primes[lane]
            sums[lane] = 0


@cache
def _compiled() -> Callable[..., None]:
    from derive.compiler import compiled

    return compiled(_sweep)
