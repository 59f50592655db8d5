"""The transforms of a queue's measures: the expectations to ask for, and how to combine them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from derive.model.distributions import Discrete
from derive.model.rules import Scheduling
from derive.numeric.arithmetic import Pairs, Plain, Values
from derive.numeric.scheduling import classes
from derive.numeric.sizes import SizeQuadrature
from derive.numeric.special import Array
from derive.numeric.walk import poll_counts
from derive.numeric.walk.backwards import OFF, Expectation, SetArgument, span
from derive.numeric.walk.steady import SteadyState
from derive.numeric.walk.tabulation import FEWEST_CLASSES, fewer_points
from derive.numeric.walk.tour import Tour


class TransformPlan(NamedTuple):
    """`finish` takes the answers to the `expectations`. Both hold pairs if it is `paired`.

    A plan that `takes_a_shortcut` gives NaN at the points where that turns out not to be accurate.
    """

    expectations: list[Expectation]
    finish: Callable[[list[Array]], Array]
    paired: bool = False
    takes_a_shortcut: bool = False


def carry_out(
    steady: SteadyState, arithmetic: Plain, plans: Sequence[TransformPlan]
) -> list[Array]:
    """The result of each plan. All share the walk."""
    answers = {}
    for paired in {plan.paired for plan in plans}:
        expectations = [
            expectation
            for plan in plans
            if plan.paired == paired
            for expectation in plan.expectations
        ]
        answers[paired] = iter(
            steady.excesses(Pairs(arithmetic) if paired else arithmetic, expectations)
        )
    return [plan.finish([next(answers[plan.paired]) for _ in plan.expectations]) for plan in plans]


def gated_delays(
    steady: SteadyState,
    arithmetic: Plain,
    index: int,
    scheduling: Scheduling,
    sizes: SizeQuadrature | None,
    ranks: int,
    careful: bool,
) -> TransformPlan:
    """Two columns: the transforms of the wait and the sojourn behind a gate, under `scheduling`.

    A customer arrives within a cycle, and waits for the rest of it. It also waits for some of the
    work that arrives in that cycle before and after it, whose log-transforms for a unit of time are
    `past` and `future`. With C the cycle's transform and c its mean, the wait has the transform

        (C(later) − C(past)) / (c·(later − past)),    where later = t + future.

    That is averaged over the classes of customers, such as the job `sizes`. Unless it is `careful`,
    C(past) may come from poll_counts.py.
    """
    tour, t = steady.tour, arithmetic.t
    queue = replace(steady.system.queues[index], scheduling=scheduling)
    weights, past, future, own = classes(arithmetic, queue, tour.services[index], sizes, ranks)
    # Where nobody overtakes, `later` is t itself, so that it may share an expectation.
    later = t + future if len(weights) > 1 or future.any() else t
    spans = between_polls(tour, index)

    def finish(at_later: Array, at_past: Array) -> Array:
        wait = _quotient(steady, arithmetic, (at_later - at_past) / steady.mean_tour, later - past)
        return wait_and_sojourn(arithmetic, wait, own, weights)

    if tour.has_global_gate[index]:  # the wait goes on until the queue's turn
        turn = SetArgument(tour.polls[index][0], t)
        expectations = [(turn, *span(-tour.length, 0, amount)) for amount in (later, past)]
        return TransformPlan(expectations, lambda answers: finish(*answers))
    if isinstance(arithmetic, Values) and len(weights) > FEWEST_CLASSES:
        points, expand = fewer_points(np.array([later, past]))
        expectations = [span(*ends, points) for ends in spans]
        return TransformPlan(expectations, lambda answers: finish(*expand(np.sum(answers, axis=0))))
    earlier = past
    at_past: Callable[[Array], Array] = np.asarray
    if isinstance(arithmetic, Values) and not careful and t.real.max() <= 0:
        count = poll_counts.chance_count(steady, index)
        if count and count <= past.size:
            earlier, at_past = poll_counts.on_the_circle(steady, index, count, past)
    return TransformPlan(
        [span(*ends, amount) for ends in spans for amount in (later, earlier)],
        lambda answers: finish(
            np.sum(answers[::2], axis=0), at_past(np.sum(answers[1::2], axis=0))
        ),
        takes_a_shortcut=earlier is not past,
    )


def exhaustive_delays(
    steady: SteadyState, arithmetic: Plain, index: int, scheduling: str
) -> TransformPlan:
    """The same for an exhaustive queue, under FCFS or LCFS. I is the intervisit time's transform.

    FCFS gives (I(t) − 1)/(c·(t − λ(B(t) − 1))). Under LCFS a customer waits for the rest of the
    intervisit time or service in hand, stretched by the busy periods of those who come later.
    """
    tour, t, rate = steady.tour, arithmetic.t, steady.tour.rates[index]
    own = arithmetic.apply(tour.services[index], t)
    if scheduling is Scheduling.LCFS:
        overtaking = rate * arithmetic.apply(tour.busy_periods[index], t)
        amount = gap = t + overtaking
    else:
        overtaking, amount, gap = np.zeros_like(t), t, t - rate * own

    def finish(answers: list[Array]) -> Array:
        wait = _quotient(steady, arithmetic, sum(answers) / steady.mean_tour + overtaking, gap)
        return wait_and_sojourn(arithmetic, wait, own, np.ones(1))

    return TransformPlan(
        [span(start + 1, end, amount) for start, end in between_polls(tour, index)], finish
    )


def _quotient(steady: SteadyState, arithmetic: Plain, top: Array, bottom: Array) -> Array:
    """A wait's transform top/bottom, at t and at each of its aliases.

    Aliases are asked for only if all times lie on a lattice, whose transforms have them as periods.
    The bottom is then t plus a periodic function. The top is periodic too, but for (1 − ρ)·t if no
    switchover takes time, which stands for the customers who find the server idle.
    """
    idle = 0 if steady.system.switching else 1 - steady.load
    return arithmetic.divide(top + idle * arithmetic.aliases, bottom + arithmetic.aliases)


def wait_and_sojourn(arithmetic: Plain, wait: Array, own: Array, weights: Array) -> Array:
    """From a column for each class, with the excess of its `own` service."""
    sojourn = wait + arithmetic.times(wait, own)
    return np.stack([wait @ weights, sojourn @ weights], axis=-1)


def cycle_time(steady: SteadyState, arithmetic: Plain, index: int) -> TransformPlan:
    """From one poll of the queue to its next."""
    spans = between_polls(steady.tour, index)
    return _average(steady, arithmetic, [span(*ends, arithmetic.t) for ends in spans])


def net_cycle_time(steady: SteadyState, arithmetic: Plain, index: int) -> TransformPlan:
    """The same, less the constant switchovers."""
    tour = steady.tour
    spans = between_polls(tour, index)
    return _average(steady, arithmetic, [net_span(tour, *ends, arithmetic.t) for ends in spans])


def at_poll(steady: SteadyState, arithmetic: Plain, index: int, mark: Array) -> TransformPlan:
    """E[(1 + mark)^L] for the customers that a poll finds."""
    polls = steady.tour.polls[index]
    return _average(steady, arithmetic, [(SetArgument(poll, mark, index),) for poll in polls])


def between_polls(tour: Tour, index: int) -> list[tuple[int, int]]:
    polls = tour.polls[index]
    return list(zip([polls[-1] - tour.length, *polls], polls, strict=False))


def net_span(tour: Tour, start: int, end: int, amount: Array) -> Expectation:
    """As `span` between two polls, but constant switchovers do not count."""
    arguments = []
    for poll in range(end, start, -2):
        switchover = tour.switchovers[(poll - 1) % tour.length // 2]
        if switchover and not switchover.constant:
            arguments.append(SetArgument(poll, amount))
        else:
            arguments += [SetArgument(poll, OFF), SetArgument(poll - 1, amount)]
    return (*arguments, SetArgument(start, OFF))


def idle_visits(tour: Tour, polls: Sequence[int]) -> Expectation:
    """The chance that none of the visits at these polls takes any time."""
    arguments: list[SetArgument] = []
    for poll in polls:
        queue = tour.stages[poll % tour.length // 2]
        if tour.has_global_gate[queue] and poll % tour.length != tour.polls[queue][0]:
            continue  # its first visit of the tour has served all who were behind the gate
        service = tour.services[queue].distribution
        if isinstance(service, Discrete) and service.least == 0:  # some services take none
            arguments += span(poll, poll + 1, np.full(1, -1e150 + 0j))
        else:
            arguments.append(SetArgument(poll, np.full(1, -1 + 0j), queue, for_the_served=True))
    return tuple(arguments) or (SetArgument(polls[0], np.zeros(1, complex)),)


def _average(
    steady: SteadyState, arithmetic: Plain, expectations: list[Expectation]
) -> TransformPlan:
    """Over the queue's polls. Without switchovers, almost all are those of an empty system."""
    if not steady.system.switching:
        return TransformPlan([], lambda _: arithmetic.one + np.zeros_like(arithmetic.t))
    return TransformPlan(expectations, lambda answers: arithmetic.one + sum(answers) / len(answers))
