"""The wait and the queue length where customers come in batches, or are routed between queues.

Arrivals then depend on what the server does, so each stage of the tour gives its own term. Both
measures sum over the services of a visit. With Φ(v) the generating function at its poll as a
function of the served queue's mark, the customers who are still to be served have the mark y, and
those who were served have left the mark x. The sum over the services of E[x^done·y^waiting] is

    Φ[x, y] if the visit is gated,    Φ[x, y]/(1 − H[x, y]) if it is exhaustive,

in divided differences, where H is one service's h (see tour.py) as a function of the same mark.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from derive.numeric.durations import Array, Duration, Function
from derive.numeric.walk.arithmetic import Pairs, Plain, joined
from derive.numeric.walk.backwards import Probe, Pulse
from derive.numeric.walk.steady import Steady
from derive.numeric.walk.tour import State
from derive.numeric.walk.transforms import Plan, between_polls, wait_and_sojourn


class Stage(NamedTuple):
    """A visit and the switchover after it, as the term leaving·Φ(x) + serving·Φ[x, y]/gap.

    `probe` asks for the pair Φ(x), Φ(y), and `gap` is 1 − H[x, y] on the scale of its difference.
    """

    probe: Probe
    gap: Array
    leaving: Array
    serving: Array


def first_come_delays(steady: Steady, arithmetic: Plain, index: int) -> Plan:
    """Two columns: the wait and the sojourn under FCFS.

    Go back from the poll at which a tagged customer is served, to the stage in which it joined.
    `after` is the state of what happens once it has joined: time is discounted, and arrivals at
    its queue do not count. In `before`, time is free, and they bring their whole service.
    """
    tour, t = steady.tour, arithmetic.t
    own = arithmetic.apply(tour.services[index], t)
    ahead = tour.inflow(arithmetic, index, own)
    share, routed = _origins(steady, index)
    outside = share * arithmetic.one
    if batch := tour.batches[index]:  # those of its own batch who are ahead of it
        outside = share * _ratio(arithmetic, batch, own)

    def joins_during(time: Duration | None, flow: Array) -> Array:
        """From outside, at any moment of a time T: rate·T[flow + ahead, flow + t]."""
        if time is None:
            return np.zeros_like(t) + (0 if steady.system.switching else outside)
        rise = arithmetic.apply(time, flow + t) - arithmetic.apply(time, flow + ahead)
        return arithmetic.times(outside, arithmetic.divide(rise, t - ahead))

    def joins_in_service(queue: int, after: State) -> Array:
        """From outside during one service, or as the customer who is routed at its end."""
        service = tour.services[queue]
        joins = joins_during(service, after.flow)
        if tour.is_routing[queue]:
            joins = joins + arithmetic.times(joins, tour.onward(queue, after.marks))
            served = arithmetic.one + arithmetic.apply(service, after.flow + ahead)
            joins = joins + routed[queue] * served
        return joins

    stages = []
    for start, end in between_polls(tour, index):
        after = State(arithmetic, tour, t.shape, keep_marks=True)
        if tour.rules[index] == "exhaustive":  # it may join in the visit that serves it
            serving = joins_in_service(index, after)
            stages.append(_stage(after, end, np.zeros_like(t), own, np.zeros_like(t), serving))
        later = np.zeros_like(t)  # the excess of the switchovers between this stage and `end`
        for poll in range(end - 2, start - 1, -2):
            queue = tour.stages[poll % tour.length // 2]
            switchover = tour.switchovers[poll % tour.length // 2]
            leaving = arithmetic.times(arithmetic.one + later, joins_during(switchover, after.flow))
            if switchover:
                later = joined(arithmetic, later, arithmetic.apply(switchover, after.flow + t))
            before = _with_mark(after, index, own)
            x, y = before.mark_before_visit(queue, None), after.mark_before_visit(queue, t)
            if tour.rules[queue] != "exhaustive":
                serving = joins_in_service(queue, after)
            elif queue != index:  # those who come during this service are cleared after it
                serving = joins_in_service(queue, _with_mark(after, queue, y))
            else:
                serving = np.zeros_like(t)
            serving = arithmetic.times(arithmetic.one + later, serving)
            stages.append(_stage(before, poll, x, y, leaving, serving))
            after.put(queue, y)

    def finish(wait: Array) -> Array:
        return wait_and_sojourn(arithmetic, wait, own, np.ones(1))

    return _plan(steady, arithmetic, stages, finish)


def number(steady: Steady, arithmetic: Plain, index: int, mark: Array) -> Plan:
    """E[(1 + mark)^L] at an arbitrary time: the integral over each stage, over a tour's time."""
    tour = steady.tour
    state = State(arithmetic, tour, mark.shape, keep_marks=True)
    state.put(index, mark)
    stages = []
    for stage, queue in enumerate(tour.stages):
        if switchover := tour.switchovers[stage]:
            leaving = _ratio(arithmetic, switchover, state.flow)
        else:
            leaving = np.zeros_like(mark) + (0 if steady.system.switching else arithmetic.one)
        x, y = state.mark_before_visit(queue, None), state.marks[queue]
        serving = _ratio(arithmetic, tour.services[queue], state.flow)
        serving = arithmetic.times(serving, arithmetic.one + y)  # the customer in service
        stages.append(_stage(state, 2 * stage, x, y, leaving, serving))
    return _plan(steady, arithmetic, stages, lambda total: total)


def _origins(steady: Steady, index: int) -> tuple[float, Array]:
    """The rate of batches from outside and the chances of the routes in, over all who join.

    If nobody joins, the wait is that of a batch which would come from outside.
    """
    tour, joins = steady.tour, steady.traffic.joins[index]
    routed = np.zeros(len(tour.rates))
    if not joins:
        batch = tour.batches[index]
        return 1 / float(batch.size.mean) if batch else 1.0, routed
    return tour.rates[index] / joins, routed if tour.routes is None else tour.routes[
        :, index
    ] / joins


def _ratio(arithmetic: Plain, function: Function, y: Array) -> Array:
    """f(y)/y, where y may be 0."""
    return arithmetic.slope(function, np.zeros_like(y), y, arithmetic.apply(function, y))


def _with_mark(state: State, queue: int, mark: Array) -> State:
    changed = State(state.arithmetic, state.tour, mark.shape, keep_marks=True)
    changed.inflows[...], changed.marks[...] = state.inflows, state.marks
    changed.put(queue, mark)
    changed.refresh()
    return changed


def _stage(state: State, poll: int, x: Array, y: Array, leaving: Array, serving: Array) -> Stage:
    """For the visit at this poll, where the other queues have the marks of `state`."""
    tour, arithmetic = state.tour, state.arithmetic
    assert not isinstance(arithmetic, Pairs)
    pairs, poll = Pairs(arithmetic), poll % tour.length
    queue = tour.stages[poll // 2]
    varying = pairs.of(x, y)
    pulses = [Pulse(poll, varying, queue)]
    for other, mark in enumerate(state.marks):
        if other != queue and mark.any():
            pulses.append(Pulse(poll, pairs.of(mark), other))
    gap = varying[2]
    if tour.rules[queue] == "exhaustive":
        inputs = map(pairs.of, state.without(queue))
        gap = gap - tour.one_service(queue, pairs, varying, *inputs)[2]
    return Stage(tuple(pulses), gap, leaving, serving)


def _plan(
    steady: Steady, arithmetic: Plain, stages: list[Stage], then: Callable[[Array], Array]
) -> Plan:
    """The sum of the stages' terms, over the mean time of a tour."""

    def finish(answers: list[Array]) -> Array:
        total = np.zeros_like(arithmetic.t)
        for stage, (at_x, _, difference) in zip(stages, answers, strict=True):
            total += stage.leaving
            if steady.system.switching:  # or else the term is of second order in their length
                total += arithmetic.times(stage.leaving, at_x)
            total += arithmetic.times(stage.serving, arithmetic.divide(difference, stage.gap))
        return then(total / steady.round)

    return Plan([stage.probe for stage in stages], finish, paired=True)
