"""The flows of a system with numbers, and whether it is stable.

Call a poll's switchover and fixed visit its overhead, with the mean s, and let ρ be the load that
all other visits must carry. Polls then come s/(1 − ρ) apart. A queue with the share v of the polls,
at which λ customers join, keeps up if its visits can serve m > λ·s/(v·(1 − ρ)) of them:

    effective load = ρ + λ·s/(v·m) < 1.

A buffer sheds an unknown part of its load, and setups take an unknown share of the time. Both count
as 0 here, so that with either the condition is necessary, but may not be enough.
"""

from dataclasses import dataclass
from math import inf, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derive.errors import Unstable
from derive.model.quotas import least_quota, quota
from derive.model.rules import Discipline
from derive.model.system import System

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

HIGHEST_LOAD = 1 - 1e-12
"""Closer to 1 than this, rounding decides."""


class Edge(NamedTuple):
    """With all arrivals `factor` times as frequent, or more, the system is unstable."""

    factor: float
    """Infinite if no queue is known to grow at any load, as when all have buffers."""
    is_exact: bool
    """Whether it is known to be stable below that. If not, only a run can tell."""
    queue: str | None
    """The one whose bounded visits fall behind there, or None if the total load decides."""


@dataclass(frozen=True)
class Traffic:
    """The flows of customers, not of batches, as they are offered: as if none were lost."""

    arrivals: Floats
    """By queue, from outside."""
    joins: Floats
    """By queue, from outside and along routes."""
    loads: Floats
    """By queue."""
    shares: Floats
    """By stage, its share of the polls."""
    leg: float
    """The mean switchover, over all moves."""
    least_joins: Floats
    """By queue, those that no buffer can turn away, there or on their way."""
    least_load: float
    """Their work, but for that done in fixed visits."""
    overhead: float
    """The mean time in switchovers and fixed visits, for each poll."""
    is_conserved: bool
    """Whether there is no buffer and no setup, so that all of the server's time is known."""

    @staticmethod
    def of(system: System) -> "Traffic":
        system.require_numbers()
        queues, server = system.queues, system.server
        arrivals = np.array([queue.customer_rate for queue in queues], float)
        services = np.array([queue.service.mean for queue in queues], float)
        is_unlimited = np.array([queue.buffer is None for queue in queues])
        joins = _joins(system, arrivals, np.ones(len(queues), bool))
        least_joins = joins if is_unlimited.all() else _joins(system, arrivals, is_unlimited)

        size = len(server.stages)
        shares = np.full(size, 1 / size)
        if server.is_random:  # π = πP and Σπ = 1, as one regular system
            shares = np.linalg.solve(np.eye(size) - transitions(system).T + 1, np.ones(size))
        leg = sum(
            shares[move.source] * (move.chance * move.switchover.mean) for move in server.moves
        )
        stays = np.array([q.window if q.discipline.has_fixed_length else 0 for q in queues], float)
        return Traffic(
            arrivals=arrivals,
            joins=joins,
            loads=joins * services,
            shares=shares,
            leg=float(leg),
            least_joins=least_joins,
            least_load=float((least_joins * services)[stays == 0].sum()),
            overhead=float(leg + shares @ stays[list(server.stages)]),
            is_conserved=bool(is_unlimited.all()) and not any(queue.setup for queue in queues),
        )

    @property
    def load(self) -> float:
        """As offered. With buffers it may pass 1."""
        return float(self.loads.sum())

    @property
    def step(self) -> float:
        """The mean time from one poll to the next. Without switchovers, that if each took 1.

        It is NaN with buffers or setups, where only a run can tell.
        """
        return self.least_step if self.is_conserved else nan

    @property
    def least_step(self) -> float:
        """`step` where that is known, and else a lower bound. Infinite in overload."""
        return (self.overhead or 1) / (1 - self.least_load) if self.least_load < 1 else inf

    def visits(self, system: System) -> Floats:
        """Each queue's share of the polls."""
        return np.bincount(system.server.stages, self.shares).astype(float)

    def effective_loads(self, system: System) -> Floats:
        """By queue, what must stay below 1. It is 0 for a queue with a buffer."""
        linear, quadratic, _ = self._effective_load_terms(system)
        return linear - quadratic

    def most_overhead(self, system: System) -> float:
        """As `overhead`, if every poll brought its setup."""
        setups = [float(queue.setup.mean) if queue.setup else 0 for queue in system.queues]
        return self.overhead + float(self.visits(system) @ setups)

    def most_effective_loads(self, system: System) -> Floats:
        """By queue, an upper bound on it: with no loss, every setup, and the least quota."""
        queues = system.queues
        load = self.loads[[not queue.discipline.has_fixed_length for queue in queues]].sum()
        quotas = self.visits(system) * list(map(least_quota, queues))
        return load + self.joins * self.most_overhead(system) / quotas

    def doubtful(self, system: System) -> Flags:
        """The queues whose stability only a run can tell."""
        if self.edge(system).is_exact:
            return np.zeros(len(system.queues), bool)
        is_unlimited = [not queue.buffer for queue in system.queues]
        return (self.most_effective_loads(system) >= 1) & is_unlimited

    def edge(self, system: System) -> Edge:
        """The highest arrival factor at which the system could be stable."""
        linear, quadratic, is_exact = self._effective_load_terms(system)
        # At the factor f, the effective load linear·f − quadratic·f² first reaches 1 at 1/speed.
        speeds = (linear + np.sqrt(np.maximum(linear**2 - 4 * quadratic, 0))) / 2
        worst = int(speeds.argmax())
        if speeds[worst] == 0:
            return Edge(inf, is_exact, None)
        name = system.queues[worst].name if speeds[worst] > self.least_load else None
        return Edge(float(1 / speeds[worst]), is_exact, name)

    def require_stable(self, system: System) -> None:
        """Refuse a system that is certainly unstable. See `edge` for whether that is all."""
        if not self.least_load < HIGHEST_LOAD:
            raise Unstable(self._overload(system))
        effective = self.effective_loads(system)
        if effective.max() >= HIGHEST_LOAD:
            raise Unstable(self._backlog(system, int(effective.argmax()), effective.max()))

    def _effective_load_terms(self, system: System) -> tuple[Floats, Floats, bool]:
        """By queue, the effective load's terms in the arrival rates and in their squares.

        The last result says whether effective loads below 1 are enough for stability.
        """
        queues = system.queues
        # By queue, those who join in the overheads from one of its polls to the next: λ·s/v.
        waiting = self.least_joins * self.overhead / self.visits(system)
        linear, quadratic = np.zeros((2, len(queues)))
        is_exact, has_bounds = True, False
        for index, queue in enumerate(queues):
            if queue.buffer is not None:
                continue
            linear[index] = self.least_load
            is_exact &= bool(self.least_joins[index] >= self.joins[index] * HIGHEST_LOAD)
            if not queue.has_bounded_visits or self.joins[index] == 0:
                continue
            has_bounds = True
            if not queue.discipline.is_decrementing:
                most = quota(queue)
                linear[index] += waiting[index] / most.customers
                is_exact &= most.is_exact
            elif queue.interarrival or queue.scheduling.is_by_size:
                is_exact = False
            else:  # a visit is a busy period: 1/m = 1 − P(rejoin) − arrivals in one service
                linear[index] += waiting[index] * (1 - dict(queue.route).get(index, 0))
                quadratic[index] = waiting[index] * queue.customer_rate * queue.service.mean
        if has_bounds:
            sheds = any(q.buffer and not q.discipline.has_fixed_length for q in queues)
            has_setups = len(queues) > 1 and any(queue.setup for queue in queues)
            is_exact &= not (sheds or has_setups or system.routed)
        return linear, quadratic, is_exact

    def _overload(self, system: System) -> str:
        queues = system.queues
        counted = np.array([q.buffer is None and not q.discipline.has_fixed_length for q in queues])
        which = "all queues" if counted.all() else "the queues without a buffer or a fixed visit"
        if not counted.all() and all(not queue.discipline.has_fixed_length for queue in queues):
            which = "the queues without a buffer"
        return (
            f"the total load (arrival_rate times mean service, over {which}) is "
            f"{self.least_load:.10g}; a steady state needs a load below 1, and queue "
            f"{queues[(self.loads * counted).argmax()].name!r} brings the most"
        )

    def _backlog(self, system: System, index: int, effective: float) -> str:
        queue = system.queues[index]
        if (
            queue.discipline is Discipline.LIMITED
            and self.is_conserved
            and self.overhead == self.leg
        ):
            reason = (
                f"the load {self.load:.6g}, plus its arrivals in the switchovers between two of "
                f"its visits over k, is {effective:.6g}, and must be below 1"
            )
        else:
            arriving = self.least_joins[index] * self.least_step / self.visits(system)[index]
            served = arriving * (1 - self.least_load) / (effective - self.least_load)
            reason = (
                f"on average {'' if self.is_conserved else 'at least '}{arriving:.6g} customers "
                f"come from one of its visits to the next, and a visit serves at most {served:.6g}"
            )
        return f"queue {queue.name!r} is unstable under {queue.rule}: {reason}"


def routes(system: System) -> Floats:
    """The chance that a customer goes from the row's queue to the column's."""
    matrix = np.zeros((len(system.queues),) * 2)
    for row, queue in zip(matrix, system.queues, strict=True):
        for target, chance in queue.route:
            row[target] = chance
    return matrix


def transitions(system: System) -> Floats:
    """The chance that the server goes from the row's stage to the column's."""
    matrix = np.zeros((len(system.server.stages),) * 2)
    for move in system.server.moves:
        matrix[move.source, move.target] = move.chance
    return matrix / matrix.sum(axis=1, keepdims=True)


def _joins(system: System, arrivals: Floats, is_open: Flags) -> Floats:
    """The traffic equations, joins = arrivals + joins·routes, among the queues that are open."""
    arrivals = arrivals * is_open
    if not system.routed:
        return arrivals
    chances = routes(system) * is_open
    joins = np.linalg.solve(np.eye(len(arrivals)) - chances.T, arrivals)
    return np.where(_reached(arrivals > 0, chances > 0), joins, 0)


def _reached(starts: Flags, links: Flags) -> Flags:
    """The queues that any customer gets to. At the others, rounding must not leave a trickle."""
    reached = starts
    while True:
        wider = reached | (reached @ links)
        if (wider == reached).all():
            return reached
        reached = wider
