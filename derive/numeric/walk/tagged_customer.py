"""The wait and the queue length where customers come in batches, or are routed between queues.

Arrivals then depend on what the server does, so each stage of the tour gives its own term. Both
measures sum over the services of a visit. With Φ(v) the generating function at its poll as a
function of the served queue's mark, the customers who are still to be served have the mark y, and
those who were served have left the mark x. The sum over the services of E[x^done·y^waiting] is

    Φ[x, y] if the visit is gated,    Φ[x, y]/(1 − H[x, y]) if it is exhaustive,

in divided differences, where H is one service's h (see tour.py) as a function of the same mark.
The second holds because an exhaustive visit leaves x = H(x), the root of its busy period.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from derive.numeric.analytic import Analytic, Duration
from derive.numeric.arithmetic import Pairs, Plain, product_minus_one
from derive.numeric.special import Array
from derive.numeric.walk.backwards import Expectation, SetArgument
from derive.numeric.walk.steady import SteadyState
from derive.numeric.walk.tour import State
from derive.numeric.walk.transforms import TransformPlan, between_polls, wait_and_sojourn

MOST_CANCELLATION = 20
"""How much subtracting Φ(x) from Φ(y) may magnify their errors, over all stages."""


class Stage(NamedTuple):
    """A visit and the switchover after it, as the term leaving·Φ(x) + serving·(its services' sum).

    The other queues have the marks of `state`.
    """

    state: State
    poll: int
    x: Array
    y: Array
    leaving: Array
    serving: Array

    @property
    def queue(self) -> int:
        tour = self.state.tour
        return tour.stages[self.poll % tour.length // 2]


def first_come_delays(
    steady: SteadyState, arithmetic: Plain, index: int, careful: bool
) -> TransformPlan:
    """Two columns: the transforms of the wait and the sojourn under FCFS.

    We go back from the poll at which a tagged customer is served, and add a term for each visit and
    switchover in which it may have joined. The moment of joining splits that stage in two:

    - Afterwards, time counts towards the wait, and arrivals at its queue do not, as they stand
      behind it. `after` holds the marks for this part.
    - Before, time does not count, but each arrival at its queue brings a whole service. `before`
      holds those marks.

    Summing over the moment of joining gives a divided difference between the two. Below, `own` is
    B(t) − 1 for one service at its queue, and `ahead` is the flow of the arrivals that bring one.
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

    runs = []
    for start, end in between_polls(tour, index):
        after, stages = State(arithmetic, tour, t.shape, keep_marks=True), []
        if tour.is_exhaustive[index]:
            # It may join in the visit that serves it. Those who were served by then count for
            # nothing (x = 0), and each who is still waiting counts for a service (y = own).
            serving = joins_in_service(index, after)
            zero = np.zeros_like(t)
            stages.append(Stage(_with_mark(after, index, zero), end, zero, own, zero, serving))
        later = np.zeros_like(t)  # the excess of the switchovers between this stage and `end`
        for poll in range(end - 2, start - 1, -2):
            queue = tour.stages[poll % tour.length // 2]
            switchover = tour.switchovers[poll % tour.length // 2]
            leaving = arithmetic.times(arithmetic.one + later, joins_during(switchover, after.flow))
            if switchover:
                later = product_minus_one(
                    arithmetic, later, arithmetic.apply(switchover, after.flow + t)
                )
            before = _with_mark(after, index, own)
            # The marks at this stage's poll, of those served before it joins and after.
            x, y = before.mark_before_visit(queue, None), after.mark_before_visit(queue, t)
            if not tour.is_exhaustive[queue]:
                serving = joins_in_service(queue, after)
            elif queue != index:  # those who come during this service are cleared after it
                serving = joins_in_service(queue, _with_mark(after, queue, y))
            else:
                serving = np.zeros_like(t)
            serving = arithmetic.times(arithmetic.one + later, serving)
            stages.append(Stage(before, poll, x, y, leaving, serving))
            after.put(queue, y)
        runs.append(stages)

    def finish(wait: Array) -> Array:
        return wait_and_sojourn(arithmetic, wait, own, np.ones(1))

    return _plan(steady, arithmetic, runs, careful, finish)


def number(
    steady: SteadyState, arithmetic: Plain, index: int, mark: Array, careful: bool
) -> TransformPlan:
    """E[(1 + mark)^L] at an arbitrary time: the integral over each stage, over a tour's time."""
    tour = steady.tour
    state = State(arithmetic, tour, mark.shape, keep_marks=True)
    state.put(index, mark)
    stages = []
    for stage, queue in reversed(list(enumerate(tour.stages))):
        if switchover := tour.switchovers[stage]:
            leaving = _ratio(arithmetic, switchover, state.flow)
        else:
            leaving = np.zeros_like(mark) + (0 if steady.system.switching else arithmetic.one)
        x, y = state.mark_before_visit(queue, None), state.marks[queue]
        serving = _ratio(arithmetic, tour.services[queue], state.flow)
        serving = arithmetic.times(serving, arithmetic.one + y)  # the customer in service
        stages.append(Stage(state, 2 * stage, x, y, leaving, serving))
    return _plan(steady, arithmetic, [stages], careful, lambda total: total)


def _origins(steady: SteadyState, index: int) -> tuple[float, Array]:
    """The rate of batches from outside and the chances of the routes in, over all who join.

    If nobody joins, the wait is that of a batch which would come from outside.
    """
    tour, joins = steady.tour, steady.traffic.joins[index]
    routed = np.zeros(len(tour.rates))
    if not joins:
        batch = tour.batches[index]
        return 1 / float(batch.size.mean) if batch else 1.0, routed
    if tour.routes is not None:
        routed = tour.routes[:, index] / joins
    return tour.rates[index] / joins, routed


def _ratio(arithmetic: Plain, function: Analytic, y: Array) -> Array:
    """f(y)/y, where y may be 0."""
    return arithmetic.slope(function, np.zeros_like(y), y, arithmetic.apply(function, y))


def _with_mark(state: State, queue: int, mark: Array) -> State:
    changed = State(state.arithmetic, state.tour, mark.shape, keep_marks=True)
    changed.inflows[...], changed.marks[...] = state.inflows, state.marks
    changed.put(queue, mark)
    changed.refresh()
    return changed


def _plan(
    steady: SteadyState,
    arithmetic: Plain,
    runs: list[list[Stage]],
    careful: bool,
    then: Callable[[Array], Array],
) -> TransformPlan:
    """The sum of all terms, over the mean time of a tour. A run has stages in backward order.

    Unless it is `careful`, the result is NaN where x and y are too close for a subtraction.
    """
    stages = [stage for run in runs for stage in run]
    plan = _by_pairs(arithmetic, stages) if careful else _by_subtraction(steady, arithmetic, runs)

    def finish(answers: list[Array]) -> Array:
        total = np.zeros_like(arithmetic.t)
        for stage, (at_x, services) in zip(stages, plan.finish(answers), strict=True):
            total += stage.leaving + arithmetic.times(stage.serving, services)
            if steady.system.switching:  # or else the term is of second order in their length
                total += arithmetic.times(stage.leaving, at_x)
        return then(total / steady.mean_tour)

    return plan._replace(finish=finish)


def _by_pairs(arithmetic: Plain, stages: list[Stage]) -> TransformPlan:
    """For each stage, the excess of Φ(x) and the sum over its services."""
    pairs, expectations, gaps = Pairs(arithmetic), [], []
    for stage in stages:
        tour, varying = stage.state.tour, pairs.of(stage.x, stage.y)
        expectations.append(_expectation(stage, varying, pairs.of))
        gaps.append(varying[2])
        if tour.is_exhaustive[stage.queue]:
            inputs = map(pairs.of, stage.state.without(stage.queue))
            gaps[-1] = gaps[-1] - tour.one_service(stage.queue, pairs, varying, *inputs)[2]

    def finish(answers: list[Array]) -> Array:
        both = zip(answers, gaps, strict=True)
        return np.array([(pair[0], arithmetic.divide(pair[2], gap)) for pair, gap in both])

    return TransformPlan(expectations, finish, paired=True)


def _by_subtraction(steady: SteadyState, values: Plain, runs: list[list[Stage]]) -> TransformPlan:
    """The same for a third of the work, as (Φ(y) − Φ(x))/(y − H(y)), where H is x if it is gated.

    Within a run, a stage's Φ(y) is the Φ(x) of the stage before it, times that one's switchover.
    """
    tour, expectations = steady.tour, []
    for run in runs:
        expectations += [
            *(_expectation(stage, stage.x) for stage in run),
            _expectation(run[-1], run[-1].y),
        ]

    def at_next_poll(stage: Stage, at_x: Array) -> Array:
        switchover = tour.switchovers[stage.poll % tour.length // 2]
        if not steady.system.switching:
            return at_x + stage.state.flow
        return (
            product_minus_one(values, at_x, switchover.at(stage.state.flow)) if switchover else at_x
        )

    def finish(answers: list[Array]) -> Array:
        left, terms, cancellation = iter(answers), [], np.zeros(values.t.shape)
        for run in runs:
            at_xs = [next(left) for _ in run]
            at_ys = [*map(at_next_poll, run[1:], at_xs[1:]), next(left)]
            for stage, at_x, at_y in zip(run, at_xs, at_ys, strict=True):
                image = stage.x
                if tour.is_exhaustive[stage.queue]:
                    inputs = stage.state.without(stage.queue)
                    image = tour.one_service(stage.queue, values, stage.y, *inputs)
                gap = np.where(stage.serving == 0, 1, stage.y - image)
                terms.append((at_x, (at_y - at_x) / gap))
                cancellation += abs(stage.serving / gap) * np.maximum(abs(at_x), abs(at_y))
        return np.where(cancellation <= MOST_CANCELLATION * steady.mean_tour, terms, np.nan)

    return TransformPlan(expectations, finish, takes_a_shortcut=True)


def _expectation(
    stage: Stage, mark: Array, lift: Callable[[Array], Array] = np.asarray
) -> Expectation:
    """Φ(mark). In steady state any cycle will do, so all walks start in cycle 0."""
    poll = stage.poll % stage.state.tour.length
    arguments = [SetArgument(poll, mark, stage.queue)]
    for queue, other in enumerate(stage.state.marks):
        if queue != stage.queue and other.any():
            arguments.append(SetArgument(poll, lift(other), queue))
    return tuple(arguments)
