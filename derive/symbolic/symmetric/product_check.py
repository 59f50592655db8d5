"""An exact check of a closed form, by a calculation that solves no system of equations.

Iterating the generating-function recursion backwards gives F_i as an infinite product. At ρ = 2
that product diverges in the real numbers, but every cycle gains a factor of 2, so modulo 2^bits it
is finite. It then equals the closed form modulo 2^bits: both are the same integer power series in
ρ. With more bits than the closed form has degree, every coefficient takes part in the comparison.

This module shares no arithmetic with the two routes, on purpose.
"""

from collections import Counter
from dataclasses import dataclass
from math import factorial
from random import Random

import numpy as np
from flint import fmpq, fmpq_poly, fmpz
from numpy.typing import NDArray

from derive.errors import DeriveError
from derive.model.rules import Discipline
from derive.symbolic.symmetric.one_n import Formulas

MARGIN = 96
"""Bits beyond the degree."""

LOST_BITS = 32
"""Of those, the bits that may be lost in dividing by N and by factorials."""


@dataclass(frozen=True)
class Witness:
    """E[W], E[W²], … at one point, correct modulo 2^(degree + MARGIN − LOST_BITS)."""

    degree: int
    work: list[fmpq]
    switchover: list[fmpq]
    moments: list[fmpq]


def confirm(form: Formulas, known: Witness | None = None) -> None:
    """Raise unless the closed form agrees with a witness. One that is too coarse is replaced."""
    if known is None or known.degree < form.degree:
        known = witness(form.queues, form.discipline, form.moments, form.degree)
    for order, expected in enumerate(known.moments, start=1):
        error = form.evaluate(order, known.work, known.switchover) - expected
        if error.numerator % 2 ** (known.degree + MARGIN - LOST_BITS):
            raise DeriveError(
                f"E[W^{order}] for {form.discipline} service with N={form.queues} failed its "
                "independent check, so nothing was written; this is a fault in polling-derive"
            )


def witness(queues: int, discipline: Discipline, moments: int, degree: int) -> Witness:
    """The moments of the wait at λ = 1, ρ = 2 and arbitrary odd values of everything else."""
    size, random = moments + 2, Random(queues)  # series in t are cut at t^size
    odd = [random.getrandbits(24) | 1 for _ in range(2 * size)]
    service = fmpq_poly([0, 2, *odd[2:size]])  # E[exp(tB)] − 1
    switch = fmpq_poly([0, *odd[size + 1 :]])  # log E[exp(tR)]
    t = fmpq_poly([0, 1])

    if discipline == Discipline.GATED:
        sums = _power_sums(service, queues, size, degree + MARGIN)
        period = _exp(_combine(switch, sums), size)
        top = period - period(service)
    else:
        busy = fmpq_poly()
        for _ in range(size):  # busy = service(t + busy), and 1 − ρ = −1
            busy = (2 * busy - service(t + busy)).truncate(size)
        sums = _power_sums(busy, queues - 1, size, degree + MARGIN)
        top = _exp(switch + _combine(switch(t + busy), sums), size) - 1

    # E[exp(tW)] = top/bottom, as in `fcfs_wait`. Both vanish at t = 0.
    bottom = (t - service).right_shift(1) * queues * switch[1] / (1 - 2 * queues)
    inverse = bottom.xgcd(t**size)[1]
    wait = top.right_shift(1) * inverse
    return Witness(
        degree,
        _raw_moments(service, size),
        _raw_moments(_exp(switch, size), size),
        _raw_moments(wait, size - 1),
    )


def _power_sums(offspring: fmpq_poly, window: int, size: int, bits: int) -> list[fmpq_poly]:
    """Σ y, Σ y², … over all earlier visits, modulo 2^bits.

    y = Σ (z_j − 1) over the `window` queues whose arrivals count at that visit. Going back one
    visit replaces the oldest z_j − 1 by offspring(y). After c cycles y is nearly a multiple of
    2^c, so half as many cycles as bits hold all that counts of y², y³, ….
    """
    top, weights = size - 1, [fmpz(offspring[k].numerator) for k in range(size)]
    # An array has one whole number for each visit of a cycle, and powers[k, n] is that of tⁿ in yᵏ.
    parts = {n: np.zeros(window, object) for n in range(1, top)}  # offspring(y), a cycle later
    totals: Counter[tuple[int, int]] = Counter()
    for cycle in range(bits // 2 + size if window else 0):
        # y has about `cycle` low bits that are zero, so its bits past these reach no product.
        mask = (fmpz(1) << (bits - max(cycle - size, 0))) - 1
        powers: dict[tuple[int, int], NDArray[np.object_]] = {}
        for n in range(1, top + 1):
            nonlinear = np.zeros(window, object)
            for k in range(2, min(n, bits // max(cycle - size, 1)) + 1):
                pairs = [(powers[1, j], powers[k - 1, n - j]) for j in range(1, n - k + 2)]
                if n == top:  # only the sum of the highest coefficient is needed
                    totals[k, n] += sum(left @ right for left, right in pairs)
                    continue
                powers[k, n] = np.sum([left * right for left, right in pairs], axis=0)
                totals[k, n] += powers[k, n].sum()
                powers[k, n] &= mask
                nonlinear += powers[k, n] * weights[k]
            if n < top:
                start = int(cycle == 0 and n == 1)  # t itself counts in the first cycle
                powers[1, n], parts[n] = _one_cycle(parts[n], nonlinear, start, weights[1], mask)

    higher = [fmpq_poly([totals[k, n] % 2**bits for n in range(size)]) for k in range(2, size)]
    # Each offspring(y) counts in `window` of the y, and so does t.
    rest = fmpq_poly([0, 1]) + sum((weights[k] * s for k, s in enumerate(higher, start=2)), 0)
    return [rest * window / (1 - window * weights[1]), *higher]


def _one_cycle(
    later: NDArray[np.object_], nonlinear: NDArray[np.object_], start: int, slope: fmpz, mask: fmpz
) -> tuple[NDArray[np.object_], NDArray[np.object_]]:
    """One coefficient of y and of offspring(y) = slope·y + nonlinear, visit by visit."""
    y, values, parts = (later.sum() + start) & mask, [], []
    for leaving, extra in zip(later.tolist(), nonlinear.tolist(), strict=True):
        part = slope * y + extra
        values.append(y)
        parts.append(part)
        y = y + part - leaving
    return np.fromiter(values, object), np.fromiter(parts, object) & mask


def _combine(function: fmpq_poly, sums: list[fmpq_poly]) -> fmpq_poly:
    """Σ function(y) over all earlier visits."""
    return sum((function[k] * total for k, total in enumerate(sums, start=1)), fmpq_poly())


def _exp(exponent: fmpq_poly, size: int) -> fmpq_poly:
    powers = (exponent.pow_trunc(k, size) / factorial(k) for k in range(1, size))
    return sum(powers, fmpq_poly([1]))


def _raw_moments(function: fmpq_poly, size: int) -> list[fmpq]:
    return [function[k] * factorial(k) for k in range(1, size)]
