"""Two claims of Kudoh, Takagi and Hashida: infinitely many queues (27) and order in N (29)."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq
from sympy import Poly, fraction, together

from derive.algebra.rational import RationalFunction
from derive.algebra.roots import Stretch, stretches
from derive.literature import symmetric_formulas as paper
from derive.literature.comparison import Comparison, verdict
from derive.literature.symmetric_checks import Families
from derive.symbolic.symmetric import limits

LOADS = (fmpq(1, 5), fmpq(1, 2), fmpq(4, 5), fmpq(19, 20))
CONTINUOUS = {1: "27a", 2: "27b"}

REFERENCE = {"limit": 99.85, "g4": 97.363, "g5": 97.213, "g6": 97.265}
"""E[W²] from a separate program at load 0.8, total switchover 1, exponential service of mean 1."""


class Failure(NamedTuple):
    """Loads at which `lower` < `upper` is false, with both values at the stretch's sample."""

    lower: str
    upper: str
    loads: Stretch
    values: tuple[fmpq, fmpq]


class Curves:
    """E[W^order] against the total load in one setting of the figures, for every N at hand.

    The names are e1, e2, … for exhaustive service, g1, g2, … for gated, and 27a or 27b.
    """

    def __init__(self, families: Families, order: int, service: str, switchover: int) -> None:
        self.order, self.service, self.switchover = order, service, switchover
        self.largest, self._families = len(families["gated"]), families

    @cached_property
    def curves(self) -> dict[str, RationalFunction]:
        moments = paper.SETTINGS[self.service, self.switchover]
        given = zip(
            (paper.b, paper.b2, paper.b3, paper.r), (*moments, self.switchover), strict=True
        )
        printed = fraction(together(paper.PRINTED[CONTINUOUS[self.order]].subs(given)))
        parts = ([int(c) for c in Poly(p, paper.load).all_coeffs()[::-1]] for p in printed)
        return {CONTINUOUS[self.order]: RationalFunction.of(*parts)} | {
            f"{discipline[0]}{formulas.queues}": limits.against_load(
                limits.at_fixed_totals(formulas, self.order), moments, self.switchover
            )
            for discipline, family in self._families.items()
            for formulas in family
        }

    def printed(self, load: fmpq) -> float:
        return float(self.curves[CONTINUOUS[self.order]](load))

    def limit(self, load: fmpq) -> limits.Estimate:
        sizes = range(1, self.largest + 1)
        return limits.many_queues([[self.curves[f"{d}{n}"](load) for n in sizes] for d in "eg"])

    def is_limit(self, load: fmpq) -> bool:
        """Whether the printed formula is the limit, within the estimated error."""
        value, error = self.limit(load)
        return abs(value - self.printed(load)) <= error

    def chain(self, largest: int, printed: bool = False) -> list[str]:
        """The order that 29 claims, with or without 27 in its middle."""
        sizes, middle = range(1, largest + 1), [CONTINUOUS[self.order]] * printed
        return [*(f"e{n}" for n in sizes), *middle, *(f"g{n}" for n in reversed(sizes))]

    def failures(self, chain: list[str]) -> list[Failure]:
        """Where neighbours in a chain are out of order, from the roots of their difference."""
        return [
            Failure(
                low, high, part, (self.curves[low](part.sample), self.curves[high](part.sample))
            )
            for low, high in pairwise(chain)
            for part in stretches(self.curves[high] - self.curves[low])
            if part.sign <= 0
        ]


def settings(families: Families) -> list[Curves]:
    return [Curves(families, order, *setting) for order in (1, 2) for setting in paper.SETTINGS]


def comparisons(families: Families) -> Iterator[Comparison]:
    every, load = settings(families), fmpq(4, 5)
    for order, item in CONTINUOUS.items():
        cases = [curves for curves in every if curves.order == order]
        shown = next(c for c in cases if (c.service, c.switchover) == ("exponential", 1))
        name, where = (
            "E[W]" if order == 1 else "E[W^2]",
            "load 0.8, switchover 1, exponential service",
        )
        value, error = shown.limit(load)
        holds = all(curves.is_limit(x) for curves in cases for x in LOADS)
        constant = all(c.is_limit(x) for c in cases if c.service == "constant" for x in LOADS)
        explained = constant and abs(value - REFERENCE["limit"]) < 0.005 if order == 2 else None
        yield Comparison(
            paper.SOURCE,
            item,
            f"{name} as N grows, from N <= {shown.largest}",
            "approximate",
            verdict(holds, explained),
            f"{shown.printed(load):.6f} at {where}",
            f"{value:.6f} +- {error:.0e}",
            note="the exact values tend to another limit, unless service is constant"
            if order == 2
            else None,
        )

        failures = [f for curves in cases for f in curves.failures(curves.chain(4, printed=True))]
        gated = {key: float(shown.curves[key](load)) for key in ("g4", "g5", "g6")}
        confirmed = all(abs(gated[key] - REFERENCE[key]) < 0.0005 for key in gated)
        values = ", ".join(f"{key} = {x:.3f}" for key, x in gated.items())
        yield Comparison(
            paper.SOURCE,
            "29",
            f"order of {name} in N, all loads",
            "exact",
            verdict(
                not failures, confirmed and gated["g4"] < value - error if order == 2 else None
            ),
            " < ".join(shown.chain(4, printed=True)) + " (e: exhaustive, g: gated, with N queues)",
            f"at {where}: {values}, against the limit {value:.3f}",
            note="gated second moments fall below the limit, then rise" if order == 2 else None,
        )
