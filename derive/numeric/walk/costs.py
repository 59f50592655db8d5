"""Estimates of the work of a walk, for limits and budgets.

The constants are fitted to one core of a recent processor (see docs/benchmarks.md), and are good to
a factor of three there. `python -m benchmarks distributions` compares estimates with times.
"""

from derive.model import distributions as known
from derive.model.rules import Scheduling
from derive.numeric.walk.steady import Steady
from derive.numeric.walk.stretches import Stretches
from derive.numeric.walk.tour import Tour

CALL = 12e-6
"""Seconds for one transform at one stage of a walk, however few its columns."""

VALUE = 2e-8
"""Seconds for one unit of `Tour.work` in one column."""


def cycles(steady: Steady) -> float:
    """About how many a value of a transform takes. A heavy gated queue forgets most slowly."""
    loads = steady.traffic.loads
    if steady.tour.is_exhaustive == [True]:
        return 3
    return 4 + 2 * steady.slowness * (1 + float((loads**2).sum()))


def columns(steady: Steady, index: int, measure: str) -> int:
    """Of the expectations, for one point of a queue's measure."""
    tour, polls = steady.tour, len(steady.tour.polls[index])
    if measure not in ("wait", "sojourn", "number"):
        return polls
    if not steady.is_plain:
        return len(tour.stages) + 2 * polls
    if tour.is_exhaustive[index]:
        return polls
    return 2 * polls * (1 if measure == "number" else _classes(steady, index))


def held(steady: Steady, index: int, measure: str) -> int:
    """The numbers held for one point. With routes or batches, each column has a whole state."""
    return columns(steady, index, measure) * (1 if steady.is_plain else len(steady.tour.rates))


def of_cycle(tour: Tour, width: float) -> float:
    """Seconds for one cycle of values in so many columns."""
    return CALL * tour.calls + VALUE * width * tour.work


def of_values(steady: Steady, index: int, measure: str, points: float) -> float:
    """Seconds for a transform at so many points."""
    width: float = points * columns(steady, index, measure)
    tabulating = 0.0
    if width > 100 * points and steady.is_plain and not steady.tour.has_global_gate[index]:
        width, tabulating = width / 8, 10 * VALUE * width
    extrapolating = 2 * CALL + 3 * VALUE * width
    return tabulating + cycles(steady) * (of_cycle(steady.tour, width) + extrapolating)


def of_moments(steady: Steady, indices: list[int], order: int) -> float:
    """Seconds for the power series of these queues, over the twelve cycles that they take."""
    tour, width = steady.tour, 0
    for index in indices:
        by_quadrature = _classes(steady, index) > 50 and _is_continuous(steady, index)
        width += 1 + columns(steady, index, "wait") * (2 if by_quadrature else 1)
    per_column = 4e-8 + 1.3e-10 * (order + 1) ** 3
    compositions = len(tour.stages) + sum(bool(s and not s.constant) for s in tour.switchovers)
    if Stretches.suit(tour, order, width):
        return 12 * compositions * order * width * 2 * per_column
    if not steady.is_plain:  # a pair takes ten compositions, and a root as many as its order
        roots = sum(map(tour.needs_root, tour.stages))
        compositions = 10 * (compositions + sum(map(bool, tour.batches))) + 6 * order * roots
    return 12 * (compositions + 2) * (CALL * (1 + order / 4) + width * per_column)


def _is_continuous(steady: Steady, index: int) -> bool:
    return not isinstance(steady.system.queues[index].service, known.Discrete)


def _classes(steady: Steady, index: int) -> int:
    """About how many classes of customers the transform of the queue's wait sums over."""
    queue = steady.system.queues[index]
    if queue.scheduling.is_by_size:
        return len(queue.service.chances) if isinstance(queue.service, known.Discrete) else 500
    return 20 if queue.scheduling is Scheduling.ROS else 1
