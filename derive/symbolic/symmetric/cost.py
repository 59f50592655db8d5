"""How large a symmetric derivation is, and how long it takes.

The constants are fitted to measured times, which benchmarks/growth.py sets beside the estimates.
"""

from math import comb
from typing import NamedTuple

from derive.algebra.series import partitions
from derive.model.rules import Discipline

START = 0.8
"""Seconds in which a command loads its libraries."""

WRITING_SECONDS, WRITING_PER_MOMENT, WRITING_POWER = 4.5e-6, 2.7, 1.4
"""Writing takes these seconds, times a factor for each moment, times a power of the degree."""

ARRANGING_SHARE = 0.25
"""Bringing the formulas into their final shape takes this share of the time of writing them."""

CHECKING_SECONDS, CHECKING_OVERHEAD, CHECKING_KNEE = 3e-6, 100, 3000
"""For each queue, the check is linear in the degree plus an overhead, and cubic past the knee."""

FACTORIAL_SECONDS, FACTORIAL_PER_MOMENT = 1e-6, 4
"""The factorial route takes these seconds per degree and squared number of unknowns, times a factor
for each moment past the second."""

CUMULANT_SECONDS = 5e-12
"""The cumulant route takes these seconds per moment, term of its recurrence and squared degree."""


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
        cumulants = comb(window + order - 2, order - 1)  # distinct joint cumulants of station times
        sources = sum(len(list(partitions(k))) for k in range(order - 1))
        # The factor on their number interpolates the degrees that were measured.
        estimated_degree += cumulants * (1 - 2 / order + (order - 1 + 2 / order) / window)
        terms += cumulants * (order + 4) * sources
    degree = round(estimated_degree)

    writing = WRITING_SECONDS * WRITING_PER_MOMENT**moments * degree**WRITING_POWER
    checking = CHECKING_SECONDS * queues * (degree + CHECKING_OVERHEAD)
    checking *= 1 + (degree / CHECKING_KNEE) ** 2
    arranging = ARRANGING_SHARE * writing
    if route == "factorial":
        unknowns = comb(queues + moments, moments + 1)
        seconds = FACTORIAL_SECONDS * FACTORIAL_PER_MOMENT ** max(moments - 2, 0)
        solving, on_primes = seconds * unknowns**2 * degree, 0.0
    else:
        solving = on_primes = CUMULANT_SECONDS * moments * terms * degree**2
    return Cost(solving + checking + arranging, writing, on_primes, degree, terms)


def for_every_n(moments: int) -> Cost:
    """The cost of the formulas for every N, nearly all of it the check by the factorial route."""
    return Cost(deriving=5 if moments == 3 else 0.5, writing=0.2)
