"""How much work a walk is, in the operations of derive/budgets.py.

The counts are good to a factor of three. `python -m benchmarks distributions` sets them beside
measured times.
"""

from derive.model.distributions import Discrete
from derive.model.rules import Scheduling
from derive.numeric.walk.steady import SteadyState
from derive.numeric.walk.stretches import Stretches
from derive.numeric.walk.tabulation import FEWEST_CLASSES

CALL = 600
"""One transform at one stage of a walk takes so many operations, however few its columns."""

SERIES_CYCLES = 12
"""Power series reach their limit in about so many cycles, at any load."""

USUAL_RANKS, USUAL_SIZES = 20, 500
"""The nodes of a quadrature over a customer's rank under ROS, and over a continuous job size."""

ROOT_AT_HIGH_FREQUENCY = 60
"""The operations that a busy period adds where its argument is too large for a polynomial. It is
then the root of an equation, in the first cycles of the walk."""


def cycles(steady: SteadyState) -> float:
    """About how many a value of a transform takes. A heavy gated queue forgets most slowly."""
    loads = steady.traffic.loads
    if steady.tour.is_exhaustive == [True]:  # a lone exhaustive queue starts each cycle empty
        return 3
    return 4 + 2 * steady.relaxation * (1 + float((loads**2).sum()))


def columns(steady: SteadyState, index: int, measure: str) -> int:
    """The expectations that one value of a queue's transform needs."""
    tour, polls = steady.tour, len(steady.tour.polls[index])
    if measure not in ("wait", "sojourn", "number"):
        return polls
    if not steady.is_plain:
        return len(tour.stages) + 2 * polls
    if tour.is_exhaustive[index]:
        return polls
    return 2 * polls * (1 if measure == "number" else _classes(steady, index))


def held(steady: SteadyState, index: int, measure: str) -> int:
    """The numbers held for one value. With routes or batches, each column has a whole state."""
    return columns(steady, index, measure) * (1 if steady.is_plain else len(steady.tour.rates))


def of_calls(steady: SteadyState) -> float:
    """What a walk to the steady state takes with no columns at all. Its values share this."""
    return cycles(steady) * CALL * (steady.tour.calls + 2)  # two calls extrapolate


def of_value(steady: SteadyState, index: int, measure: str) -> float:
    """What one more value of a queue's transform adds to a walk."""
    width: float = columns(steady, index, measure)
    tabulating = 0.0
    if width > 2 * FEWEST_CLASSES and steady.is_plain and not steady.tour.has_global_gate[index]:
        # One point in eight is walked, and each is then read from a polynomial.
        width, tabulating = width / 8, 10 * width
    return tabulating + cycles(steady) * width * (steady.tour.work + 3)  # three extrapolate


def of_high_frequency(steady: SteadyState) -> float:
    """What a value adds beyond that where no polynomial serves: sums over samples, and roots."""
    tour, work = steady.tour, 0.0
    for queue in tour.stages:
        service, is_exhaustive = tour.services[queue].distribution, tour.is_exhaustive[queue]
        if isinstance(service, Discrete):
            # A span meets two cycles, and a root takes several sums.
            work += len(service.chances) * (5 if is_exhaustive else 2)
        work += ROOT_AT_HIGH_FREQUENCY * is_exhaustive
    return work


def of_moments(steady: SteadyState, indices: list[int], order: int) -> float:
    """The power series of these queues, counted in compositions of one series with another."""
    tour, width = steady.tour, 0
    for index in indices:
        is_continuous = not isinstance(steady.system.queues[index].service, Discrete)
        by_quadrature = is_continuous and _classes(steady, index) > FEWEST_CLASSES
        width += 1 + columns(steady, index, "wait") * (2 if by_quadrature else 1)
    per_column = 2 + (order + 1) ** 3 / 150  # an operation is worth about 150 multiplications
    compositions = len(tour.stages) + sum(bool(s and not s.constant) for s in tour.switchovers)
    if Stretches.suit(tour, order, width):  # no calls, but two rounds for each order
        return SERIES_CYCLES * compositions * 2 * order * width * per_column
    if not steady.is_plain:  # a pair takes ten compositions, and a root six for each order
        roots = sum(map(tour.needs_root, tour.stages))
        compositions = 10 * (compositions + sum(map(bool, tour.batches))) + 6 * order * roots
    return SERIES_CYCLES * (compositions + 2) * (CALL * (1 + order / 4) + width * per_column)


def _classes(steady: SteadyState, index: int) -> int:
    """About how many classes of customers the transform of the queue's wait sums over."""
    queue = steady.system.queues[index]
    if queue.scheduling.is_by_size:
        return len(queue.service.chances) if isinstance(queue.service, Discrete) else USUAL_SIZES
    return USUAL_RANKS if queue.scheduling is Scheduling.ROS else 1
