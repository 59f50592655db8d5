"""Two claims of Kudoh, Takagi and Hashida: infinitely many queues (27) and order in N (29)."""

from collections.abc import Iterator
from functools import cache, cached_property
from itertools import pairwise
from math import isclose
from typing import NamedTuple

from flint import fmpq
from sympy import Expr, Poly, Symbol, fraction, together

from derive.algebra.rational import RationalFunction
from derive.algebra.roots import Stretch, stretches
from derive.literature import symmetric_formulas as paper
from derive.literature.comparison import Comparison, identical, verdict
from derive.literature.symmetric_checks import Families, for_every_n
from derive.symbolic.symmetric import limits
from derive.symbolic.symmetric.every_n import continuum, letters
from derive.symbolic.symmetric.every_n import limits as every_n_limits

LOADS = (fmpq(1, 5), fmpq(1, 2), fmpq(4, 5), fmpq(19, 20))
CONTINUOUS = {1: "27a", 2: "27b"}
MOMENT_NAMES = {1: "E[W]", 2: "E[W^2]"}

SHOWN_LOAD = fmpq(4, 5)
SHOWN_SETTING = "load 0.8, switchover 1, exponential service"
REFERENCE = {"g4": 97.363, "g5": 97.213, "g6": 97.265}
"""E[W²] in that setting for four to six gated queues, from a separate program."""

INTEGRAL = Symbol("a")
INTEGRAL_MEANS = (
    "a is the integral of h(t)**3 over t > 0, and "
    "h(t) = [t <= 1] + load*(the integral of h from t - 1 to t)"
)


class Failure(NamedTuple):
    """Loads at which `lower` < `upper` is false, with both values at the stretch's sample."""

    lower: str
    upper: str
    loads: Stretch
    values: tuple[fmpq, fmpq]


@cache
def limit_formula(order: int, discipline: str = "gated") -> Expr:
    """Our E[W^order] for infinitely many queues, in the paper's symbols and the INTEGRAL."""
    limit = every_n_limits.at_infinity(for_every_n(discipline).moment(order))
    return letters.expression_at_infinity(limit)


class Curves:
    """E[W^order] against the total load in one setting of the figures, for every N at hand.

    The names are e1, e2, … for exhaustive service, g1, g2, … for gated, and 27a or 27b.
    """

    def __init__(self, families: Families, order: int, service: str, switchover: int) -> None:
        self.order, self.service, self.switchover = order, service, switchover
        self.largest, self._families = len(families["gated"]), families
        self._moments = paper.SETTINGS[service, switchover]
        names = paper.b, paper.b2, paper.b3, paper.r
        self._given = dict(zip(names, (*self._moments, switchover), strict=True))
        self._limit = limit_formula(order).subs(self._given)

    @cached_property
    def curves(self) -> dict[str, RationalFunction]:
        item = CONTINUOUS[self.order]
        sides = fraction(together(paper.PRINTED[item].subs(self._given)))
        top, bottom = ([int(c) for c in Poly(p, paper.load).all_coeffs()[::-1]] for p in sides)
        curves = {item: RationalFunction.of(top, bottom)}
        for discipline, family in self._families.items():
            for formulas in family:
                totals = limits.at_fixed_totals(formulas, self.order)
                curve = limits.against_load(totals, self._moments, self.switchover)
                curves[f"{discipline[0]}{formulas.queues}"] = curve
        return curves

    def printed(self, load: fmpq) -> float:
        return float(self.curves[CONTINUOUS[self.order]](load))

    def limit(self, load: fmpq) -> limits.Extrapolation:
        """By the formula for infinitely many queues. The error is that of floating point."""
        point = {paper.load: str(load), INTEGRAL: continuum.integral_of_cubes(float(load))}
        value = float(self._limit.subs(point))
        return limits.Extrapolation(value, continuum.ACCURACY * value)

    def extrapolated(self, load: fmpq) -> limits.Extrapolation:
        """A witness of the limit, from the formulas for one N after another."""
        sizes = range(1, self.largest + 1)
        return limits.many_queues([[self.curves[f"{d}{n}"](load) for n in sizes] for d in "eg"])

    def printed_is_limit(self, load: fmpq) -> bool:
        value, error = self.limit(load)
        return abs(value - self.printed(load)) <= error

    def limit_is_borne_out(self, load: fmpq) -> bool:
        ours, witness = self.limit(load), self.extrapolated(load)
        return isclose(ours.value, witness.value, abs_tol=ours.error + witness.error)

    def chain(self, largest: int) -> list[str]:
        """The order that 29 claims, for N up to the largest."""
        sizes = range(1, largest + 1)
        return [*(f"e{n}" for n in sizes), *(f"g{n}" for n in reversed(sizes))]

    def printed_chain(self) -> list[str]:
        """29 as printed: N up to 4, with formula 27 in the middle."""
        chain = self.chain(4)
        return [*chain[:4], CONTINUOUS[self.order], *chain[4:]]

    def failures(self, chain: list[str]) -> list[Failure]:
        """Where neighbours in a chain are out of order, from the roots of their difference."""
        found = []
        for lower, upper in pairwise(chain):
            low, high = self.curves[lower], self.curves[upper]
            for stretch in stretches(high - low):
                if stretch.sign <= 0:
                    values = low(stretch.sample), high(stretch.sample)
                    found.append(Failure(lower, upper, stretch, values))
        return found


def settings(families: Families) -> list[Curves]:
    return [Curves(families, order, *setting) for order in (1, 2) for setting in paper.SETTINGS]


def comparisons(families: Families) -> Iterator[Comparison]:
    every = settings(families)
    for order in CONTINUOUS:
        cases = [curves for curves in every if curves.order == order]
        shown = next(c for c in cases if (c.service, c.switchover) == ("exponential", 1))
        yield _infinitely_many(cases, shown)
        yield _order_in_n(cases, shown)


def _infinitely_many(cases: list[Curves], shown: Curves) -> Comparison:
    order, item = shown.order, CONTINUOUS[shown.order]
    printed, ours = paper.PRINTED[item], limit_formula(order)
    is_sound = identical([(ours, limit_formula(order, "exhaustive"))])
    is_sound &= all(curves.limit_is_borne_out(load) for curves in cases for load in LOADS)
    as_printed = identical([(printed, ours)])
    status, corrected, note = verdict(as_printed and is_sound), None, None
    if order == 2:
        as_explained = identical([(printed, ours.subs(INTEGRAL, paper.IN_PLACE_OF_THE_INTEGRAL))])
        as_printed = all(curves.printed_is_limit(load) for curves in cases for load in LOADS)
        status = verdict(as_printed, as_explained and is_sound)
        corrected = f"{ours}, where {INTEGRAL_MEANS}"
        note = (
            f"it has {paper.IN_PLACE_OF_THE_INTEGRAL} in place of a, which does no harm "
            "if b*b3 = b2**2, as for constant services"
        )
    witness = shown.extrapolated(SHOWN_LOAD)
    return Comparison(
        paper.SOURCE,
        item,
        f"{MOMENT_NAMES[order]} as N grows, from the formula proved for every N",
        "exact",
        status,
        f"{shown.printed(SHOWN_LOAD):.6f} at {SHOWN_SETTING}",
        f"{shown.limit(SHOWN_LOAD).value:.6f}",
        corrected,
        note,
        f"{witness.value:.6f} +- {witness.error:.0e} (extrapolated from N <= {shown.largest})",
    )


def _order_in_n(cases: list[Curves], shown: Curves) -> Comparison:
    holds = not any(curves.failures(curves.printed_chain()) for curves in cases)
    gated = {name: float(shown.curves[name](SHOWN_LOAD)) for name in REFERENCE}
    limit = shown.limit(SHOWN_LOAD).value
    status, note = verdict(holds), None
    if shown.order == 2:
        is_confirmed = all(abs(gated[name] - REFERENCE[name]) < 0.0005 for name in gated)
        status = verdict(holds, is_confirmed and gated["g4"] < limit)
        note = "gated second moments fall below the limit, then rise"
    values = ", ".join(f"{name} = {value:.3f}" for name, value in gated.items())
    return Comparison(
        paper.SOURCE,
        "29",
        f"order of {MOMENT_NAMES[shown.order]} in N, all loads, checked for N <= 4",
        "exact",
        status,
        " < ".join(shown.printed_chain()) + " (e: exhaustive, g: gated, with N queues)",
        f"at {SHOWN_SETTING}: {values}, against the limit {limit:.3f}",
        note=note,
    )
