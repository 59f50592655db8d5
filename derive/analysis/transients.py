"""A system cycle by cycle, from a given start and with parameters that change."""

from collections.abc import Callable, Iterable

import numpy as np

from derive.errors import InputError
from derive.model.question import Question
from derive.model.report import TransientReport
from derive.model.system import System
from derive.model.values import place, whole
from derive.numeric import scope
from derive.numeric.walk.transients import History

MOST_CYCLES = 2000


def transient(
    system: System,
    cycles: int,
    moments: int = 2,
    *,
    tail: Iterable[float | str] = (),
    percentiles: Iterable[float | str] = (),
    queues: Iterable[str] = (),
    lengths: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> TransientReport:
    """The first `cycles` cycles: their length, and each queue's visit time and length at its poll.

    Cycle n runs from the n-th start of the server's tour. The first finds each queue's `initial`
    customers, and the model's changes apply; the load may exceed 1. `tail` and `percentiles` are
    given for the cycle time, and for the visit times of the `queues` that are named. The method is
    that of Choudhury and Whitt, section 2.1. It needs Poisson arrivals, no routes, no limited(k)
    and a fixed order, and raises InputError otherwise.

    >>> import derive
    >>> ring = derive.system(queue=[{"arrival_rate": 2, "service": 1, "switchover": 1}])
    >>> [round(cycle.cycle_time.mean, 9) for cycle in transient(ring, 4).cycles]
    [1.0, 3.0, 7.0, 15.0]
    """
    question = Question.of(system, moments, tail, percentiles, queues, lengths=lengths)
    with place("cycles"):
        cycles = whole(cycles, 1, MOST_CYCLES)
    if features := scope.features(system):
        raise InputError(f"there is no transient solution with {' or '.join(features)}")
    with np.errstate(all="ignore"):
        return History(system, cycles, question, bool(queues)).report(progress)
