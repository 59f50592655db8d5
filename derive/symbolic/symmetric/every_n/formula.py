"""SymPy derives the moments of the wait with N, and the sums that stay open, as symbols."""

from dataclasses import dataclass
from math import comb

from derive.errors import InputError
from derive.model.rules import Discipline
from derive.symbolic.symmetric import fcfs_wait, sums
from derive.symbolic.symmetric.cumulant import StationTime
from derive.symbolic.symmetric.every_n.letters import FIELD_RHO, FORMULAS, LETTERS, Formula, N
from derive.symbolic.symmetric.request import not_derived


@dataclass(frozen=True, repr=False)
class EveryN:
    """E[W], E[W²], … in the `letters`, in two forms that are equal.

    `raw` has as few sums as the identities allow. They divide by ρ, which loses digits in light
    traffic, so `unreduced` keeps all the sums for use in floating point.
    """

    discipline: Discipline
    raw: tuple[Formula, ...]
    unreduced: tuple[Formula, ...]

    @property
    def moments(self) -> int:
        return len(self.raw)

    def moment(self, order: int) -> Formula:
        if order not in range(1, self.moments + 1):
            raise InputError(not_derived(order, self.moments))
        return self.raw[int(order) - 1]


def every_n(discipline: Discipline, moments: int = 2) -> EveryN:
    """The formulas, not yet checked: see `agreement.confirm`."""
    orders = range(2, moments + 2)
    cycle, idle = LETTERS["C"], 1 - N * FIELD_RHO
    work = [0, FIELD_RHO, *(LETTERS[f"beta{k}"] for k in orders)]
    # The cumulants of a switchover, from the definitions of C and V_k.
    switchover = [0, cycle * (idle / N)]
    switchover += [cycle * (LETTERS[f"V{k}"] * idle - work[k]) for k in orders]
    station = StationTime.of(N, discipline, work, switchover)

    def waits(given: sums.Sums) -> tuple[Formula, ...]:
        period = station.period_moments(sums.shares(station.window, station.x, given))
        scaled = fcfs_wait.times_mean_cycle(discipline, work, period)
        return tuple(moment.exquo(cycle) for moment in scaled)

    reduced = sums.reduced(station.window, station.x, *(LETTERS[name] for name in sums.OPEN))
    unreduced = sums.Sums(*(LETTERS[name] for name in sums.Sums._fields))
    return EveryN(discipline, waits(reduced), waits(unreduced))


def central(raw: tuple[Formula, ...], order: int) -> Formula:
    """E[(W − E[W])^order], from E[W], E[W²], …."""
    moments, mean = [FORMULAS.one, *raw], raw[0]
    return sum(comb(order, k) * moments[k] * (-mean) ** (order - k) for k in range(order + 1))
