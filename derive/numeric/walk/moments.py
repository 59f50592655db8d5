"""The moments of each queue's measures, from power series carried by the walk."""

from typing import Any

import numpy as np

from derive.errors import InputError
from derive.model.distributions import Moments
from derive.model.question import Question
from derive.model.system import BY_SIZE
from derive.numeric.moments import Found, before_service, reorder, size_rules
from derive.numeric.walk import transforms
from derive.numeric.walk.arithmetic import Series
from derive.numeric.walk.steady import Steady

MOST_WORK = 4e9
"""Stages × columns × order²: some minutes."""


def by_walking(steady: Steady, indices: list[int], question: Question, order: int) -> list[Found]:
    """From power series up to t^order, which give the wait's moments up to one less."""
    system, series = steady.system, Series(order)
    columns = sum(2000 if system.queues[i].scheduling in BY_SIZE else 3 for i in indices)
    if len(steady.tour.stages) * columns * (order + 1) ** 2 > MOST_WORK:
        raise InputError(
            f"{order - 1} moments of {len(indices)} queues among {len(system.queues)} are past the "
            "limit of about five minutes' work; choose queues with --queue, or fewer --moments"
        )
    plans = []
    for i in indices:
        plans += [transforms.cycle_time(steady, series, i), transforms.gate_time(steady, series, i)]
        rules: Any = size_rules(queue := system.queues[i], question.sizes)
        rules = rules if queue.discipline != "exhaustive" else []
        plans += [transforms.delays(steady, series, i, s, order // 2 + 1) for s in rules or [None]]
    results, answers = iter(transforms.carry_out(steady, series, plans)), []
    counting = series.exponentials(np.ones(1))
    for i in indices:
        queue, cycle, gate, delays = system.queues[i], next(results), next(results), next(results)
        lengths = series.compose(gate[:, 0], steady.tour.rates[i] * counting)
        answers.append(found := Found(series.moments(cycle), series.moments(lengths)))
        wait, sojourn = series.moments(delays)[:-1], series.moments(delays[:, 1:])[:-1]
        if not np.isfinite(wait[0]):
            raise InputError(f"the moments up to order {order} overflow; ask for fewer --moments")
        if queue.scheduling not in BY_SIZE and transforms.has_transform(queue):
            before_service(found, queue, wait, question.sizes)
        elif queue.discipline == "exhaustive" or isinstance(queue.service, Moments):
            reorder(found, queue, wait, question)
        else:
            found.wait, found.sojourn = wait, sojourn
            found.given_size = {
                x: series.moments(next(results)[:, 1:])[:-1] for x in question.sizes
            }
    return answers
