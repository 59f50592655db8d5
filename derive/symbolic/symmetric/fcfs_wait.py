"""Moments of the first-come first-served wait, from those of the period before a poll."""

from derive.algebra import series
from derive.algebra.series import Series
from derive.model.rules import Discipline


def times_mean_cycle(discipline: Discipline, work: Series, period: Series) -> Series:
    """C·E[W], C·E[W²], …, one fewer than the period has, where C is the mean cycle.

    With M the period's moment generating function and the `work` φ(t) = λ(E[exp(tB)] − 1),

        C·E[exp(tW)] = (M(t) − M(φ(t))) / (t − φ(t))    gated
        C·E[exp(tW)] = (M(t) − 1) / (t − φ(t))          exhaustive

    (Kudoh, Takagi and Hashida 1996, eq. 23 and 6, with s = −t).
    """
    numerator = period  # `divide` ignores its constant term
    if discipline == Discipline.GATED:
        numerator = [m - n for m, n in zip(period, series.compose(period, work), strict=True)]
    denominator = [0, 1 - work[1], *(-cumulant for cumulant in work[2:])]
    return series.divide(numerator, denominator)[1:]
