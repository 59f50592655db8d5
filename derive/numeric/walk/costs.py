"""Estimates of the work of a walk, for limits and budgets. Times are those of a 3 GHz core."""

from derive.model import distributions as known
from derive.model.system import BY_SIZE
from derive.numeric.walk.steady import Steady

CALL = 12e-6
"""Seconds for one stage of a walk, however few its columns."""

VALUE = 1e-8
"""Seconds for one unit of `Tour.work` in one column."""


def cycles(steady: Steady) -> float:
    """About how many a value of a transform takes."""
    return 5 + 2 * steady.slowness


def columns(steady: Steady, index: int, measure: str) -> int:
    """Of the walk, for one point of a queue's measure. A pair counts as three."""
    tour, queue = steady.tour, steady.system.queues[index]
    polls = len(tour.polls[index])
    if measure not in ("wait", "sojourn", "number"):
        return polls
    if not steady.is_plain:
        return 3 * (len(tour.stages) + polls)
    if queue.discipline == "exhaustive":
        return polls
    classes = 1
    if measure != "number" and queue.scheduling == "ROS":
        classes = 20
    if measure != "number" and queue.scheduling in BY_SIZE:
        classes = len(queue.service.chances) if isinstance(queue.service, known.Discrete) else 500
    return 2 * polls * classes


def held(steady: Steady, index: int, measure: str) -> int:
    """The numbers in the probes of one point. With routes or batches, each holds a whole state."""
    return columns(steady, index, measure) * (1 if steady.is_plain else len(steady.tour.rates))


def of_values(steady: Steady, index: int, measure: str, points: float) -> float:
    """Seconds for a transform at so many points."""
    per_cycle = CALL * len(steady.tour.stages)
    per_cycle += VALUE * points * columns(steady, index, measure) * (steady.tour.work + 5)
    return cycles(steady) * per_cycle


def of_moments(steady: Steady, indices: list[int], order: int) -> float:
    """Seconds for the power series of these queues."""
    width = sum(2 + columns(steady, index, "wait") for index in indices)
    steps = 15 * len(steady.tour.stages)
    return steps * (CALL * order + 1e-9 * width * (order + 1) ** 3 / 2)
