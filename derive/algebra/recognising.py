"""The fraction that has a given power series modulo a prime, by Berlekamp–Massey."""

from collections.abc import Callable
from functools import cache

import numpy as np
from flint import fmpz_mod_poly_ctx, nmod_poly
from numpy.typing import NDArray

SURPLUS = 8
"""Terms that a denominator must predict, beyond those that determine it."""

SHORT_TAIL = 64
"""Terms that are searched first for what a likely denominator leaves."""

COMPILED_TERMS = range(200, 20_000)
"""The lengths at which our quadratic loop is quicker than FLINT's half-gcd."""

COMPILED_BITS = 56
"""The largest primes for which that loop cannot overflow."""

MachineWords = NDArray[np.int64]


def recognise(
    series: nmod_poly, length: int, likely: nmod_poly, compiled: bool = False
) -> tuple[nmod_poly, nmod_poly] | None:
    """The numerator and the denominator in lowest terms, or None if `length` terms are too few.

    Related series share most of their denominators. What is left after a `likely` factor shows in
    a short tail, which is far cheaper to search than the whole.
    """
    prime = series.modulus()
    searches = [(likely, SHORT_TAIL)]
    if len(likely) > SHORT_TAIL:
        searches.append((likely, length // 3))
    searches.append((nmod_poly([1], prime), length))
    for known, count in searches:
        product = known.mul_low(series, length)
        tail = [int(product[k]) for k in range(max(length - count, 0), length)]
        rest = nmod_poly(_shortest_recurrence(tail, prime, compiled), prime)
        top, bottom = rest.mul_low(product, length), rest * known
        if len(top) + len(bottom) + SURPLUS > length + 1:
            continue
        if not known.is_one():
            shared = top.gcd(bottom)
            top, bottom = (part // (shared / shared[0]) for part in (top, bottom))
        return top, bottom
    return None


def _shortest_recurrence(terms: list[int], prime: int, compiled: bool) -> list[int]:
    """1, c₁, …, c_d for the least d with terms[n] + c₁·terms[n − 1] + … = 0 from n = d on."""
    if compiled and len(terms) in COMPILED_TERMS and prime.bit_length() <= COMPILED_BITS:
        backwards = np.array(terms[::-1], np.int64)
        room = np.zeros((3, len(terms) + 1), np.int64)
        order = _compiled()(backwards, backwards / prime, prime, *room)
        return (room[0, : order + 1] % prime).tolist()
    return [int(c) for c in reversed(fmpz_mod_poly_ctx(prime).minpoly(terms).coeffs())]


def _berlekamp_massey(
    backwards: MachineWords,
    over_prime: NDArray[np.float64],
    prime: int,
    current: MachineWords,
    previous: MachineWords,
    spare: MachineWords,
) -> int:
    """Leave the recurrence in `current`, and give its order. Runs in Numba only.

    A product a·b modulo the prime is a·b − q·prime, with the quotient q from floating point. Both
    products overflow, and their difference does not. Residues are small, but may be negative.
    """
    reciprocal = 1 / prime
    current[0] = previous[0] = 1
    order, previous_order, shift, previous_inverse = 0, 0, 1, 1
    for n in range(len(backwards)):
        # The discrepancy, Σ current[k]·terms[n − k]. Its high bits are summed apart.
        terms, quotients = backwards[-1 - n :], over_prime[-1 - n :]
        wrapped = high = 0
        for k in range(order + 1):
            product = current[k] * terms[k] - int(current[k] * quotients[k]) * prime
            wrapped += product
            high += product >> 20
        discrepancy = (wrapped - int(high * reciprocal * 2.0**20) * prime) % prime
        if discrepancy == 0:
            shift += 1
            continue

        is_longer = 2 * order <= n
        if is_longer:
            for k in range(order + 1):
                spare[k] = current[k]
        # current −= (discrepancy / the previous one) · x^shift · previous
        quotient = int(discrepancy * reciprocal * previous_inverse)
        factor = (discrepancy * previous_inverse - quotient * prime) % prime
        scaled, target = factor * reciprocal, current[shift:]
        for k in range(previous_order + 1):
            value = target[k] - (previous[k] * factor - int(previous[k] * scaled) * prime)
            target[k] = value - int(value * reciprocal) * prime
        shift += 1
        if is_longer:
            previous, spare = spare, previous
            order, previous_order, shift = n + 1 - order, order, 1
            previous_inverse = _inverse(discrepancy, prime)
    return order


def _inverse(value: int, prime: int) -> int:
    """By Euclid's algorithm."""
    modulus, inverse, before = prime, 1, 0
    while value != 1:
        quotient = modulus // value
        modulus, value = value, modulus - quotient * value
        before, inverse = inverse, before - quotient * inverse
    return inverse % prime


@cache
def _compiled() -> Callable[..., int]:
    from derive.compiler import compiled

    return compiled(_berlekamp_massey, _inverse)
