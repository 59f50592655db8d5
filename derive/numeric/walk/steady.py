"""The steady state: the walk, carried to its limit."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric.analytic import power_of_two
from derive.numeric.arithmetic import Arithmetic, Pairs, PowerSeries
from derive.numeric.families import is_light
from derive.numeric.special import Array
from derive.numeric.walk.backwards import ArgumentsByTime, Expectation, Walk
from derive.numeric.walk.blocks import in_blocks
from derive.numeric.walk.remainders import close_series, extrapolate
from derive.numeric.walk.stretches import Stretches
from derive.numeric.walk.tour import State, Tour, weighted_sum

ERROR_FOR_A_CYCLE = 3e-14
"""The relative error that rounding adds for each cycle of the relaxation time. It was
measured with tests/numeric/test_accuracy.py; docs/methods/walk.md says where it is exceeded."""

TAGGED_ERROR = 4
"""The factor by which the sums of tagged_customer.py may magnify that error."""


class SteadyState:
    """A stable system with Poisson arrivals and a fixed tour of gated and exhaustive visits."""

    def __init__(self, system: System, traffic: Traffic) -> None:
        self.system, self.traffic, self.tour = system, traffic, Tour(system)
        self.load = traffic.load
        self.mean_tour = traffic.step * len(system.server.stages)
        """The mean time of a tour; without switchovers, that per unit of their length."""
        self.is_plain = not system.routed and not any(self.tour.batches)
        """Whether customers arrive one by one, and leave after one service."""
        self.relaxation = self._relaxation()
        """The relaxation time: about how many cycles it takes the system to forget its state."""
        self.tolerance = ERROR_FOR_A_CYCLE * self.relaxation
        """The relative accuracy of the excess of an expectation."""
        self.noise = self.tolerance * (1 if self.is_plain else TAGGED_ERROR)
        """The error of a measure's transform is at most this times the greater of its size and 1.

        To that comes the effect of rounding t itself, which is up to 1e-15·|t|·E[T].
        """

    @cached_property
    def unit(self) -> float:
        """The model's own unit of time: about the ratio of one moment of a wait to the last."""
        tour = self.tour
        times = [switchover.scale for switchover in tour.switchovers if switchover]
        for service, batch, load in zip(
            tour.services, tour.batches, self.traffic.loads, strict=True
        ):
            if load:
                times.append(service.scale * (batch.scale if batch else 1))
        switching = self.traffic.leg * len(tour.stages)
        return power_of_two((switching + max(times, default=0)) / (1 - self.load))

    @cached_property
    def decay_rate(self) -> float:
        """A cautious guess at the rate at which the tail of a cycle falls; 0 for a heavy tail.

        In heavy traffic that rate is at least (1 − ρ)·E[B]/E[B²]. A `scale` is E[B²]/E[B] rounded
        down to a power of two, for which the factor 1.5 makes up.
        """
        times = [time for time in {*self.tour.services, *self.tour.switchovers} if time]
        if not all(is_light(time.distribution) for time in times):
            return 0.0
        return (1 - self.load) / (1.5 * max(time.scale for time in times))

    def excesses(self, arithmetic: Arithmetic, expectations: Sequence[Expectation]) -> list[Array]:
        """The excess of each expectation's transform. NaN where the limit does not exist.

        Without switchovers, it is the derivative of the excess by their common length.
        """
        return in_blocks(
            arithmetic, expectations, len(self.tour.rates), partial(self._limit, arithmetic)
        )

    def _limit(self, arithmetic: Arithmetic, arguments: ArgumentsByTime, columns: int) -> Array:
        state = State(arithmetic, self.tour, (*arithmetic.shape, columns), keep_marks=False)
        stretches = None
        if isinstance(arithmetic, PowerSeries) and Stretches.suit(
            self.tour, arithmetic.order, columns
        ):
            stretches = Stretches(arithmetic, self.tour)
        walk = Walk(state, arguments, not self.system.switching, stretches)
        total = walk.cycle()
        while walk.number >= min(arguments) // self.tour.length:
            total = total.times(arithmetic, walk.cycle())
        base = arithmetic.base if isinstance(arithmetic, Pairs) else arithmetic
        if isinstance(base, PowerSeries):
            return close_series(walk, total, self._coordinate, self.tolerance)
        return extrapolate(walk, total, self._coordinate, self.tolerance, self.relaxation)

    def _coordinate(self, state: State) -> Array:
        """u = Σ E[L_j]·v_j, the linear term of the remainder.

        The faster modes of the walk then disturb the remainder only in their products with u. A
        batch counts by its inflow, which has the same linear term as its mark.
        """
        ages, routed = self._means_at_start
        u = weighted_sum(ages, state.inflows)
        return u + weighted_sum(routed, state.marks) if self.system.routed else u

    @cached_property
    def _means_at_start(self) -> tuple[Array, Array]:
        """By queue, when a tour starts: the time since its gate, and the routed customers in it.

        Both are means, in units of a tour's time. A table's visits to one queue are taken to be
        equally long; that slows the convergence a little, and does not move the limit.
        """
        tour, stages = self.tour, np.array(self.tour.stages)
        served = (self.traffic.joins / np.bincount(stages))[stages]  # by stage, per unit of time
        switchovers = np.array([float(move.switchover.mean) for move in self.system.server.moves])
        steps = np.empty(tour.length)  # each half step's share of the time
        steps[0::2] = served * [float(tour.services[k].distribution.mean) for k in stages]
        steps[1::2] = (switchovers if self.system.switching else 1) / self.mean_tour
        # A queue holds all who joined it since its gate, so age_j = Σ steps[gate_j:].
        gates = np.array([tour.last_gate(queue) for queue in range(len(tour.rates))])
        until_the_end = steps[::-1].cumsum()[::-1]
        ages = until_the_end[gates]
        if tour.routes is None:
            return ages, np.zeros(0)
        is_after_gate = 2 * np.arange(len(stages))[:, None] >= gates
        return ages, served @ (tour.routes[stages] * is_after_gate)

    def _relaxation(self) -> float:
        """1/(1 − load); with routes, times the most services that a customer may expect."""
        if self.tour.routes is None:
            return 1 / (1 - self.load)
        size = len(self.tour.routes)
        services = np.linalg.solve(np.eye(size) - self.tour.routes, np.ones(size))
        return float(services.max()) / (1 - self.load)
