"""Limits of the formula for every N. Each holds for all N at once."""

from math import prod

from sympy import Add, Expr, Mul, Poly, Symbol, binomial, expand, factor, symbols
from sympy.polys.rings import PolyElement

from derive.errors import DeriveError
from derive.model.rules import Discipline
from derive.symbolic.symmetric.every_n import letters
from derive.symbolic.symmetric.every_n.formula import EveryN
from derive.symbolic.symmetric.every_n.letters import (
    FIELD_RHO,
    FORMULAS,
    LETTERS,
    LOAD,
    ORDERS,
    SUM_GROWTH,
    CoefficientInN,
    Formula,
    N,
)


def heavy_traffic(formula: EveryN, order: int) -> Formula:
    """The limit of (1 − Nρ)^order · E[W^order] as Nρ → 1, in N, R = N·r and m_k = N·λ·b_k.

    Exhaustive service needs N ≥ 2. The sums are known only by their bounds, and drop out.
    """
    idle = 1 - N * FIELD_RHO
    # What a letter tends to, once it is multiplied by this power of 1 − Nρ.
    leading = {name: (LETTERS[name], power) for name, power in SUM_GROWTH.items()}
    leading["C"] = LETTERS["R"], 1
    for k in ORDERS:
        leading[f"V{k}"] = LETTERS[f"m{k}"] / N, 1
        leading[f"beta{k}"] = LETTERS[f"m{k}"] / N, 0

    limit = FORMULAS.zero
    for key, coefficient in letters.terms(formula.moment(order)).items():
        bounded = coefficient * idle ** (order - sum(leading[name][1] * n for name, n in key))
        limit += prod(leading[name][0] ** n for name, n in key) * _at(bounded, 1 / N)
    if any(name in SUM_GROWTH for key in letters.terms(limit) for name, _ in key):
        raise DeriveError(f"the heavy-traffic limit of E[W^{order}] depends on an open sum")
    return limit


def at_infinity(formula: Formula) -> Formula:
    """The limit as N grows at a fixed total load and a fixed, constant total switchover."""
    idle = 1 - LOAD
    # What a letter tends to, once it is divided by this power of N.
    leading = {name: (LETTERS[name], power) for name, power in SUM_GROWTH.items()}
    leading["C"] = LETTERS["R"] / idle, 0
    for k in ORDERS:
        leading[f"V{k}"] = LETTERS[f"m{k}"] / idle, -1
        leading[f"beta{k}"] = LETTERS[f"m{k}"], -1

    limit = FORMULAS.zero
    for key, coefficient in letters.terms(formula).items():
        bounded = _at(coefficient, LOAD / N) * N ** sum(leading[name][1] * n for name, n in key)
        limit += prod(leading[name][0] ** n for name, n in key) * _for_large_n(bounded)
    return limit


def light_traffic(formula: EveryN, order: int, power: int) -> Expr:
    """The coefficient of λ^power in E[W^order], for a power of 0 or 1 and an order of 1 or 2.

    Past the first window h_k = O(ρ), and inside it h_k = (1 + x)^(k−1) with x = ρ + O(ρ²). So
    A = w + 3ρ·C(w, 2) + O(ρ²), and Σh²T, which has a factor λ beside it, is C(w, 2) + O(ρ).
    """
    queues, lam, rho, b, r, variance = symbols("N lam rho b r var")
    window = queues if formula.discipline == Discipline.GATED else queues - 1
    pairs = binomial(window, 2).expand(func=True)
    moment = letters.expression(formula.unreduced[order - 1])
    moment = moment.subs({"A": window + 3 * rho * pairs, "hhT": pairs}).subs(rho, lam * b)
    coefficient = expand(moment.diff(lam, power).subs({lam: 0, "r2": variance + r**2}))

    others = sorted(coefficient.free_symbols - {queues}, key=str)
    terms = [
        factor(in_n) * Mul(*(x**n for x, n in zip(others, powers, strict=True))) / r
        for powers, in_n in Poly(expand(coefficient * r), *others).terms()
    ]
    return Add(*terms).subs(variance, Symbol("r2") - r**2)


def _at(coefficient: CoefficientInN, rho: CoefficientInN) -> CoefficientInN:
    """With another function in place of ρ. A pole there raises ZeroDivisionError."""

    def value(polynomial: PolyElement) -> CoefficientInN:
        return sum(c * N**i * rho**j for (i, j, _), c in polynomial.terms())

    return value(coefficient.numer) / value(coefficient.denom)


def _for_large_n(coefficient: CoefficientInN) -> CoefficientInN:
    top, bottom = coefficient.numer, coefficient.denom
    degree = bottom.degree(0)  # in N
    if top.degree(0) > degree:
        raise DeriveError("a term of the formula grows without bound with N")
    return letters.COEFFICIENTS(top.coeff_wrt(0, degree)) / bottom.coeff_wrt(0, degree)
