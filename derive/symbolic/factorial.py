"""The factorial route: the equations of `equations.py`, solved over ℚ(ρ) for a symmetric system."""

from functools import cache
from itertools import groupby
from math import prod
from typing import Any

from flint import fmpq
from sympy import S, symbols

from derive.algebra.linear import fixed_point
from derive.algebra.polynomial import Polynomial
from derive.algebra.series import Series
from derive.symbolic.equations import Expansion, Station, cycle
from derive.symbolic.variables import RHO, switchover_series, work_series


def period_moments(queues: int, discipline: str, order: int) -> Series:
    """The moments of the period whose arrivals a poll finds: a cycle, or an intervisit time.

    Time is measured in units of 1/λ. Then these moments are f_i(i), f_i(i, i), …, and the
    service moments are ρ, λb2, …. The formulas are homogeneous, so they hold in any unit.
    """
    rho, *_ = service = symbols(f"beta1:{order + 1}")
    switchover = symbols(f"r1:{order + 1}")
    stations = [Station(S.One, service, discipline)] * queues
    expansion = Expansion(stations, cycle([switchover] * queues), order)
    meaning = {
        **dict(zip(service, work_series(order)[1:], strict=True)),
        **dict(zip(switchover, switchover_series(order)[1:], strict=True)),
        1 / (1 - rho): 1 / (1 - RHO),
    }
    generators = [meaning[symbol] for symbol in expansion.parameters.symbols]

    @cache
    def translate(coefficient: Any) -> Any:
        return sum(
            prod((g**n for g, n in zip(generators, powers, strict=True) if n), start=RHO**0)
            * fmpq(int(c.numerator), int(c.denominator))
            for powers, c in coefficient.items()
        )

    def rotate(stage: int, indices: tuple[int, ...]) -> tuple[int, ...]:
        """By symmetry, f_s(j, …) = f_0(j − s, …)."""
        return tuple(sorted((j - stage) % queues for j in indices))

    known: dict[tuple[int, ...], Polynomial] = {(): Polynomial.of(1)}
    for _, equations in groupby(expansion.equations(0), key=lambda e: len(e.moment[1])):
        system = {}
        for equation in equations:
            terms = {rotate(*moment): translate(c) for moment, c in equation.terms.items()}
            system[equation.moment[1]] = (
                {key: c for key, c in terms.items() if key not in known},
                sum((known[key] * c for key, c in terms.items() if key in known), Polynomial({})),
            )
        known |= fixed_point(system)
    return [known[(0,) * k] for k in range(order + 1)]
