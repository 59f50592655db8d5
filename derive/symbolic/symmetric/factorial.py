"""The factorial route: the equations of `equations.py`, solved over ℚ(ρ) for a symmetric system."""

from itertools import groupby

from sympy import S, symbols

from derive.algebra.linear import fixed_point, substituted
from derive.algebra.polynomial import Polynomial
from derive.algebra.series import Series
from derive.model.rules import Discipline
from derive.symbolic.equations import Expansion, Station, cycle
from derive.symbolic.symmetric.variables import RHO, switchover_series, work_series


def period_moments(queues: int, discipline: Discipline, order: int) -> Series:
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
    translate = expansion.translator(meaning.__getitem__, RHO**0)

    def rotate(stage: int, indices: tuple[int, ...]) -> tuple[int, ...]:
        """By symmetry, f_s(j, …) = f_0(j − s, …)."""
        return tuple(sorted((j - stage) % queues for j in indices))

    known: dict[tuple[int, ...], Polynomial] = {(): Polynomial.of(1)}
    for _, equations in groupby(expansion.equations(0), key=lambda e: len(e.moment[1])):
        system = {}
        for equation in equations:
            terms = {rotate(*moment): translate(c) for moment, c in equation.terms.items()}
            system[equation.moment[1]] = substituted(terms, Polynomial({}), known)
        known |= fixed_point(system)
    return [known[(0,) * k] for k in range(order + 1)]
