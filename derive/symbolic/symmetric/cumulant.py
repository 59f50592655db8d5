"""The tuned route: the cumulants of station times."""

from collections.abc import Mapping
from math import prod
from typing import NamedTuple

from derive.algebra import series
from derive.algebra.series import Element, Series
from derive.model.rules import Discipline
from derive.symbolic.symmetric.station_times import Source, sources


class StationTime(NamedTuple):
    """log E[exp(tθ) | past] = K(t) + ψ(t)·S, where S sums the `window` station times before θ.

    The period whose arrivals a poll finds is such a sum S, and an independent time with the
    cumulants `extra`.
    """

    window: Element
    K: Series
    psi: Series
    extra: Series

    @staticmethod
    def of(
        queues: Element, discipline: Discipline, work: Series, switchover: Series
    ) -> "StationTime":
        """From the cumulants of the work that reaches a queue in unit time, and of a switchover.

        A gated station time is a visit and the switchover after it, and a cycle is N of them.
        An exhaustive one is a switchover and the visit after it; an intervisit time is N − 1 of
        them and one more switchover.
        """
        if discipline == Discipline.GATED:
            return StationTime(queues, switchover, work, [0] * len(work))
        psi = series.branch(work)  # the work is that of whole busy periods
        with_its_arrivals = [0, 1 + psi[1], *psi[2:]]  # t + ψ(t)
        K = series.compose(switchover, with_its_arrivals)
        return StationTime(queues - 1, K, psi, switchover)

    @property
    def x(self) -> Element:
        return self.psi[1]

    def period_moments(self, shares: Mapping[Source, Element]) -> Series:
        """The moments of a cycle, or of an intervisit time, given the share of each source."""
        mean = self.K[1] * (self.window / (1 - self.window * self.x))  # E[S]
        cumulants = [0, mean + self.extra[1], *self.extra[2:]]
        for source in sources(len(cumulants) - 1):
            innovation = self.K[source.innovation] + self.psi[source.innovation] * mean  # e_j
            weight = prod((self.psi[fork] for fork in source.forks), start=innovation)
            cumulants[source.order] = cumulants[source.order] + weight * shares[source]
        return series.exp(cumulants)
