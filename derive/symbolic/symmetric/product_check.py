"""An exact check of a closed form, by a calculation that solves no equation.

Iterating the generating-function recursion backwards gives F_i as an infinite product. At ρ = 2
that product diverges in the real numbers, but every cycle gains a factor of 2, so modulo 2^bits it
is finite. It then equals the closed form modulo 2^bits: both are the same integer power series in
ρ. With more bits than the closed form has degree, every coefficient takes part in the comparison.

This module shares no arithmetic with the two routes, on purpose.
"""

from collections import deque
from dataclasses import dataclass
from math import factorial
from random import Random

from flint import fmpq, fmpq_poly, fmpz_mod_poly_ctx

from derive.errors import DeriveError
from derive.symbolic.symmetric.one_n import Formulas

MARGIN = 96
"""Bits beyond the degree."""

SLACK = 32
"""Of those, the bits that may be lost in dividing by N and by factorials."""


@dataclass(frozen=True)
class Witness:
    """E[W], E[W²], … at one point, correct modulo 2^(degree + MARGIN − SLACK)."""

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
        if error.numerator % 2 ** (known.degree + MARGIN - SLACK):
            raise DeriveError(
                f"E[W^{order}] for {form.discipline} service with N={form.queues} failed its "
                "independent check, so nothing was written; this is a fault in polling-derive"
            )


def witness(queues: int, discipline: str, moments: int, degree: int) -> Witness:
    """The moments of the wait at λ = 1, ρ = 2 and arbitrary odd values of everything else."""
    size, random = moments + 2, Random(queues)
    odd = [random.getrandbits(24) | 1 for _ in range(2 * size)]
    service = fmpq_poly([0, 2, *odd[2:size]])  # E[exp(tB)] − 1
    switch = fmpq_poly([0, *odd[size + 1 :]])  # log E[exp(tR)]
    t = fmpq_poly([0, 1])

    if discipline == "gated":
        sums = _power_sums(service, queues, size, degree + MARGIN)
        period = _exp(_combine(switch, sums), size)
        top = period - period(service)
    else:
        busy = fmpq_poly()
        for _ in range(size):  # busy = service(t + busy), and 1 − ρ = −1
            busy = (2 * busy - service(t + busy)).truncate(size)
        sums = _power_sums(busy, queues - 1, size, degree + MARGIN)
        top = _exp(switch + _combine(switch(t + busy), sums), size) - 1

    bottom = (t - service).right_shift(1) * queues * switch[1] / (1 - 2 * queues)
    inverse = bottom.xgcd(t**size)[1]
    wait = top.right_shift(1) * inverse
    return Witness(
        degree, _raw(service, size), _raw(_exp(switch, size), size), _raw(wait, size - 1)
    )


def _power_sums(offspring: fmpq_poly, window: int, size: int, bits: int) -> list[fmpq_poly]:
    """Σ y, Σ y², … over all earlier visits, modulo 2^bits.

    y = Σ (z_j − 1) over the `window` queues whose arrivals count at that visit. Going back one
    visit replaces the oldest z_j − 1 by offspring(y).
    """
    ring = fmpz_mod_poly_ctx(2**bits)
    weights = [ring(int(offspring[k]))[0] for k in range(1, size)]
    y = ring([0, 1 if window else 0])
    parts = deque([ring(0)] * (window - 1) + [y])
    sums = [ring(0)] * len(weights)
    for step in range(bits * window):
        power, part = y, y * weights[0]
        sums[0] += y
        # After c cycles y is a multiple of 2^c, so its higher powers are the first to vanish.
        for k in range(1, min(len(weights), bits // max(step // window - size, 1))):
            power = power.mul_low(y, size)
            sums[k] += power
            part += power * weights[k]
        parts.append(part)
        y += part - parts.popleft()
    return [fmpq_poly([int(c) for c in total.coeffs()]) for total in sums]


def _combine(function: fmpq_poly, sums: list[fmpq_poly]) -> fmpq_poly:
    return sum((function[k] * total for k, total in enumerate(sums, start=1)), fmpq_poly())


def _exp(exponent: fmpq_poly, size: int) -> fmpq_poly:
    powers = (exponent.pow_trunc(k, size) / factorial(k) for k in range(1, size))
    return sum(powers, fmpq_poly([1]))


def _raw(function: fmpq_poly, size: int) -> list[fmpq]:
    return [function[k] * factorial(k) for k in range(1, size)]
