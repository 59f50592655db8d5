"""The question of a system cycle by cycle, from a given start and with parameters that change."""

from collections.abc import Iterable
from concurrent.futures import Executor

import numpy as np

from derive import budgets
from derive.analysis import plan
from derive.analysis.figures import Figure
from derive.analysis.methods import METHODS
from derive.analysis.study import Study
from derive.model.amounts import whole
from derive.model.effort import Effort
from derive.model.question import Question
from derive.model.system import System
from derive.model.values import place
from derive.results.bin_errors import allowing_for_bins
from derive.results.reports import TransientReport
from derive.threads import one_thread
from derive.workers import Progress


@one_thread()
def transient(
    system: System,
    cycles: int,
    moments: int = 2,
    *,
    tail: Iterable[float | str] = (),
    percentiles: Iterable[float | str] = (),
    queues: Iterable[str] = (),
    lengths: int | None = None,
    method: str = "auto",
    precision: float | str | None = None,
    max_seconds: float = 60,
    seed: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> TransientReport:
    """The first cycles: their length, and each queue's visit time and length at its poll.

    Cycle n runs from the n-th start of the server's tour. The first finds each queue's `initial`
    customers, and the model's changes apply; the load may exceed 1. The exact method is that of
    Choudhury and Whitt, section 2.1, and a system that it does not cover is simulated.

    Args:
        system: the model, from `derive.load` or `derive.system`.
        cycles: how many to follow.
        moments: how many raw moments to give.
        tail, percentiles: as in `derive.solve`, of the cycle time and of named queues' visit times.
        queues: the names of the queues to report on; all by default.
        lengths: gives the chances of the lengths at a poll from 0 up to this one.
        method: "auto", "simulate", or "exact", which raises InputError where it would simulate.
        precision, max_seconds, seed, workers, executor, progress: as in `derive.solve`.

    >>> import derive
    >>> ring = derive.system(queue=[{"arrival_rate": 2, "service": 1, "switchover": 1}])
    >>> [round(cycle.cycle_time.mean, 9) for cycle in transient(ring, 4).cycles]
    [1.0, 3.0, 7.0, 15.0]
    """
    question = Question.of(system, moments, tail, percentiles, queues, lengths=lengths)
    with place("cycles"):
        cycles = whole(cycles, 1, budgets.MOST_CYCLES)
    effort = Effort.of(None, precision, max_seconds, seed, workers, executor)
    asked, policy = {Figure.TRANSIENT: {question.queues[0]}}, plan.policy(method)
    assignment = plan.assign(METHODS, system, asked, {}, policy)
    if assignment.missing:
        raise plan.refusal(METHODS, system, assignment.missing, policy)
    ((chosen, _),) = assignment.steps
    assert chosen.transient
    with np.errstate(all="ignore"):  # NaN marks what does not exist, and is reported as None
        study = Study(system, question, effort, asked, progress)
        return allowing_for_bins(chosen.transient(study, cycles, bool(queues)), system)
