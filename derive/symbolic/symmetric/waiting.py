"""Moments of the first-come first-served wait, from those of the period before a poll."""

from derive.algebra import series
from derive.algebra.polynomial import Polynomial
from derive.algebra.series import Series
from derive.symbolic.symmetric.variables import RHO, work_series


def wait_moments(queues: int, discipline: str, period: Series) -> list[Polynomial]:
    """E[W], E[W²], …, one fewer than the period has.

    With M the period's moment generating function, φ(t) = λ(E[exp(tB)] − 1) and c the mean cycle,

        E[exp(tW)] = (M(t) − M(φ(t))) / (c·(t − φ(t)))    gated
        E[exp(tW)] = (M(t) − 1) / (c·(t − φ(t)))          exhaustive

    (Kudoh, Takagi and Hashida 1996, eq. 23 and 6, with s = −t).
    """
    work = work_series(len(period) - 1)
    if discipline == "gated":
        period = [m - n for m, n in zip(period, series.compose(period, work), strict=True)]
    slack = [0, 1 - RHO, *(-cumulant for cumulant in work[2:])]
    per_cycle = Polynomial.variable("r", -1) * ((1 - queues * RHO) / queues)
    return [moment * per_cycle for moment in series.divide(period, slack)[1:]]
