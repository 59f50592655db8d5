"""Transforms in a given cycle, from a given start: the walk, stopped at the first cycle."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from derive.model.distributions import Discrete
from derive.model.regimes import Regimes
from derive.numeric.analytic import Batch, power_of_two
from derive.numeric.arithmetic import Plain, PowerSeries, Values, product_minus_one
from derive.numeric.special import Array
from derive.numeric.walk import transforms
from derive.numeric.walk.backwards import (
    ArgumentsByTime,
    Expectation,
    SetArgument,
    SwitchoverProduct,
    Walk,
    span,
)
from derive.numeric.walk.blocks import in_blocks
from derive.numeric.walk.tour import State, Tour


class Target(NamedTuple):
    """A measure in the cycle with this number, counted from 1.

    It is "cycle_time", "net_cycle_time" (which leaves out constant switchovers), or a queue's
    "visit" time or length "at_poll".
    """

    measure: str
    cycle: int
    queue: int = 0


class Cycles:
    """The first of the `regimes` has the initial customers."""

    def __init__(self, regimes: Regimes) -> None:
        served = regimes.served
        tours = [Tour(regime.tamed(served)) for regime in regimes.distinct]
        self.tours = [tours[place] for place in regimes.schedule]
        self.initial = {
            index: Batch(Discrete((float(queue.initial),)))
            for index, queue in enumerate(regimes.distinct[0].queues)
            if queue.initial
        }

    def moments(self, targets: Sequence[Target], order: int) -> list[list[float]]:
        """The raw moments of each target. NaN where they overflow, or do not exist."""
        times = (time for tour in set(self.tours) for time in tour.times())
        existing = int(min([order, *(time.finite_moments for time in times)]))
        units = [1.0] * len(targets)
        if existing > 2:  # each time gets a unit of its own, E[T²]/E[T]
            for k, (mean, second) in enumerate(self._moments(targets, 2, units)):
                if targets[k].measure != "at_poll" and 0 < second < np.inf:
                    units[k] = power_of_two(second / mean)
        missing = [np.nan] * (order - existing)
        return [found + missing for found in self._moments(targets, existing, units)]

    def evaluate(self, requests: Sequence[tuple[Target, Array]]) -> list[Array]:
        """E[exp(tT)] of each time at its points t, or E[z^L] of a length at its points z."""
        expectations = []
        for target, points in requests:
            amount = points.astype(complex)
            expectations.append(
                self._expectation(target, amount - 1 if target.measure == "at_poll" else amount)
            )
        return [1 + excess for excess in self._excesses(Values(), expectations)]

    def idle_chance(self, target: Target) -> float:
        """That no visit of the cycle takes any time; for a "visit", that none to its queue does."""
        tour = self.tours[target.cycle - 1]
        origin = (target.cycle - 1) * tour.length
        polls = tour.polls[target.queue] if target.measure == "visit" else range(0, tour.length, 2)
        expectation = transforms.idle_visits(tour, [origin + poll for poll in polls])
        (excess,) = self._excesses(Values(), [expectation])
        return float(np.clip(1 + excess[0].real, 0, 1))

    def work(self, target: Target) -> float:
        """The operations that one more value of the target's transform adds to a walk."""
        return target.cycle * self.tours[target.cycle - 1].work

    def _moments(
        self, targets: Sequence[Target], order: int, units: list[float]
    ) -> list[list[float]]:
        series = PowerSeries(order)
        expectations = [
            self._expectation(
                target, series.counting if target.measure == "at_poll" else series.t / unit
            )
            for target, unit in zip(targets, units, strict=True)
        ]
        return list(map(series.moments, self._excesses(series, expectations), units))

    def _expectation(self, target: Target, amount: Array) -> Expectation:
        tour = self.tours[target.cycle - 1]
        origin = (target.cycle - 1) * tour.length
        polls = [origin + poll for poll in tour.polls[target.queue]]
        match target.measure:
            case "at_poll":
                return (SetArgument(polls[0], amount, target.queue),)
            case "visit":
                return tuple(
                    argument for poll in polls for argument in span(poll, poll + 1, amount)
                )
            case "net_cycle_time":
                return transforms.net_span(tour, origin, origin + tour.length, amount)
        return span(origin, origin + tour.length, amount)

    def _excesses(self, arithmetic: Plain, expectations: list[Expectation]) -> list[Array]:
        queues = len(self.tours[0].rates)
        return in_blocks(arithmetic, expectations, queues, partial(self._to_the_start, arithmetic))

    def _to_the_start(self, arithmetic: Plain, arguments: ArgumentsByTime, columns: int) -> Array:
        """Each of the initial customers then counts with the mark of its queue."""
        state = State(arithmetic, self.tours[-1], (*arithmetic.shape, columns), keep_marks=True)
        walk, total = (
            Walk(state, arguments),
            SwitchoverProduct(*np.zeros((2, *state.flow.shape), arithmetic.dtype)),
        )
        while walk.number >= 0:
            tour = self.tours[min(walk.number, len(self.tours) - 1)]
            if tour is not state.tour:
                state.change_to(tour)
            total = total.times(arithmetic, walk.cycle())
        excess = total.excess(arithmetic)
        for queue, customers in self.initial.items():
            excess = product_minus_one(
                arithmetic, excess, arithmetic.apply(customers, state.marks[queue])
            )
        return excess
