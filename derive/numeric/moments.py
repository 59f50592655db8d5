"""The moments of one queue's measures, and what follows from those of its FCFS wait."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from math import comb
from typing import TypeVar

import numpy as np

from derive.model.question import Points, Question
from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.numeric import families, scheduling
from derive.numeric.sizes import SizeQuadrature, every_size, one_size
from derive.numeric.special import Array

Moment = TypeVar("Moment", float, Array)


@dataclass
class QueueMoments:
    """Raw moments from the first, as far as they are known, and the reasons for the rest."""

    cycle_time: Sequence[float]
    at_poll: Sequence[float]
    wait: Sequence[float] = ()
    sojourn: Sequence[float] = ()
    given_size: dict[Hashable, Sequence[float]] = field(default_factory=dict)
    method: str = "exact"
    """Of the wait, and of all that follows from it."""
    at_poll_method: str = "exact"
    decomposition: dict[str, float | None] | None = None
    notes: list[str] = field(default_factory=list)


def size_rules(queue: Queue, sizes: Points) -> list[SizeQuadrature]:
    """Under PS and SJF, a rule for all jobs and one for each given size."""
    if not queue.scheduling.is_by_size or not families.has_known_sizes(queue.service):
        return []
    return [every_size(queue.service), *(one_size(queue.service, x) for x in sizes.values())]


def reorder(found: QueueMoments, queue: Queue, first_come: list[float], question: Question) -> None:
    """Fill in as much as follows from the moments of the wait under FCFS."""
    if not queue.scheduling.is_by_size:
        wait = first_come  # such a rule leaves the mean alone
        if len(first_come) > 1:
            wait = [float(x[0]) for x in scheduling.from_first_come(queue, first_come, None)]
        before_service(found, queue, wait, question.sizes)
    elif not (rules := size_rules(queue, question.sizes)):
        return
    elif queue.scheduling is Scheduling.PS and queue.discipline.is_exhaustive:
        before_service(found, queue, [scheduling.shared_mean(queue, first_come[0])], {})
    else:
        every, *given = rules
        found.wait, found.sojourn = _by_size(queue, first_come, every)
        for key, sizes in zip(question.sizes, given, strict=True):
            _, found.given_size[key] = _by_size(queue, first_come, sizes)


def _by_size(
    queue: Queue, first_come: list[float], sizes: SizeQuadrature
) -> tuple[list[float], list[float]]:
    """The moments of the wait and the sojourn, averaged over the sizes."""
    waits = scheduling.from_first_come(queue, first_come, sizes)
    sojourns = _of_sum(waits, [sizes.values, sizes.values**2])
    return [float(x @ sizes.weights) for x in waits], [float(x @ sizes.weights) for x in sojourns]


def before_service(found: QueueMoments, queue: Queue, wait: Sequence[float], sizes: Points) -> None:
    """For a wait that does not depend on the customer's own service."""
    found.wait, found.sojourn = wait, _of_sum(wait, queue.service.moments(len(wait)))
    for key, size in sizes.items():
        found.given_size[key] = _of_sum(wait, list(size ** np.arange(1.0, len(wait) + 1)))


def _of_sum(first: Sequence[Moment], second: Sequence[Moment]) -> list[Moment]:
    """E[(X + Y)ⁿ] = Σ C(n, k)·E[X^k]·E[Y^(n−k)], as far as the moments of X go."""
    moments = []
    for n in range(1, len(first) + 1):
        total = first[n - 1] + second[n - 1]
        for k in range(1, n):
            total = total + comb(n, k) * first[k - 1] * second[n - k - 1]
        moments.append(total)
    return moments
