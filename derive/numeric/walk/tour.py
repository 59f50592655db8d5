"""The server's tour, and what a visit does to a generating function.

The generating function of the queue lengths is taken at z_j = 1 + v_j, and v_j is the *mark* of
queue j. With K_j(z) for the size of a batch, arrivals during a time T multiply it by exp(flow·T),
where flow = Σ λ_j·(K_j(z_j) − 1). If T itself counts, with exp(t·T), its argument t is added to
the flow. The code calls it `time_argument`.

A customer who is served at queue k leaves behind, with the chances p_kj of its routes,

    h_k = (1 + Σ_j p_kj·v_j)·B_k(flow + t) − 1.

That is the mark of queue k before a gated visit. Before an exhaustive one, the mark is the root
of v_k = h_k (Choudhury and Whitt, propositions 2.1 to 2.3; Sidi, Levy and Fuhrmann for routes).
"""

from functools import cache, cached_property, partial

import numpy as np

from derive.model.distributions import Distribution
from derive.model.rules import GATED_OR_EXHAUSTIVE, Discipline
from derive.model.system import System
from derive.model.traffic import routes
from derive.numeric import families
from derive.numeric.analytic import Batch, BusyPeriod, Duration, offspring
from derive.numeric.arithmetic import Arithmetic, product_minus_one
from derive.numeric.special import Array, Offspring

WALKED_DISCIPLINES = frozenset({*GATED_OR_EXHAUSTIVE, Discipline.GLOBALLY_GATED})
"""The walk takes a visit that is not exhaustive to be gated. So another discipline needs its own
case in `State.mark_before_visit` and `Tour.last_gate`, and a wait of its own in measures.py."""

BUSY_PERIOD_VALUES, ROOT_VALUES, BATCH_VALUES = 4, 8, 2
"""As long as so many values of a service's transform take, on average over a walk: a busy period,
an exhaustive visit with routes or batches, and a batch."""


class Tour:
    """A system whose server keeps a fixed order, prepared for the walk.

    Time is counted in half steps: stage s is polled at 2s and left at 2s + 1, and cycle 0 starts
    at 0. `polls` has those times by queue. A switchover that takes no time is None.
    """

    def __init__(self, system: System) -> None:
        queues = system.queues
        by_value, by_identity = cache(Duration), {}  # to hash a large sample takes a while

        def duration(distribution: Distribution) -> Duration:
            if id(distribution) not in by_identity:
                by_identity[id(distribution)] = by_value(distribution)
            return by_identity[id(distribution)]

        self.stages, self.length = system.server.stages, 2 * len(system.server.stages)
        self.rates = [float(queue.arrival_rate) for queue in queues]
        if unknown := {queue.discipline for queue in queues} - WALKED_DISCIPLINES:
            raise ValueError(f"the walk has no visit that is {unknown.pop()}")
        self.is_exhaustive = [queue.discipline.is_exhaustive for queue in queues]
        self.has_global_gate = [queue.discipline.has_global_gate for queue in queues]
        self.is_classical = all(queue.discipline in GATED_OR_EXHAUSTIVE for queue in queues)
        self.services = [duration(queue.service) for queue in queues]
        self.batches = [Batch(queue.batch) if queue.batch else None for queue in queues]
        self.routes = routes(system) if system.routed else None
        self.is_routing = [bool(queue.route) for queue in queues]
        self.switchovers = [
            duration(move.switchover) if move.switchover.mean else None
            for move in system.server.moves
        ]
        self.polls: list[list[int]] = [[] for _ in queues]
        for stage, queue in enumerate(self.stages):
            self.polls[queue].append(2 * stage)
        busy_period = cache(BusyPeriod)
        self.busy_periods = {
            k: busy_period(self.services[k], self.rates[k])
            for k, queue in enumerate(queues)
            if queue.discipline.is_exhaustive and not (queue.route or queue.batch)
        }

    @cached_property
    def offspring(self) -> list[Offspring]:
        """By queue, those who join it during or after one of its services."""
        returning = np.zeros(len(self.rates)) if self.routes is None else self.routes.diagonal()
        return list(map(offspring, self.services, self.rates, self.batches, returning))

    def times(self) -> list[Distribution]:
        """The distinct services and switchovers."""
        return [time.distribution for time in {*self.services, *self.switchovers} if time]

    def last_gate(self, queue: int) -> int:
        """The time in a cycle after which those who join the queue stay until the next."""
        if self.has_global_gate[queue]:
            return 0
        poll = self.polls[queue][-1]
        return poll + 1 if self.is_exhaustive[queue] else poll

    def needs_root(self, queue: int) -> bool:
        """Whether a visit solves an equation afresh, for want of a busy period's transform."""
        return self.is_exhaustive[queue] and queue not in self.busy_periods

    @cached_property
    def calls(self) -> int:
        """About how many values of transforms one cycle takes, one after the other."""
        return sum(repeats for repeats, _ in self._transforms)

    @cached_property
    def work(self) -> float:
        """The cost of one cycle in one column, where a gated visit with gamma services costs 1."""
        costs = {id(time): (1 + families.work(time)) / 2 for time in self.times()}
        work = sum(repeats * costs[id(time.distribution)] for repeats, time in self._transforms)
        routing = 0.5 + len(self.rates) / 40  # one product, and a sum over all marks
        return work + sum(self.is_routing) * routing

    @cached_property
    def _transforms(self) -> list[tuple[int, Duration]]:
        """Those of one cycle, each with the number of its values."""
        found = [(1, time) for time in self.switchovers if time and not time.constant]
        for queue in self.stages:
            repeats = BUSY_PERIOD_VALUES if self.is_exhaustive[queue] else 1
            found.append((ROOT_VALUES if self.needs_root(queue) else repeats, self.services[queue]))
            if self.batches[queue]:
                found.append((BATCH_VALUES, self.services[queue]))
        return found

    def inflow(self, arithmetic: Arithmetic, queue: int, mark: Array) -> Array:
        """λ·(K(1 + mark) − 1), the queue's part of the flow."""
        batch = self.batches[queue]
        return self.rates[queue] * (arithmetic.apply(batch, mark) if batch else mark)

    def onward(self, queue: int, marks: Array) -> Array:
        """Σ_j p_kj·v_j."""
        assert self.routes is not None
        return weighted_sum(self.routes[queue], marks)

    def one_service(
        self, queue: int, arithmetic: Arithmetic, mark: Array, others: Array, *onward: Array
    ) -> Array:
        """h_k as a function of the queue's own mark. `others` and `onward` leave that mark out."""
        flow = others + self.inflow(arithmetic, queue, mark)
        served = arithmetic.apply(self.services[queue], flow)
        if self.routes is None or not onward:
            return served
        return product_minus_one(arithmetic, onward[0] + self.routes[queue, queue] * mark, served)


class State:
    """The marks of all queues, each queue's part of the flow, and their sum.

    Unless routes or the caller need the `marks` themselves, only those parts are kept.
    """

    def __init__(
        self, arithmetic: Arithmetic, tour: Tour, shape: tuple[int, ...], keep_marks: bool
    ) -> None:
        self.arithmetic, self.tour = arithmetic, tour
        self.flow = np.zeros(shape, arithmetic.dtype)
        self.inflows = np.zeros((len(tour.rates), *shape), arithmetic.dtype)
        self.keeps_marks = keep_marks or tour.routes is not None
        self.marks = np.zeros_like(self.inflows if self.keeps_marks else self.inflows[:0])

    def mark_before_visit(self, queue: int, time_argument: Array | None) -> Array:
        """The mark that a customer at the poll has, if this is the state after the visit."""
        tour, arithmetic = self.tour, self.arithmetic
        if not tour.is_exhaustive[queue]:
            flow = self.flow if time_argument is None else self.flow + time_argument
            served = arithmetic.apply(tour.services[queue], flow)
            if tour.is_routing[queue]:
                return product_minus_one(arithmetic, tour.onward(queue, self.marks), served)
            return served
        inputs = self.without(queue)
        if time_argument is not None:
            inputs[0] += time_argument
        if queue in tour.busy_periods:
            return arithmetic.apply(tour.busy_periods[queue], inputs[0])
        return arithmetic.root(partial(tour.one_service, queue), inputs, tour.offspring[queue])

    def without(self, queue: int) -> list[Array]:
        """The last arguments of `Tour.one_service`: what the other queues contribute."""
        tour, others = self.tour, self.flow - self.inflows[queue]
        if tour.routes is None or not tour.is_routing[queue]:
            return [others]
        chances = tour.routes[queue].copy()
        chances[queue] = 0
        return [others, weighted_sum(chances, self.marks)]

    def put(self, queue: int, mark: Array) -> None:
        """Replace a queue's mark."""
        inflow, batch = self.inflows[queue], self.tour.batches[queue]
        self.flow -= inflow
        counted = self.arithmetic.apply(batch, mark) if batch else mark
        self.flow += np.multiply(counted, self.tour.rates[queue], inflow)
        if self.keeps_marks:
            self.marks[queue] = mark

    def put_some(self, queue: int, mark: Array, columns: slice) -> None:
        """The same, in some columns."""
        inflow = self.tour.inflow(self.arithmetic, queue, mark)
        self.flow[..., columns] += inflow - self.inflows[queue][..., columns]
        self.inflows[queue][..., columns] = inflow
        if self.keeps_marks:
            self.marks[queue][..., columns] = mark

    def change_to(self, tour: Tour) -> None:
        """Go on with other rates and batches."""
        self.tour = tour
        for queue, mark in enumerate(self.marks):
            self.inflows[queue] = tour.inflow(self.arithmetic, queue, mark)
        self.refresh()

    def refresh(self) -> None:
        """Sum the flow afresh, so that its rounding error shrinks as it does."""
        self.flow = self.inflows.sum(axis=0)

    def keep(self, columns: Array) -> None:
        """Drop all other columns."""
        self.flow, self.inflows, self.marks = (
            part.take(columns, axis=-1) for part in (self.flow, self.inflows, self.marks)
        )


def weighted_sum(weights: Array, rows: Array) -> Array:
    """Σ weights[j]·rows[j] for real weights, without making them complex."""
    flat = rows.reshape(len(rows), -1)
    return weights.dot(flat.view(float)).view(rows.dtype).reshape(rows.shape[1:])
