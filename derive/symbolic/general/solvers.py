"""Two ways to solve a model's moment equations: for several variables, and for one."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

from flint import fmpq_poly, fmpz_mpoly, fmpz_poly

from derive.algebra.linear import fixed_point, substituted
from derive.algebra.quotient import Quotient

Unknown = tuple[Hashable, tuple[int, ...]]
"""A label and some indices, as of a moment at a poll. Their number is its order."""

Equations = dict[Unknown, tuple[dict[Unknown, Quotient], Quotient]]
"""unknown = Σ weight·other + constant. No other is of a higher order than the unknown."""

Exponents = tuple[int, ...]
"""The power of each variable."""


def needed(equations: Equations, wanted: Iterable[Unknown]) -> Equations:
    """Those on which the wanted unknowns depend, lowest order first, as the solvers take them."""
    reached, pending = set(), list(wanted)
    while pending:
        if (unknown := pending.pop()) not in reached:
            reached.add(unknown)
            pending.extend(equations[unknown][0])
    return {u: equations[u] for u in sorted(equations, key=_order) if u in reached}


def by_elimination(equations: Equations, wanted: Sequence[Unknown]) -> dict[Unknown, Quotient]:
    """One order at a time, since the lower ones enter only the constants."""
    known: dict[Unknown, Quotient] = {}
    orders = sorted(set(map(_order, equations)))
    for order in orders:
        rows = {
            unknown: substituted(terms, constant, known)
            for unknown, (terms, constant) in equations.items()
            if _order(unknown) == order
        }
        known |= fixed_point(rows, set(wanted) if order == orders[-1] else None)
    return known


def by_series(equations: Equations, wanted: Sequence[Unknown], at: int) -> dict[Unknown, Quotient]:
    """Only variable number `at` may enter the matrix or a denominator.

    An unknown is a polynomial in the others, and each of its coefficients is solved for.
    """
    from derive.algebra.one_variable import solve

    ring = next(iter(equations.values()))[1].numerator.context()
    unit = (0,) * ring.nvars()
    cleared = {unknown: _cleared(*row, at) for unknown, row in equations.items()}

    # By order, the monomials that may occur: a weight's, times one of a lower order.
    monomials: dict[int, dict[Exponents, None]] = defaultdict(dict, {0: {unit: None}})
    for unknown, (_, terms) in cleared.items():
        for order, monomial in dict.fromkeys((term.order, term.monomial) for term in terms):
            if order < _order(unknown):
                products = [_product(monomial, lower) for lower in monomials[order]]
                monomials[_order(unknown)].update(dict.fromkeys(products))

    rows: dict[Hashable, tuple[fmpq_poly, dict[Hashable | None, fmpq_poly]]] = {}
    for unknown, (denominator, terms) in cleared.items():
        for monomial in monomials[_order(unknown)]:
            rows[unknown, monomial] = denominator, {}
        for term in terms:
            for lower in monomials[term.order]:
                other = None if term.other is None else (term.other, lower)
                rows[unknown, _product(term.monomial, lower)][1][other] = term.weight

    def joined(monomial: Exponents, poly: fmpz_poly) -> fmpz_mpoly:
        before, after = monomial[:at], monomial[at + 1 :]
        return ring.from_dict({(*before, k, *after): c for k, c in enumerate(poly.coeffs())})

    outputs = [(unknown, monomial) for unknown in wanted for monomial in monomials[_order(unknown)]]
    tops, bottom = solve(rows, outputs)
    sums = dict.fromkeys(wanted, ring.constant(0))
    for (unknown, monomial), top in zip(outputs, tops, strict=True):
        sums[unknown] = sums[unknown] + joined(monomial, top)
    return {unknown: Quotient.reduced(top, joined(unit, bottom)) for unknown, top in sums.items()}


class _Term(NamedTuple):
    """weight·monomial·other. The weight is in the one variable, and None stands for 1."""

    other: Unknown | None
    order: int
    monomial: Exponents
    weight: fmpq_poly


def _cleared(
    terms: dict[Unknown, Quotient], constant: Quotient, at: int
) -> tuple[fmpq_poly, list[_Term]]:
    """An equation as its least common denominator, and the terms of that times its right side."""
    weights: dict[Unknown | None, Quotient] = {None: constant}
    weights.update(terms.items())
    common = reduce(lambda a, b: a * (b / a.gcd(b)), (w.denominator for w in weights.values()))
    (denominator,) = _split(common, at).values()
    return denominator, [
        _Term(other, 0 if other is None else _order(other), monomial, poly)
        for other, weight in weights.items()
        for monomial, poly in _split(weight.numerator * (common / weight.denominator), at).items()
    ]


def _split(poly: fmpz_mpoly, at: int) -> dict[Exponents, fmpq_poly]:
    """By monomial in the other variables, a polynomial in this one."""
    parts: dict[Exponents, fmpq_poly] = defaultdict(fmpq_poly)
    for powers, coefficient in poly.terms():
        monomial = list(map(int, powers))
        power, monomial[at] = monomial[at], 0
        parts[tuple(monomial)][power] = coefficient
    return parts


def _product(first: Exponents, second: Exponents) -> Exponents:
    return tuple(map(add, first, second))


def _order(unknown: Unknown) -> int:
    return len(unknown[1])
