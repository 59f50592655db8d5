"""The transforms of a queue's measures, as probes of the walk and a way to combine the answers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from derive.model.system import Queue
from derive.numeric.durations import Array
from derive.numeric.scheduling import classes
from derive.numeric.sizes import Sizes
from derive.numeric.walk.arithmetic import Arithmetic
from derive.numeric.walk.steady import Probe, Steady

MOST_STATE = 10**7
"""Numbers that one walk carries. More columns than that go in several walks."""


class Plan(NamedTuple):
    probes: list[Probe]
    finish: Callable[[list[Array]], Any]


def carry_out(steady: Steady, arithmetic: Arithmetic, plans: Sequence[Plan]) -> list[Any]:
    room = MOST_STATE // (len(steady.system.queues) * len(arithmetic.t))
    batches: list[list[Probe]] = [[]]
    used = 0
    for probe in (probe for plan in plans for probe in plan.probes):
        if (used := used + probe.amount.shape[1]) > room and batches[-1]:
            batches.append([])
            used = probe.amount.shape[1]
        batches[-1].append(probe)
    answers = (x for batch in batches if batch for x in steady.excesses(arithmetic, batch))
    return [plan.finish([next(answers) for _ in plan.probes]) for plan in plans]


def has_transform(queue: Queue) -> bool:
    return queue.discipline != "exhaustive" or queue.scheduling in ("FCFS", "LCFS")


def delays(
    steady: Steady,
    arithmetic: Arithmetic,
    index: int,
    sizes: Sizes | None = None,
    nodes: int = 1,
    first_come: bool = False,
) -> Plan:
    """Two columns: the wait and the sojourn. Without `has_transform`, those under FCFS."""
    parts = delay_parts(steady, arithmetic, index, sizes, nodes, first_come)

    def finish(answers: list[Array]) -> Array:
        weights, numerator, gap, own = parts.finish(answers)
        wait = arithmetic.divide(numerator, gap)
        sojourn = arithmetic.times(wait, arithmetic.one + own)
        return np.stack([wait @ weights, sojourn @ weights], axis=1)

    return Plan(parts.probes, finish)


def delay_parts(
    steady: Steady,
    arithmetic: Arithmetic,
    index: int,
    sizes: Sizes | None = None,
    nodes: int = 1,
    first_come: bool = False,
) -> Plan:
    """The weights of the classes, and the numerator, denominator and own service of each.

    With C the transform of the cycle that a customer arrives in, c its mean, and a, b the
    discounts on the time before and after the arrival, the wait has (C(b) − C(a))/(c(b − a)).
    """
    queue, tour, t = steady.system.queues[index], steady.tour, arithmetic.t
    queue = replace(queue, scheduling="FCFS") if first_come else queue
    rate, service = tour.rates[index], tour.services[index]
    if queue.discipline == "exhaustive":
        own, weights, found = arithmetic.excess(service, t), np.ones(1), 0 * t
        amounts, gap = [t], t - rate * own
        if queue.scheduling == "LCFS":  # it waits for the task in hand, stretched by busy periods
            found = rate * arithmetic.excess(tour.visits[index], t)
            amounts = [gap := t + found]
    else:
        weights, past, future, own = classes(arithmetic, queue, service, sizes, nodes)
        amounts, gap, found = [t + future if future.any() else t, past], t + future - past, 0 * t

    def finish(answers: list[Array]) -> tuple[Array, Array, Array, Array]:
        later, *earlier = (sum(answers[k :: len(amounts)]) for k in range(len(amounts)))
        return weights, (later - sum(earlier)) / steady.round + found, gap, own

    polls = tour.polls[index]
    if queue.discipline == "globally-gated":
        return Plan([Probe(-tour.length, 0, amount, polls[0]) for amount in amounts], finish)
    return Plan([Probe(*span, a) for span in _gates(steady, index) for a in amounts], finish)


def cycle_time(steady: Steady, arithmetic: Arithmetic, index: int) -> Plan:
    """From one poll of the queue to its next."""
    return _average(steady, arithmetic, _between_polls(steady, index))


def gate_time(steady: Steady, arithmetic: Arithmetic, index: int) -> Plan:
    """The time whose arrivals a poll finds."""
    return _average(steady, arithmetic, _gates(steady, index))


def _average(steady: Steady, arithmetic: Arithmetic, spans: list[tuple[int, int]]) -> Plan:
    probes = [Probe(*span, arithmetic.t) for span in spans if steady.system.switching]
    return Plan(probes, lambda answers: arithmetic.one + sum(answers) / len(spans))


def _between_polls(steady: Steady, index: int) -> list[tuple[int, int]]:
    polls = steady.tour.polls[index]
    return list(zip([polls[-1] - steady.tour.length, *polls], polls, strict=False))


def _gates(steady: Steady, index: int) -> list[tuple[int, int]]:
    rule, (first, *others) = steady.tour.rules[index], steady.tour.polls[index]
    if rule == "globally-gated":
        return [(-steady.tour.length, first), *((0, poll) for poll in others)]
    return [(start + (rule == "exhaustive"), end) for start, end in _between_polls(steady, index)]
