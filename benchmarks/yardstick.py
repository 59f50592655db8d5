"""The yardstick L: the time that LINE takes for the mean waits of 40 unequal gated queues."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from line_solver.api.polling import polling_qsys_gated

import derive
from benchmarks.models import unequal
from benchmarks.timing import Row, show, timed


def by_line(system: derive.System, solver: Any = polling_qsys_gated) -> Callable[[], Any]:
    """LINE's call for the mean waits of a cyclic system whose times are all exponential."""
    rates = (
        [queue.arrival_rate for queue in system.queues],
        [1 / queue.service.mean for queue in system.queues],
        [1 / move.switchover.mean for move in system.server.moves],
    )
    processes = [[(np.array([[-x]]), np.array([[x]])) for x in row] for row in rates]
    return partial(solver, *processes)


@cache
def yardstick() -> float:
    """L in seconds, measured once in each run."""
    return timed(by_line(derive.system(queue=unequal(40))), 5)[0]


def within(work: str, seconds: float, target: float) -> Row:
    """A row: the work, our time, that time in L, and the most that it should be."""
    ratio = seconds / yardstick()
    missed = " (missed)" if ratio > target else ""
    return work, show(seconds), f"{ratio:.2g} L", f"{target:g} L{missed}"
