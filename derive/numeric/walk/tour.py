"""The server's tour, walked backwards in time (Choudhury and Whitt, propositions 2.1 to 2.3).

The walk carries v_j = z_j − 1 for each queue, and y = Σ λ_j v_j + the discount on time itself. A
switchover multiplies the transform by R(y), and a visit replaces one v_j. Time is counted in half
steps: stage s is polled at 2s and left at 2s + 1, and cycle 0 starts at 0.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from derive.model.distributions import Distribution
from derive.model.system import System
from derive.numeric.durations import Array, BusyPeriod, Duration
from derive.numeric.walk.arithmetic import Arithmetic


class Tour:
    """A system without routes, whose server keeps a fixed order, prepared for the walk."""

    def __init__(self, system: System) -> None:
        shared: dict[int, Duration] = {}

        def duration(distribution: Distribution) -> Duration:
            if id(distribution) not in shared:
                shared[id(distribution)] = Duration(distribution)
            return shared[id(distribution)]

        self.stages, self.length = system.server.stages, 2 * len(system.server.stages)
        self.rates = [float(queue.arrival_rate) for queue in system.queues]
        self.rules = [queue.discipline for queue in system.queues]
        self.services = [duration(queue.service) for queue in system.queues]
        self.visits = [
            BusyPeriod(service, rate) if rule == "exhaustive" else service
            for service, rate, rule in zip(self.services, self.rates, self.rules, strict=True)
        ]
        self.switchovers = [
            duration(move.switchover) if move.switchover.mean else None
            for move in system.server.moves
        ]
        self.polls: list[list[int]] = [[] for _ in system.queues]
        for stage, queue in enumerate(self.stages):
            self.polls[queue].append(2 * stage)


class Pulse(NamedTuple):
    """From some time backwards, `columns` have this discount; or, given a queue, this v."""

    columns: slice
    amount: Array | float
    queue: int | None = None


class Cycle(NamedTuple):
    """What one cycle gave: the excess of its factor, and Σ λ_j v_j and every v_j at its start."""

    number: int
    factor: Array
    flow: Array
    state: Array


def walk(
    arithmetic: Arithmetic,
    tours: Callable[[int], Tour],
    pulses: Mapping[int, list[Pulse]],
    columns: int,
    vanishing: bool = False,
) -> Iterator[Cycle]:
    """Cycle after cycle into the past, from the last pulse. All columns go in step.

    If the switchovers are `vanishing`, a factor is the derivative by their common length instead.
    """
    start, tour = max(pulses), tours(0)
    discount = np.zeros((len(arithmetic.t), columns), arithmetic.t.dtype)
    state = np.zeros((len(tour.rates), *discount.shape), discount.dtype)
    # At a globally gated queue, those behind the gate have their own v until the gate's time.
    behind = {q: discount * 0 for q, rule in enumerate(tour.rules) if rule == "globally-gated"}
    flow, is_discounted = discount * 0, False
    for number in count(start // tour.length, -1):
        if tour is not (tour := tours(number)):
            flow = np.tensordot(tour.rates, state, 1)
        factor, origin = discount * 0, number * tour.length
        for time in range(min(tour.length - 1, start - origin), -1, -1):
            queue = tour.stages[time // 2]
            if time % 2:
                if vanishing:
                    factor += flow + discount if is_discounted else flow
                elif switchover := tour.switchovers[time // 2]:
                    factor = joined(
                        arithmetic, factor, arithmetic.excess(switchover, flow + discount)
                    )
            elif queue in behind:
                if time == tour.polls[queue][0]:
                    behind[queue] = arithmetic.excess(tour.visits[queue], flow + discount)
            else:
                others = flow - tour.rates[queue] * state[queue]
                seen = others if tour.rules[queue] == "exhaustive" else flow
                seen = seen + discount if is_discounted else seen
                state[queue] = v = arithmetic.excess(tour.visits[queue], seen)
                flow = others + tour.rates[queue] * v
            for where, amount, marked in pulses.get(origin + time, ()):
                if marked is None:
                    discount[:, where] = amount
                    is_discounted = bool(discount.any())
                else:
                    flow[:, where] += tour.rates[marked] * (amount - state[marked][:, where])
                    state[marked][:, where] = behind.get(marked, state[marked])[:, where] = amount
        for queue, v in behind.items():
            state[queue] = v
        flow = np.tensordot(tour.rates, state, 1)  # afresh, so that rounding shrinks with it
        yield Cycle(number, factor, flow, state)


def joined(arithmetic: Arithmetic, a: Array, b: Array) -> Array:
    """The excess of a product, from those of its factors."""
    return a + b + arithmetic.times(a, b)
