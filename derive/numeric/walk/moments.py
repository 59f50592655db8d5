"""The moments of each queue's measures, from power series carried by the walk."""

from math import inf

import numpy as np

from derive import budgets
from derive.errors import InputError
from derive.model.question import Question
from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.numeric.arithmetic import PowerSeries
from derive.numeric.moments import QueueMoments, before_service, reorder, size_rules
from derive.numeric.special import Array
from derive.numeric.walk import costs, measures, transforms
from derive.numeric.walk.steady import SteadyState
from derive.numeric.walk.transforms import TransformPlan

COLUMNS_AT_ONCE = 50_000
"""Of the queues whose expectations are held at one time."""


def by_walking(
    steady: SteadyState, indices: list[int], question: Question, order: int
) -> list[QueueMoments]:
    """From power series up to t^order, which give the wait's moments up to one less.

    A list ends early where the moments do not exist, or where the scheduling rule has no more.
    """
    order = int(min(order, *(time.finite_moments for time in steady.tour.times()), inf))
    if (work := costs.of_moments(steady, indices, order)) > budgets.MOST_FOR_MOMENTS:
        raise InputError(
            f"{order - 1} moments of {len(indices)} queues among {len(steady.system.queues)} would "
            f"take about {budgets.rough_time(work)}, past the limit of "
            f"{budgets.rough_time(budgets.MOST_FOR_MOMENTS)}; "
            "choose queues with --queue, or fewer --moments"
        )
    series, answers = PowerSeries(order, steady.unit), []
    widest = max(costs.held(steady, index, "wait") for index in indices)
    step = max(COLUMNS_AT_ONCE // widest, 1)
    for group in (indices[k : k + step] for k in range(0, len(indices), step)):
        plans = [_plans(steady, series, index, question) for index in group]
        results = iter(transforms.carry_out(steady, series, [x for own in plans for x in own]))
        for index, own in zip(group, plans, strict=True):
            answers.append(_read(steady, series, index, question, [next(results) for _ in own]))
    return answers


def _scheduling(steady: SteadyState, queue: Queue) -> Scheduling:
    """The queue's scheduling rule if that has a transform, or else FCFS to start from."""
    return (
        queue.scheduling if steady.is_plain and measures.has_transform(queue) else Scheduling.FCFS
    )


def _plans(
    steady: SteadyState, series: PowerSeries, index: int, question: Question
) -> list[TransformPlan]:
    """The cycle time, the length at a poll, the delays, and the delays of each given size."""
    queue = steady.system.queues[index]
    plans = [
        transforms.cycle_time(steady, series, index),
        transforms.at_poll(steady, series, index, series.counting),
    ]
    if series.order < 2:
        return plans
    scheduling = _scheduling(steady, queue)
    ranks = series.order // 2 + 1  # Gauss's rule is then exact
    for sizes in size_rules(queue, question.sizes) if scheduling.is_by_size else [None]:
        plans.append(measures.delays(steady, series, index, scheduling, sizes, ranks))
    return plans


def _read(
    steady: SteadyState, series: PowerSeries, index: int, question: Question, results: list[Array]
) -> QueueMoments:
    queue, (cycle, lengths, *delays) = steady.system.queues[index], results
    found = QueueMoments(series.moments(cycle), series.moments(lengths, unit=1))
    if not delays:
        return found
    wait, scheduling = series.moments(delays[0])[:-1], _scheduling(steady, queue)
    if not np.isfinite(wait[0]):
        raise InputError(
            f"the moments up to order {series.order} overflow; ask for fewer --moments"
        )
    if scheduling.is_by_size:
        found.wait = wait
        found.sojourn, *by_size = (series.moments(both[:, 1:])[:-1] for both in delays)
        found.given_size = dict(zip(question.sizes, by_size, strict=True))
    elif scheduling == queue.scheduling:
        before_service(found, queue, wait, question.sizes)
    elif steady.is_plain:
        reorder(found, queue, wait, question)
    elif not queue.scheduling.is_by_size:  # an order that ignores sizes leaves the mean alone
        before_service(found, queue, wait[:1], question.sizes)
    return found
