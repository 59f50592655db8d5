"""Limits of the symmetric formulas: heavy traffic, light traffic, many queues, and order in N."""

from collections import defaultdict
from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from flint import fmpq
from sympy import Add, Expr, Mul, Rational, Symbol, factor, symbols

from derive.algebra.interpolation import interpolate
from derive.algebra.polynomial import Monomial, monomial
from derive.algebra.rational import RationalFunction
from derive.symbolic.symmetric.one_n import Formulas
from derive.symbolic.symmetric.variables import RHO

N, LAM = symbols("N lam")

POINTS = 10
"""How many values of N an extrapolation uses."""


class Estimate(NamedTuple):
    value: float
    error: float


def heavy_traffic(formulas: Formulas, order: int) -> Expr:
    """The limit of (1 − Nρ)^order · E[W^order] as Nρ → 1."""
    idle, end = (1 - formulas.queues * RHO) ** order, fmpq(1, formulas.queues)
    terms = formulas.expanded(order).terms.items()
    return Add(*(_number((c * idle)(end)) * _product(key) for key, c in terms))


def light_traffic(family: Sequence[Formulas], order: int, power: int) -> Expr | None:
    """The coefficient of λ^power in E[W^order], as one formula in N for a whole family.

    Each of its terms is interpolated in N. None unless five systems to spare bear that out.
    """
    columns: dict[Monomial, list[fmpq]] = defaultdict(lambda: [fmpq(0)] * len(family))
    for row, formulas in enumerate(family):
        for key, coefficient in formulas.expanded(order).terms.items():
            left = power - sum(n for name, n in key if name.startswith("beta"))
            if left >= 0:
                columns[monomial(*key, ("b", left))][row] = coefficient.series(left + 1)[left]
    total = []
    for key, column in columns.items():
        poly = interpolate([formulas.queues for formulas in family], column)
        if poly.degree() > len(family) - 6:
            return None
        in_n = Add(*(_number(c) * N**k for k, c in enumerate(poly.coeffs())))
        total.append(factor(in_n) * _product(key).subs(LAM, 1))
    return Add(*total)


def at_fixed_totals(formulas: Formulas, order: int) -> dict[Monomial, RationalFunction]:
    """E[W^order] with constant switchovers, as functions of the total load Nρ.

    The variables are totals too: r stands for N·r, and beta2, … for N·λ·b2, ….
    """
    queues, result = formulas.queues, dict[Monomial, RationalFunction]()
    for key, coefficient in formulas.expanded(order).terms.items():
        if "var" not in dict(key):  # r3 = r³, and so on
            powers = (("r", n * int(x[1:] or 1)) if x[0] == "r" else (x, n) for x, n in key)
            key = monomial(*powers)
            term = coefficient.compose(RHO / queues) / fmpq(queues) ** sum(n for _, n in key)
            result[key] = result[key] + term if key in result else term
    return result


def against_load(
    totals: dict[Monomial, RationalFunction], service: Sequence[int], switchover: int
) -> RationalFunction:
    """`at_fixed_totals` for given service moments (b, b2, …) and a given total switchover."""
    values = {f"beta{k}": RHO * b / service[0] for k, b in enumerate(service, start=1)}
    values["r"] = RationalFunction.of(switchover)
    terms = (prod((values[x] ** n for x, n in key), start=c) for key, c in totals.items())
    return sum(terms, RationalFunction.of(0))


def many_queues(families: Sequence[Sequence[fmpq]]) -> Estimate:
    """The common limit of sequences that are given for N = 1, 2, …, by Richardson's method in 1/N.

    The error is an estimate: the spread between the sequences, with and without their last term.
    """
    limits = []
    for values in families:
        for last in (len(values), len(values) - 1):
            used = range(max(last - POINTS, last // 2) + 1, last + 1)
            limits.append(interpolate([fmpq(1, n) for n in used], [values[n - 1] for n in used])(0))
    value = float(limits[0])
    return Estimate(value, 10 * float(max(limits) - min(limits)) + 2e-16 * abs(value))


def _number(value: fmpq) -> Rational:
    return Rational(int(value.numerator), int(value.denominator))


def _product(key: Monomial) -> Expr:
    def meaning(name: str) -> Expr:
        if name.startswith("beta"):
            return LAM * Symbol(f"b{name[4:]}")
        return Symbol("r2") - Symbol("r") ** 2 if name == "var" else Symbol(name)

    return Mul(*(meaning(name) ** n for name, n in key))
