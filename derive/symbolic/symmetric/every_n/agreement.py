"""The formula for every N, set to one N, must be the formula that was derived for that N alone."""

from functools import partial

from flint import fmpz_poly
from sympy.polys.rings import PolyElement

from derive.algebra import series
from derive.algebra.lifting import solve_exactly
from derive.algebra.polynomial import Polynomial
from derive.algebra.rational import RationalFunction
from derive.errors import DeriveError
from derive.symbolic.symmetric import derivation, shape
from derive.symbolic.symmetric.every_n import letters
from derive.symbolic.symmetric.every_n.formula import EveryN
from derive.symbolic.symmetric.one_n import Formulas
from derive.symbolic.symmetric.request import OneNRequest
from derive.symbolic.symmetric.variables import RHO, switchover_series
from derive.workers import Progress, Workers

BY_FACTORIAL_ROUTE = range(1, 7)
BY_CUMULANT_ROUTE = {1: (12, 1000), 2: (9, 16), 3: (7,)}
"""The larger N, by the number of moments."""


def confirm(formula: EveryN, workers: Workers, progress: Progress | None = None) -> None:
    """Raise unless the formula is identical to those of both routes, as a function of ρ."""
    routes = [(queues, "factorial") for queues in BY_FACTORIAL_ROUTE]
    routes += [(queues, "cumulant") for queues in BY_CUMULANT_ROUTE[formula.moments]]
    for done, (queues, route) in enumerate(routes, start=1):
        request = OneNRequest(queues, formula.discipline, formula.moments, route)
        if at(formula, queues, workers) != derivation.solve(request, workers):
            raise DeriveError(
                f"the formula for every N, for {formula.discipline} service, failed its check "
                f"against the {route} route at N={queues}, so nothing was written; this is a "
                "fault in polling-derive"
            )
        if progress:
            progress(done / len(routes))


def open_sums(formula: EveryN, queues: int, workers: Workers) -> dict[str, RationalFunction]:
    """Those in the formula, at one N and as functions of ρ, by the modular route."""
    discipline, order = formula.discipline, formula.moments + 1
    degree = OneNRequest(queues, discipline, formula.moments).cost.degree
    solver = partial(solve_exactly, degree=degree, workers=workers)
    return derivation.open_sums(derivation.station_time(queues, discipline, order), order, solver)


def at(formula: EveryN, queues: int, workers: Workers) -> Formulas:
    """The formula at one N, in the shape and the variables of the formulas for one N."""
    discipline, order = formula.discipline, formula.moments + 1
    sums = open_sums(formula, queues, workers)
    per_switchover = Polynomial.variable("r", -1) / queues
    idle, cumulants = 1 - queues * RHO, series.log(switchover_series(order))
    values = {name: Polynomial.of(function) for name, function in sums.items()}
    values["C"] = Polynomial.variable("r") * queues / idle
    for k in range(2, order + 1):
        values[f"beta{k}"] = beta = Polynomial.variable(f"beta{k}")
        values[f"V{k}"] = cumulants[k] * per_switchover + beta / idle

    def in_rho(polynomial: PolyElement) -> fmpz_poly:
        rho = fmpz_poly([0, 1])
        return sum(int(c) * queues**i * rho**j for (i, j, _), c in polynomial.terms())

    def coefficient(function: letters.CoefficientInN) -> RationalFunction:
        return RationalFunction.of(in_rho(function.numer), in_rho(function.denom))

    waits = (
        Polynomial(letters.terms(moment)).evaluate(values, coefficient) for moment in formula.raw
    )
    return Formulas(queues, discipline, tuple(shape.group(w, queues, order) for w in waits))
