"""The factorial-moment equations of a cyclic system, in named symbols, for people to read."""

from collections.abc import Iterator
from functools import cache, partial
from math import comb

from sympy import Add, Dummy, Expr, Symbol, factor
from sympy.polys.rings import PolyElement

from derive.errors import InputError
from derive.model.rules import Discipline
from derive.symbolic.equations import Expansion, Moment, Station, cycle

MOST_EQUATIONS = 1500

Written = tuple[Moment, list[tuple[Expr, Moment]]]
"""An equation: its left-hand side, and the coefficient of each moment on the right."""


def named_system(queues: int, discipline: Discipline, order: int, unequal: bool) -> Expansion:
    """Parameters lam, b, b2, …, r, r2, …; for unequal queues each ends in _1, _2, …."""
    stations, switchovers = [], []
    for queue in range(1, queues + 1):
        tag = f"_{queue}" if unequal else ""
        service, switchover = (
            [Symbol(f"{x}{k if k > 1 else ''}{tag}") for k in range(1, order + 1)] for x in "br"
        )
        stations.append(Station(Symbol(f"lam{tag}"), service, discipline))
        switchovers.append(switchover)
    return Expansion(stations, cycle(switchovers), order)


def require_readable(queues: int, order: int) -> None:
    if max(queues, order) > 50 or queues * (comb(queues + order, order) - 1) > MOST_EQUATIONS:
        raise InputError(
            f"N={queues} up to order {order} is past the limit of {MOST_EQUATIONS} equations "
            "in a listing; lower N or --order"
        )


def listing(
    queues: int, discipline: Discipline, order: int, unequal: bool
) -> Iterator[list[Written]]:
    """The equations of each order in turn."""
    system = named_system(queues, discipline, order, unequal)
    write = cache(partial(_readable, system))
    equations = [equation for stage in range(queues) for equation in system.equations(stage)]
    for size in range(1, order + 1):
        yield [
            (e.moment, [(write(c), moment) for moment, c in e.terms.items() if c])
            for e in equations
            if len(e.moment[1]) == size
        ]


def _readable(system: Expansion, coefficient: PolyElement) -> Expr:
    """A coefficient with its powers of 1/(1 − lam·b), if it has any, gathered and named by rho."""
    value, idle = coefficient.as_expr(), Dummy()
    for station in system.stations:
        rate, mean = station.arrival_rate, station.service[0]
        if value.has(1 - rate * mean):
            terms = value.subs(mean, (1 - idle) / rate).expand().as_coefficients_dict(idle)
            by_rest: dict[Expr, Expr] = {}
            for power, weight in terms.items():
                for rest, number in weight.as_coefficients_dict().items():
                    by_rest[rest] = by_rest.get(rest, 0) + number * power
            rho = Symbol(rate.name.replace("lam", "rho"))
            parts = (
                rest * factor(part).subs(idle - 1, -rate * mean) for rest, part in by_rest.items()
            )
            return Add(*parts).subs(idle, 1 - rho)
    return value
