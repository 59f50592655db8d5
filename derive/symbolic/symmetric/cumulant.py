"""The tuned route: cumulants of station times, solved modulo primes."""

from collections.abc import Callable
from math import prod

from derive.algebra import series
from derive.algebra.rational import RationalFunction
from derive.algebra.recurrence import Recurrence
from derive.algebra.series import Series
from derive.symbolic.symmetric import station_times
from derive.symbolic.symmetric.variables import switchover_series, work_series

Solver = Callable[[Recurrence], list[RationalFunction]]


def period_moments(queues: int, discipline: str, order: int, solve: Solver) -> Series:
    """The moments of the period whose arrivals a poll finds: a cycle, or an intervisit time.

    A gated station time is a visit and the switchover after it, and a cycle is N of them.
    An exhaustive one is a switchover and the visit after it; an intervisit time is N − 1 of them
    and one more switchover.
    """
    work, switchover = work_series(order), series.log(switchover_series(order))
    if discipline == "gated":
        window, psi, own, extra = queues, work, switchover, [0] * (order + 1)
    else:
        window, psi, extra = queues - 1, series.branch(work), switchover
        own = series.compose(switchover, [0, 1 + psi[1], *psi[2:]])

    mean = own[1] * window / (1 - window * psi[1])
    cumulants = [0, mean + extra[1], *extra[2:]]
    shares = solve(station_times.recurrence(window, order))
    for source, share in zip(station_times.sources(order), shares, strict=True):
        innovation = own[source.innovation] + psi[source.innovation] * mean
        weight = prod((psi[fork] for fork in source.forks), start=innovation)
        cumulants[source.order] = cumulants[source.order] + weight * share.compose(psi[1])
    return series.exp(cumulants)
