"""A model's formulas beside the numeric engine, which builds no moment equations in SymPy."""

from collections.abc import Iterator
from dataclasses import replace
from math import isclose

from sympy import Expr, Rational, lambdify

from derive.analysis.solve import solve
from derive.errors import DeriveError, InputError
from derive.model.distributions import Discrete, Gamma, Moments
from derive.model.queue import Queue
from derive.model.system import System
from derive.numeric.scheduling import renewal_square
from derive.numeric.sizes import every_size
from derive.numeric.special import Array
from derive.symbolic.general.domain import Point
from derive.symbolic.general.parts import Integral
from derive.symbolic.general.result import Result

CHECKED_POINTS = 3
CHECK_TOLERANCE = 1e-7


def confirm(result: Result, points: Iterator[Point]) -> Point:
    """Raises DeriveError on any difference. Returns the last point, with its integrals."""
    for _ in range(CHECKED_POINTS if result.names else 1):
        point = next(points)
        system = _with_numbers(result, point)
        for symbol, integral in result.integrals.items():
            number = _integral(system.queues[integral.queue], integral)
            point[symbol] = Rational(f"{number:.10g}")
        value = result.at(point)
        report = solve(system, result.moments, method="exact")
        for queue, formulas in zip(report.queues, result.waits, strict=True):
            for order, formula in enumerate(formulas, start=1):
                what = f"moment {order} of queue {queue.name!r}"
                _compare(what, value(formula), queue.wait.moments[order - 1], point)
    return point


def _compare(what: str, ours: Expr, witness: float | None, point: Point) -> None:
    if ours and not 1e-200 < abs(ours) < 1e200:
        raise InputError(
            f"{what} is too large or too small to check in floats; choose another unit of time"
        )
    if witness is None:
        raise InputError(f"no numeric method gives {what}, so its formula cannot be checked")
    if not isclose(ours, witness, rel_tol=CHECK_TOLERANCE):
        where = ", ".join(f"{x} = {float(v):g}" for x, v in point.items())
        raise DeriveError(
            f"the check failed, and nothing was written: {what} is {float(ours)} by the formula "
            f"and {witness} by the numeric engine, at {where}"
        )


def _with_numbers(result: Result, point: Point) -> System:
    """Where a rule looks at sizes and only moments are given, the point gets those of a gamma."""
    queues = list(result.system.queues)
    for i, queue in enumerate(queues):
        if queue.scheduling.is_by_size and isinstance(queue.service, Moments):
            b, b2, *higher = queue.service.known[: result.moments + 1]
            scv = (b2 / b**2 - 1).xreplace(point)
            queues[i] = replace(queue, service=Gamma(b, scv) if scv else Discrete((b,)))
            moments = queues[i].service.moments(result.moments + 1)[2:]
            point.update({x: m.xreplace(point) for x, m in zip(higher, moments, strict=True)})

    return replace(result.system, queues=tuple(queues)).converted(
        lambda x: float(x.xreplace(point))
    )


def _integral(queue: Queue, integral: Integral) -> float:
    if integral.is_renewal:
        return renewal_square(queue)
    integrand = integral.integrand
    sizes, words = every_size(queue.service), list(integrand.free_symbols)

    def meaning(name: str) -> Array | float:
        if name == "lam":
            return queue.arrival_rate
        k = int(name[1:])
        share = {"U": 0, "V": sizes.tied, "M": sizes.tied + sizes.above}[name[0]]
        return sizes.below(lambda x: x**k) + share * sizes.values**k

    return float(sizes.weights @ lambdify(words, integrand)(*(meaning(x.name) for x in words)))
