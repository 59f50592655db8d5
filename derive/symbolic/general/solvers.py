"""Two ways to solve a model's moment equations: for several variables, and for one."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any

from flint import fmpq_poly

from derive.algebra.linear import fixed_point, substituted
from derive.algebra.quotient import Quotient
from derive.symbolic.equations import Moment

Equations = dict[Moment, tuple[dict[Moment, Quotient], Quotient]]
"""moment = Σ weight·other + constant. The solvers take them lowest order first."""


def by_elimination(equations: Equations, wanted: Sequence[Moment]) -> dict[Moment, Quotient]:
    """One order at a time, since the lower ones enter only the constants."""
    known: dict[Moment, Quotient] = {}
    for order in (orders := sorted({len(indices) for _, indices in equations})):
        rows = {
            moment: substituted(terms, constant, known)
            for moment, (terms, constant) in equations.items()
            if len(moment[1]) == order
        }
        known |= fixed_point(rows, set(wanted) if order == orders[-1] else None)
    return known


def by_series(equations: Equations, wanted: Sequence[Moment], at: int) -> dict[Moment, Quotient]:
    """Only variable number `at` may enter the matrix or a denominator.

    A moment is a polynomial in the others, and each of its coefficients becomes an unknown.
    """
    from derive.algebra.one_variable import solve

    ring = next(iter(equations.values()))[1].numerator.context()
    unit, rows = (0,) * ring.nvars(), {}
    monomials: dict[int, dict[Any, None]] = defaultdict(dict, {0: {unit: None}})
    cleared = {}
    for moment, (terms, constant) in equations.items():
        weights: dict[Any, Quotient] = {None: constant, **terms}
        common = reduce(lambda a, b: a * (b / a.gcd(b)), (w.denominator for w in weights.values()))
        cleared[moment] = (
            _split(common, at)[unit],
            [
                (other, len(other[1]) if other else 0, key, poly)
                for other, weight in weights.items()
                for key, poly in _split(
                    weight.numerator * (common / weight.denominator), at
                ).items()
            ],
        )
        for order, key in dict.fromkeys(term[1:3] for term in cleared[moment][1]):
            if order < len(moment[1]):
                for lower in monomials[order]:
                    monomials[len(moment[1])][(*map(add, key, lower),)] = None
    for moment, (own, parts) in cleared.items():
        rows.update({(moment, key): (own, dict[Any, Any]()) for key in monomials[len(moment[1])]})
        for other, order, key, poly in parts:
            for lower in monomials[order]:
                rows[moment, (*map(add, key, lower),)][1][other and (other, lower)] = poly

    def joined(key: tuple[int, ...], poly: Any) -> Any:
        powers = enumerate(poly.coeffs())
        return ring.from_dict({(*key[:at], k, *key[at + 1 :]): c for k, c in powers})

    outputs = [(moment, key) for moment in wanted for key in monomials[len(moment[1])]]
    tops, bottom = solve(rows, outputs)
    sums = dict.fromkeys(wanted, ring.constant(0))
    for (moment, key), top in zip(outputs, tops, strict=True):
        sums[moment] = sums[moment] + joined(key, top)
    return {moment: Quotient.reduced(top, joined(unit, bottom)) for moment, top in sums.items()}


def _split(poly: Any, at: int) -> dict[tuple[int, ...], fmpq_poly]:
    """By monomial in the other variables, a polynomial in this one."""
    parts: dict[tuple[int, ...], fmpq_poly] = defaultdict(fmpq_poly)
    for powers, c in poly.terms():
        key = [*map(int, powers)]
        power, key[at] = key[at], 0
        parts[(*key,)][power] = c
    return parts
