"""The moments of one queue's measures, and what follows from those of its FCFS wait."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import comb
from typing import Any

import numpy as np

from derive.model.question import Points, Question
from derive.model.system import BY_SIZE, Queue
from derive.numeric import scheduling, survival
from derive.numeric.durations import Array
from derive.numeric.sizes import Sizes, every_size, one_size


@dataclass
class Found:
    """Raw moments from the first, as far as they are known, and the reasons for the rest."""

    cycle_time: Sequence[float]
    at_poll: Sequence[float]
    wait: Sequence[float] = ()
    sojourn: Sequence[float] = ()
    given_size: dict[Any, Sequence[float]] = field(default_factory=dict)
    method: str = "exact"
    decomposition: dict[str, float | None] | None = None
    notes: list[str] = field(default_factory=list)


def size_rules(queue: Queue, sizes: Points) -> list[Sizes]:
    """Under PS and SJF, a rule for all jobs and one for each given size."""
    if queue.scheduling not in BY_SIZE or not survival.is_known(queue.service):
        return []
    return [every_size(queue.service), *(one_size(queue.service, x) for x in sizes.values())]


def reorder(found: Found, queue: Queue, first_come: list[float], question: Question) -> None:
    """Fill in as much as follows from the moments of the wait under FCFS."""
    if queue.scheduling not in BY_SIZE:
        wait = first_come  # such a rule leaves the mean alone
        if first_come[1:]:
            wait = [float(x[0]) for x in scheduling.from_first_come(queue, first_come, None)]
        before_service(found, queue, wait, question.sizes)
    elif not (rules := size_rules(queue, question.sizes)):
        return
    elif queue.scheduling == "PS" and queue.discipline == "exhaustive":
        before_service(found, queue, [scheduling.shared_mean(queue, first_come[0])], {})
    else:
        for key, sizes in zip([None, *question.sizes], rules, strict=True):
            waits = scheduling.from_first_come(queue, first_come, sizes)
            own = [sizes.values**k for k in (1, 2)]
            sojourn = [float(x @ sizes.weights) for x in _of_sum(waits, own)]
            if key is None:
                found.wait, found.sojourn = [float(x @ sizes.weights) for x in waits], sojourn
            else:
                found.given_size[key] = sojourn


def before_service(found: Found, queue: Queue, wait: Sequence[float], sizes: Points) -> None:
    """For a wait that does not depend on the customer's own service."""
    found.wait, found.sojourn = wait, _of_sum(wait, queue.service.moments(len(wait)))
    for key, size in sizes.items():
        found.given_size[key] = _of_sum(wait, np.float64(size) ** np.arange(1, len(wait) + 1))


def _of_sum(first: Sequence[Any], second: Sequence[Any] | Array) -> list[Any]:
    """The raw moments of a sum of two independent times."""
    if len(first) == 1:
        return [first[0] + second[0]]
    a, b = [1, *first], [1, *second]
    return [sum(comb(n, k) * a[k] * b[n - k] for k in range(n + 1)) for n in range(1, len(a))]
