"""The variables in which the formulas of a symmetric system are written.

With N queues, and ρ = λb the load of one:

    r        the mean switchover
    var      its variance δ² = r2 − r²
    r3, …    its higher raw moments
    beta2, … λ·b2, λ·b3, …
    g2       δ²/(N·r) + λ·b2/(1 − Nρ)
    g3, …    r3/(N·r) + λ·b3/(1 − Nρ), …

A coefficient is a rational function of ρ.
"""

from collections.abc import Sequence

from derive.algebra.polynomial import Polynomial
from derive.algebra.rational import RationalFunction
from derive.algebra.series import Element, Series

RHO = RationalFunction.of([0, 1])


def spread(order: int) -> str:
    """The switchover variable of an order from 2 up."""
    return "var" if order == 2 else f"r{order}"


def work_series(order: int) -> Series:
    """φ(t) = λ(E[exp(tB)] − 1): the cumulants of the work that arrives at a queue in unit time."""
    return [0, RHO, *(Polynomial.variable(f"beta{k}") for k in range(2, order + 1))]


def switchover_series(order: int) -> Series:
    """The raw moments of a switchover."""
    r = Polynomial.variable("r")
    moments = [1, r, *(Polynomial.variable(spread(k)) for k in range(2, order + 1))]
    moments[2] += r * r
    return moments


def values(
    queues: int, work: Sequence[Element], switchover: Sequence[Element]
) -> dict[str, Element]:
    """Every variable, from (λb, λb2, …) and (r, r2, …) in any field."""
    r, idle = switchover[0], 1 - queues * work[0]
    result = {"r": r}
    for k, (beta, moment) in enumerate(zip(work[1:], switchover[1:], strict=True), start=2):
        result[spread(k)] = moment - r * r if k == 2 else moment
        result[f"beta{k}"] = beta
        result[f"g{k}"] = result[spread(k)] / (queues * r) + beta / idle
    return result
