"""The formulas for one N in heavy traffic and at fixed totals, and their extrapolation in N.

`every_n.limits` has the limits for all N at once. These are its witnesses.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq
from sympy import Add, Expr, Mul, Rational, Symbol

from derive.algebra.interpolation import interpolate
from derive.algebra.polynomial import Polynomial, monomial
from derive.algebra.rational import RationalFunction
from derive.symbolic.symmetric.one_n import Formulas
from derive.symbolic.symmetric.variables import RHO

EXTRAPOLATION_POINTS = 10
"""How many values of N an extrapolation uses."""


class Extrapolation(NamedTuple):
    value: float
    error: float


def heavy_traffic(formulas: Formulas, order: int) -> Expr:
    """The limit of (1 − Nρ)^order · E[W^order] as Nρ → 1."""
    idle, end = (1 - formulas.queues * RHO) ** order, fmpq(1, formulas.queues)
    terms = []
    for key, coefficient in formulas.expanded(order).terms.items():
        limit = (coefficient * idle)(end)
        product = Mul(*(_meaning(name) ** power for name, power in key))
        terms.append(Rational(int(limit.numerator), int(limit.denominator)) * product)
    return Add(*terms)


def at_fixed_totals(formulas: Formulas, order: int) -> Polynomial:
    """E[W^order] with constant switchovers, with functions of the total load Nρ as coefficients.

    The variables are totals too: r stands for N·r, and beta2, … for N·λ·b2, ….
    """
    queues, terms = formulas.queues, []
    for key, coefficient in formulas.expanded(order).terms.items():
        if "var" in dict(key):  # a constant has no variance
            continue
        in_totals = monomial(*(_for_constant_switchover(*power) for power in key))
        degree = sum(power for _, power in in_totals)
        terms.append((in_totals, coefficient.compose(RHO / queues) / fmpq(queues) ** degree))
    return Polynomial.collect(terms)


def against_load(totals: Polynomial, service: Sequence[int], switchover: int) -> RationalFunction:
    """`at_fixed_totals` for given service moments (b, b2, …) and a given total switchover."""
    values = {f"beta{k}": RHO * b / service[0] for k, b in enumerate(service, start=1)}
    values["r"] = RationalFunction.of(switchover)
    return totals.evaluate(values, lambda coefficient: coefficient)


def many_queues(families: Sequence[Sequence[fmpq]]) -> Extrapolation:
    """The common limit of sequences that are given for N = 1, 2, …, by Richardson's method in 1/N.

    The error is an estimate: the spread between the sequences, with and without their last term.
    """
    limits = []
    for values in families:
        for last in (len(values), len(values) - 1):
            used = range(max(last - EXTRAPOLATION_POINTS, last // 2) + 1, last + 1)
            polynomial = interpolate([fmpq(1, n) for n in used], [values[n - 1] for n in used])
            limits.append(polynomial(0))
    value = float(limits[0])
    return Extrapolation(value, 10 * float(max(limits) - min(limits)) + 2e-16 * abs(value))


def _for_constant_switchover(name: str, power: int) -> tuple[str, int]:
    """r3 = r³, and so on."""
    if name.startswith("r") and name != "r":
        return "r", power * int(name.removeprefix("r"))
    return name, power


def _meaning(name: str) -> Expr:
    if name.startswith("beta"):
        return Symbol("lam") * Symbol(f"b{name.removeprefix('beta')}")
    return Symbol("r2") - Symbol("r") ** 2 if name == "var" else Symbol(name)
