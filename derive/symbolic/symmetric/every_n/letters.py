"""The letters of the formulas for every N.

A coefficient is a rational function of N and ρ. It multiplies a product of these:

    C         the mean cycle, N·r/(1 − Nρ)
    V2, …     δ_k/(N·r) + λ·b_k/(1 − Nρ), where δ_k is the k-th cumulant of a switchover
    beta2, …  λ·b2, λ·b3, …
    A, …      one of the `sums.Sums`

For infinitely many queues a coefficient is a function of the total `load`. Each sum then stands for
its limit after division by its power of N, and the other letters are totals too:

    R         the total switchover, which is constant
    m2, …     N·λ·b2, N·λ·b3, …
"""

from collections.abc import Mapping
from typing import TypeAlias

from sympy import ZZ, Add, Expr, Mul, Symbol, field, ring, symbols
from sympy.polys.fields import FracElement
from sympy.polys.rings import PolyElement

from derive.algebra import series
from derive.algebra.polynomial import Monomial
from derive.symbolic.symmetric.sums import HIGHEST_ORDER, Sums

ORDERS = range(2, HIGHEST_ORDER + 1)

SUM_GROWTH = dict(zip(Sums._fields, (1, 2, 1, 2, 2, 3, 3), strict=True))
"""Each sum grows like this power of N/(1 − Nρ)."""

_NAMES = [
    *Sums._fields,
    *(f"{letter}{k}" for letter in ("V", "beta", "m") for k in reversed(ORDERS)),
    *("C", "R"),
]
COEFFICIENTS, N, FIELD_RHO, LOAD = field("N, rho, load", ZZ)
FORMULAS = ring(_NAMES, COEFFICIENTS.to_domain())[0]
LETTERS = dict(zip(_NAMES, FORMULAS.gens, strict=True))

Formula: TypeAlias = PolyElement
CoefficientInN: TypeAlias = FracElement


def terms(formula: Formula) -> dict[Monomial, CoefficientInN]:
    """The terms with a sum first, then those with the highest moments."""
    return {
        tuple((name, n) for name, n in zip(_NAMES, powers, strict=True) if n): coefficient
        for powers, coefficient in formula.terms()
    }


def expression(formula: Formula) -> Expr:
    """In N, the sums, and the plain symbols lam, rho, b2, …, r, r2, …. A sum stands in one term."""
    queues, lam, rho = symbols("N lam rho")
    switchover = symbols(f"r r2:{HIGHEST_ORDER + 1}")
    total, idle = queues * switchover[0], 1 - queues * rho
    cumulants = series.log([1, *switchover])
    values = {"C": total / idle}
    for k in ORDERS:
        values[f"beta{k}"] = beta = lam * Symbol(f"b{k}")
        values[f"V{k}"] = cumulants[k] / total + beta / idle
    return _written_out(formula, values)


def expression_at_infinity(formula: Formula) -> Expr:
    """In load, b, b2, …, the total switchover r, and a, f and q for the limits of the sums."""
    load, b = symbols("load b")
    values = {f"m{k}": load * Symbol(f"b{k}") / b for k in ORDERS}
    values |= {name: Symbol(name.lower()) for name in ("R", "A", "F", "Q")}
    return _written_out(formula, values)


def _written_out(formula: Formula, values: Mapping[str, Expr]) -> Expr:
    by_sum: dict[Expr, list[Expr]] = {}
    for key, coefficient in terms(formula).items():
        powers = {name: values.get(name, Symbol(name)) ** n for name, n in key}
        open_sum = Mul(*(powers.pop(name) for name in Sums._fields if name in powers))
        factored = _factored(coefficient.numer) / _factored(coefficient.denom)
        by_sum.setdefault(open_sum, []).append(factored * Mul(*powers.values()))
    return Add(*(open_sum * Add(*group) for open_sum, group in by_sum.items()))


def _factored(polynomial: PolyElement) -> Expr:
    constant, powers = factors(polynomial)
    return Mul(constant, *(factor.as_expr() ** exponent for factor, exponent in powers))


def factors(polynomial: PolyElement) -> tuple[int, list[tuple[PolyElement, int]]]:
    """A number, and powers of irreducible factors that start with a plus: 1 − Nρ, and N − 1."""
    constant, powers = polynomial.factor_list()
    for k, (factor, exponent) in enumerate(powers):
        if ascending(factor)[0][1] < 0:
            powers[k], constant = (-factor, exponent), constant * (-1) ** exponent
    return int(constant), powers


def ascending(polynomial: PolyElement) -> list[tuple[tuple[int, ...], int]]:
    """The terms by rising powers of the load, and then by falling powers of N."""
    return sorted(polynomial.terms(), key=lambda term: (term[0][1:], -term[0][0]))
