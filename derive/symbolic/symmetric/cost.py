"""How large a symmetric derivation is, and how long it takes."""

from math import comb
from typing import NamedTuple

from derive.algebra.series import partitions
from derive.model.rules import Discipline

START = 0.8
"""Seconds in which a command loads its libraries."""


class Cost(NamedTuple):
    """Estimates. Times are seconds on one core of a recent processor; see docs/benchmarks.md."""

    deriving: float  # with the check
    writing: float  # factoring and fitting the coefficients: most of the work at high moments
    on_primes: float = 0  # the part of deriving that several workers can share
    degree: int = 0  # in ρ, and a little high
    terms: int = 0  # the multiplications in one step of the cumulant recurrence

    @property
    def whole_command(self) -> float:
        return START + self.deriving + self.writing


def for_one_n(queues: int, discipline: Discipline, moments: int, route: str) -> Cost:
    window = max(queues - 1 if discipline == Discipline.EXHAUSTIVE else queues, 1)
    estimated_degree, terms = 0.0, 0
    for order in range(2, moments + 2):
        cumulants = comb(window + order - 2, order - 1)  # distinct joint ones, of station times
        sources = sum(len(list(partitions(k))) for k in range(order - 1))
        # This share of them interpolates the degrees that were measured.
        estimated_degree += cumulants * (1 - 2 / order + (order - 1 + 2 / order) / window)
        terms += cumulants * (order + 4) * sources
    degree = round(estimated_degree)

    writing = 4.5e-6 * 2.7**moments * degree**1.4
    checking = 3e-6 * queues * (degree + 100) * (1 + (degree / 3000) ** 2)
    arranging = writing / 4
    if route == "factorial":
        unknowns = comb(queues + moments, moments + 1)
        solving, on_primes = 1e-6 * 4 ** max(moments - 2, 0) * unknowns**2 * degree, 0.0
    else:
        solving = on_primes = 5e-12 * moments * terms * degree**2
    return Cost(solving + checking + arranging, writing, on_primes, degree, terms)


def for_every_n(moments: int) -> Cost:
    """Nearly all of it is the check by the factorial route."""
    return Cost(deriving=5 if moments == 3 else 0.5, writing=0.2)
