"""Large sparse equations over the rational functions of one variable x.

The wanted unknowns are expanded in powers of x modulo many primes, recognised as fractions with a
common denominator, and lifted. Unlike `lifting`, this takes any rational coefficients, and any
dependence between unknowns at the same power of x.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import count, islice
from random import Random
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly, fmpz, fmpz_mat, fmpz_poly, nmod, nmod_mat, nmod_poly

from derive.algebra.lifting import primes_below
from derive.algebra.modular import recognise

Row = tuple[fmpq_poly, Mapping[Hashable | None, fmpq_poly]]
"""(d, weights) stands for d·unknown = Σ weight·other. The other unknown None is 1."""

LANES = 32
SURE = 60
"""Bits by which a reconstructed fraction must be shorter than its modulus."""


def solve(rows: Mapping[Any, Row], wanted: Sequence[Any]) -> tuple[list[fmpz_poly], fmpz_poly]:
    """The numerators of the wanted unknowns, and their common denominator.

    >>> one, x = fmpq_poly([1]), fmpq_poly([0, 1])
    >>> solve({"a": (one, {"b": x / 3, None: one}), "b": (one, {"a": one})}, ["a"])
    ([3], (-1)*x + 3)
    """
    for centre in range(20):
        with suppress(ZeroDivisionError):  # the equations are singular at this centre
            *tops, bottom = _lift(_images(_Program(rows, wanted, centre), centre * 1000))
            back = fmpz_poly([-centre, 1])
            return [top(back) for top in tops], bottom(back)
    raise ZeroDivisionError("the equations are singular")


class _Program:
    """One power of x as a sweep over a tape: the constant, the guesses, and the unknowns.

    An unknown that is used before its turn is read from a guess. The sweep is linear in the
    guesses, so one trial sweep and a dense inverse give the right ones.
    """

    def __init__(self, rows: Mapping[Any, Row], wanted: Sequence[Any], centre: int) -> None:
        shift, terms = fmpq_poly([centre, 1]), {}
        for unknown, (own, weights) in rows.items():
            scale = 1 / own(centre)
            terms[unknown] = [
                (other, lag, c * scale)
                for other, weight in (*weights.items(), (unknown, own(centre) - own))
                for lag, c in enumerate((weight(shift) if centre else weight).coeffs())
                if c
            ]
        needs = {u: [v for v, lag, _ in t if not lag and v is not None] for u, t in terms.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError:
            order = list(needs)
        turn = {unknown: k for k, unknown in enumerate(order)}
        early = dict.fromkeys(v for u in order for v in needs[u] if turn[v] >= turn[u])
        guess = {unknown: k for k, unknown in enumerate(early, 1)}
        slot = {None: 0} | {unknown: k for k, unknown in enumerate(order, 1 + len(early))}

        kinds: dict[tuple[fmpz, fmpz], int] = {}
        flat = [
            (
                guess[v] if not lag and turn.get(v, -1) >= turn[u] else slot[v],
                lag,
                kinds.setdefault((c.p, c.q), len(kinds)),
            )
            for u in order
            for v, lag, c in terms[u]
        ]
        self.terms = np.array(flat, np.uint32).reshape(-1, 3)
        self.starts = np.cumsum([0, *(len(terms[u]) for u in order)])
        self.weights = [fmpq(*kind) for kind in kinds]
        self.core, self.outputs = [slot[u] for u in early], [slot[u] for u in wanted]
        self.depth, self.size = (
            1 << int(self.terms[:, 1].max()).bit_length(),
            len(slot) + len(early),
        )
        longest = max(int(np.diff(self.starts).max()), len(early))
        self.prime_bits = (62 - longest.bit_length()) // 2

    def expand(self, primes: list[int]) -> Iterator[Any]:
        """The coefficients of one power after another, by output and prime."""
        weights = np.array([[int(nmod(w, p)) for p in primes] for w in self.weights], np.int32)
        tape, moduli = np.zeros((self.depth, self.size, LANES), np.int32), np.array(primes)
        machine = self.starts, self.terms, weights, moduli, moduli * 0, tape
        sweep, guesses = _compiled(), slice(1, 1 + len(self.core))
        identity = np.eye(len(self.core), dtype=np.int64)
        matrix = np.empty((LANES, *identity.shape), np.int64)
        for k, unit in enumerate(identity):
            tape[0, guesses] = unit[:, None]
            sweep(*machine, 0)
            matrix[:, :, k] = unit - tape[0, self.core].T
        for lane, prime in enumerate(primes if self.core else ()):
            inverse = nmod_mat(matrix[lane].tolist(), prime).inv()
            matrix[lane].flat = list(map(int, inverse.entries()))
        tape[0] = 0
        for power in count():
            now = tape[power % self.depth]
            now[0], now[guesses] = power == 0, 0
            sweep(*machine, power)
            if self.core:
                now[guesses] = np.einsum("lij,lj->il", matrix, now[self.core].T.copy()) % moduli
                sweep(*machine, power)
            yield now[self.outputs] % moduli


def _images(program: _Program, skipped: int) -> Iterator[list[nmod_poly]]:
    """For one prime after another: the numerators, and last a denominator that starts with 1."""
    primes, length = islice(primes_below(program.prime_bits), skipped, None), 24
    mixing = np.random.default_rng(0).integers(1, 2**16, len(program.outputs))
    while True:
        batch = list(islice(primes, LANES))
        powers = program.expand(batch)
        series = np.array(list(islice(powers, length)))
        for lane, prime in enumerate(batch):
            # A random sum of the outputs has their common denominator.
            while not (
                found := recognise(
                    nmod_poly((series[:, :, lane] @ mixing).tolist(), prime),
                    len(series),
                    nmod_poly([1], prime),
                )
            ):
                series = np.concatenate([series, list(islice(powers, len(series) // 3))])
            top, bottom = found
            length = 2 * max(len(top), len(bottom)) + 12
            heads = (nmod_poly(head, prime) for head in series[: len(top), :, lane].T.tolist())
            yield [*(head.mul_low(bottom, len(top)) for head in heads), bottom]


def _lift(images: Iterator[list[nmod_poly]]) -> list[fmpz_poly]:
    """Integer polynomials in the proportions of the images. One random sum of all coefficients
    tells when there are enough primes."""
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
        if len(kept) % LANES == 0 and _denominator(probe, modulus):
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
        pairs = zip(level[::2], level[1::2], strict=False)
        level = [(a * n + b * m, m * n) for (a, m), (b, n) in pairs] + level[len(level) & ~1 :]
    return level[0][0]


def _integers(residues: list[fmpz_poly], modulus: fmpz) -> list[fmpz_poly]:
    scale, half = fmpz(1), modulus // 2

    def balanced(c: fmpz) -> fmpz:
        return (c * scale + half) % modulus - half

    for c in (c for poly in residues[::-1] for c in poly.coeffs()[::-1]):
        if balanced(c).bit_length() + scale.bit_length() + SURE > modulus.bit_length():
            if (extra := _denominator(balanced(c), modulus)) in (None, 1):
                raise OverflowError("more primes are needed")
            scale *= extra
    return [fmpz_poly(list(map(balanced, poly.coeffs()))) for poly in residues]


def _denominator(residue: fmpz, modulus: fmpz) -> fmpz | None:
    """That of the short fraction which has this residue, if there is one."""
    top, bottom = fmpz_mat([[modulus, 0], [residue, 1]]).lll().entries()[:2]
    is_short = top.bit_length() + bottom.bit_length() + SURE < modulus.bit_length()
    return abs(bottom) if is_short else None


def _sweep(
    starts: Any, terms: Any, weights: Any, primes: Any, sums: Any, tape: Any, power: int
) -> None:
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
def _compiled() -> Any:
    from derive.compiler import compiled

    return compiled(_sweep)
