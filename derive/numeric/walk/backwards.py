"""The walk: the tour is followed backwards in time, for many transforms at once.

It computes expectations of the form E[Π (1 + v)^L · exp(Σ t·T)], where each L is a queue's length
at one moment and each T the time between two moments. The v and the t are its *arguments*.

Conditioning on the state one step earlier gives an expectation of the same form. Going back over a
visit replaces the mark v of that one queue (see tour.py). Going back over a switchover multiplies
the result by R(flow + t), where R is the switchover's transform. So the answer is the product of
those factors, over all of the past.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from derive.model.distributions import Discrete
from derive.numeric.analytic import Duration
from derive.numeric.arithmetic import Arithmetic, product_minus_one
from derive.numeric.special import Array
from derive.numeric.walk.stretches import LONGEST_STRETCH, SHORTEST_STRETCH, Stretches
from derive.numeric.walk.tour import State

OFF = np.zeros(1)
"""The t of a time that does not count."""

EXPM1 = Duration(Discrete((1.0,)))


class SetArgument(NamedTuple):
    """From this time backwards, t is `amount`; or, given a `queue`, the mark of that queue is.

    A mark that is `for_the_served` is only that of the customers whom the visit at this poll
    serves. Behind a global gate, they are not all that the poll finds.
    """

    time: int
    amount: Array
    queue: int | None = None
    for_the_served: bool = False


Expectation = tuple[SetArgument, ...]
"""The arguments of one expectation. Their amounts broadcast to the shape of its answer."""

ArgumentsByTime = dict[int, list[tuple[slice, SetArgument]]]
"""By time, each argument with the columns of its expectation."""


def span(start: int, end: int, amount: Array) -> Expectation:
    """E[exp(amount·(the time from start to end))]."""
    return SetArgument(end, amount), SetArgument(start, OFF)


class SwitchoverProduct(NamedTuple):
    """exp(exponent)·(1 + product). A constant switchover only adds to the exponent."""

    exponent: Array
    product: Array

    def times(self, arithmetic: Arithmetic, other: "SwitchoverProduct") -> "SwitchoverProduct":
        product = product_minus_one(arithmetic, self.product, other.product)
        return SwitchoverProduct(self.exponent + other.exponent, product)

    def of(self, columns: Array) -> "SwitchoverProduct":
        return SwitchoverProduct(
            self.exponent.take(columns, axis=-1), self.product.take(columns, axis=-1)
        )

    def excess(self, arithmetic: Arithmetic) -> Array:
        return product_minus_one(arithmetic, self.product, arithmetic.apply(EXPM1, self.exponent))


class Walk:
    """All columns go in step, from the latest argument. `number` is that of the cycle to come.

    Without switchovers an empty system cycles endlessly, and every transform is 1. They are then
    `vanishing`: each lasts ε, and a factor's exponent is its derivative by ε at 0.
    """

    def __init__(
        self,
        state: State,
        arguments: ArgumentsByTime,
        vanishing: bool = False,
        stretches: Stretches | None = None,
    ) -> None:
        self.stretches = stretches
        self.state, self.arguments, self.vanishing = state, arguments, vanishing
        self.start = max(arguments)
        self.number = self.start // state.tour.length
        self.stops: dict[int, list[int]] = defaultdict(list)
        """By cycle, the times at which an argument is set."""
        for time in arguments:
            self.stops[time // state.tour.length].append(time % state.tour.length)
        self.time_argument, self.counts_time = np.zeros_like(state.flow), False
        # A globally gated visit serves only those who were there when the tour began. Their mark
        # is kept apart, and becomes that of the queue at the start of the cycle.
        self.global_gate_marks = {
            queue: np.zeros_like(state.flow)
            for queue in np.flatnonzero(state.tour.has_global_gate).tolist()
        }

    def cycle(self) -> SwitchoverProduct:
        """Go back to the start of a cycle. Gives the product of its switchovers' transforms."""
        state, length = self.state, self.state.tour.length
        origin = self.number * length
        factor = SwitchoverProduct(np.zeros_like(state.flow), np.zeros_like(state.flow))
        time = min(self.start - origin, length)
        self.counts_time = bool(self.time_argument.any())
        for stop in sorted(self.stops.get(self.number, ()), reverse=True):
            self._cross(time, stop, factor)
            for columns, argument in self.arguments[origin + stop]:
                self._receive(columns, argument)
            time = stop
        self._cross(time, 0, factor)
        for queue, mark in self.global_gate_marks.items():
            state.put(queue, mark)
        state.refresh()
        self.number -= 1
        return factor

    def _cross(self, late: int, early: int, factor: SwitchoverProduct) -> None:
        """Back from one time to another, with no argument set between. Extends the `factor`."""
        if self.stretches and late - early > 2 * SHORTEST_STRETCH:
            last, first = late // 2, (early + 1) // 2
            self._cross_stepwise(late, 2 * last, factor)
            for top in range(last, first, -LONGEST_STRETCH):
                stages = np.arange(top - 1, max(top - LONGEST_STRETCH, first) - 1, -1)
                part = self.stretches.cross(self.state, stages, self.time_argument, self.vanishing)
                if self.vanishing:
                    factor.exponent[...] += part
                else:
                    factor.product[...] = product_minus_one(
                        self.state.arithmetic, factor.product, part
                    )
            late = 2 * first
        self._cross_stepwise(late, early, factor)

    def _cross_stepwise(self, late: int, early: int, factor: SwitchoverProduct) -> None:
        """The same, half step by half step."""
        state, held, (exponent, product) = self.state, self.global_gate_marks, factor
        arithmetic, tour = state.arithmetic, state.tour
        time_argument = self.time_argument if self.counts_time else None
        for time in range(late - 1, early - 1, -1):
            if time % 2 == 0:
                queue = tour.stages[time // 2]
                if queue not in held:
                    state.put(queue, state.mark_before_visit(queue, time_argument))
                elif time == tour.polls[queue][0]:
                    held[queue] = state.mark_before_visit(queue, time_argument)
            elif (switchover := tour.switchovers[time // 2]) or self.vanishing:
                flow = state.flow if time_argument is None else state.flow + time_argument
                if switchover is None:
                    exponent += flow
                elif switchover.constant:
                    exponent += switchover.constant * flow
                else:
                    excess = arithmetic.apply(switchover, flow)
                    product += excess + arithmetic.times(product, excess)

    def keep(self, columns: Array) -> None:
        """Drop all other columns. All arguments must have been set."""
        self.state.keep(columns)
        self.time_argument = self.time_argument.take(columns, axis=-1)
        self.global_gate_marks = {
            queue: mark.take(columns, axis=-1) for queue, mark in self.global_gate_marks.items()
        }

    def _receive(self, columns: slice, argument: SetArgument) -> None:
        if argument.queue is None:
            self.time_argument[..., columns] = argument.amount
            self.counts_time = True
            return
        has_global_gate = argument.queue in self.global_gate_marks
        if not (has_global_gate and argument.for_the_served):
            self.state.put_some(argument.queue, argument.amount, columns)
        if has_global_gate:
            self.global_gate_marks[argument.queue][..., columns] = argument.amount
