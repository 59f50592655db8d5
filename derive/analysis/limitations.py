"""Where the methods stop short of their features: at a size, a shape, or one queue's rule.

A cause is a phrase that follows the word "with" in a message.
"""

from derive import budgets
from derive.analysis.figures import Figure, FiguresAt, Gaps
from derive.model import symmetry
from derive.model.distributions import Moments, Sum
from derive.model.features import Feature
from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric import families
from derive.numeric.equations import renewal
from derive.numeric.equations.higher import most_moments

QUICKER_LINEAR = 200
"""Up to this many stages, the equations give the means sooner than the walk."""

QUICK_HIGHER = 20
"""Up to this many stages, a wait's higher moments are quick with routes or in random order."""

_PAST_THE_MEAN = (Figure.SECOND_MOMENT, Figure.HIGHER_MOMENTS, Figure.TAILS)
_WAITS = (Figure.MEAN, *_PAST_THE_MEAN, Figure.SIZES)

_AT_AN_EXHAUSTIVE_QUEUE = {
    Scheduling.ROS: (Figure.HIGHER_MOMENTS, Figure.TAILS),
    Scheduling.SJF: (Figure.HIGHER_MOMENTS, Figure.TAILS),
    Scheduling.PS: (*_PAST_THE_MEAN, Figure.SIZES),
}
"""The figures for which no formula is known at an exhaustive queue, by scheduling rule."""


def of_scheduling(system: System, queue: Queue) -> Gaps:
    rule, gaps = queue.scheduling, dict[Figure, str]()
    if rule.is_first_come:
        return gaps
    if rule in _AT_AN_EXHAUSTIVE_QUEUE and queue.discipline.is_exhaustive:
        gaps |= dict.fromkeys(_AT_AN_EXHAUSTIVE_QUEUE[rule], f"{rule} at an exhaustive queue")
    if rule.is_by_size:
        gaps[Figure.LENGTH_CHANCES] = rule
    if company := _not_poisson(system, queue):
        gaps |= _beside(queue, company)
    elif rule.is_by_size and not families.has_known_sizes(queue.service):
        what = f"the service {queue.service.parts[0].text}"
        if isinstance(queue.service, Moments):
            what = "only the moments of a service"
        elif isinstance(queue.service, Sum):
            what = "a sum as service"
        gaps |= dict.fromkeys(_WAITS, f"{rule} and {what}")
    return gaps


def of_walk(system: System, queue: Queue) -> Gaps:
    """A batch at any queue takes the walk to its general form, which knows only FCFS."""
    gaps = dict(of_scheduling(system, queue))
    if not queue.scheduling.is_first_come and Feature.BATCHES in system.features:
        gaps |= _beside(queue, Feature.BATCHES)
    return gaps


def of_equations(system: System, queue: Queue) -> Gaps:
    gaps = dict(of_scheduling(system, queue))
    if system.server.is_random:
        gaps |= dict.fromkeys((Figure.PATHS, Figure.JOINT_MOMENTS), Feature.RANDOM_ORDER.value)
    elif not queue.scheduling.is_first_come:
        gaps[Figure.PATHS] = f"{queue.scheduling} at queue {queue.name!r}"
    return gaps


def of_higher_equations(system: System, queue: Queue) -> Gaps:
    gaps = dict(of_scheduling(system, queue))
    if most_moments(system) < 3:
        gaps[Figure.HIGHER_MOMENTS] = _past_the_limit(system)
    return gaps


def sends_on_by_size(system: System) -> str | None:
    """An order that ignores sizes sends customers along their routes at the same times as FCFS.

    PS and SJF do not, which changes the waits and the lengths at the other queues too.
    """
    for queue in system.queues:
        if queue.route and queue.scheduling.is_by_size:
            return f"{queue.scheduling} beside {Feature.ROUTES.value} (queue {queue.name!r})"
    return None


def too_large_for_equations(system: System) -> str | None:
    limit = budgets.MOST_RANDOM if system.server.is_random else budgets.MOST_LINEAR
    if len(system.queues) > limit:
        return f"{len(system.queues)} queues, past the limit of {limit} for this kind of model"
    if len(system.server.stages) > 2 * budgets.MOST_LINEAR:
        return f"a table past the limit of {2 * budgets.MOST_LINEAR} entries for this kind of model"
    return None


def too_large_for_higher_equations(system: System) -> str | None:
    return _past_the_limit(system) if most_moments(system) < 2 else None


def unfit_for_renewal(system: System) -> str | None:
    for queue in system.queues:
        if queue.interarrival and queue.interarrival.finite_moments < 2:
            return f"gaps of infinite variance between the arrivals at queue {queue.name!r}"
    return too_large_for_equations(system)


def doubts_of_renewal(system: System) -> FiguresAt:
    approximation = renewal.approximate(system)
    waits, at_poll = set(approximation.doubts), approximation.unknown_at_poll
    return {Figure.MEAN: waits, Figure.SIZES: waits, Figure.AT_POLL_MEAN: at_poll}


def not_symmetric(system: System) -> str | None:
    first = system.queues[0]
    has_law = first.limit == 1 or (first.discipline.is_decrementing and not first.limit)
    if has_law and symmetry.period(symmetry.in_file_order(system)) == 1:
        return None
    if Feature.COUNT_LIMIT in system.features:
        return f"{Feature.COUNT_LIMIT.value}, unless all queues are identical and k is 1"
    return f"{Feature.DECREMENTING.value}, unless all queues are identical"


def may_be_unstable(system: System) -> str | None:
    """Flows balance only in a steady state, and a run must tell whether there is one."""
    if Traffic.of(system).doubtful(system).any():
        return "a limit on a visit so near the edge of stability"
    return None


def has_few_stages(system: System) -> bool:
    return len(system.server.stages) <= QUICKER_LINEAR


def has_few_queues(system: System) -> bool:
    return len(system.server.stages) <= QUICK_HIGHER


def is_quick_to_walk(system: System) -> bool:
    is_plain = not system.routed and Feature.BATCHES not in system.features
    return is_plain or has_few_queues(system)


def _beside(queue: Queue, feature: Feature) -> Gaps:
    """LCFS and ROS keep the mean of FCFS, and nothing else is known."""
    unknown = _WAITS if queue.scheduling.is_by_size else _PAST_THE_MEAN
    return dict.fromkeys(unknown, f"{queue.scheduling} beside {feature.value}")


def _past_the_limit(system: System) -> str:
    return f"{len(system.queues)} queues, past the limit for this kind of model"


def _not_poisson(system: System, queue: Queue) -> Feature | None:
    """What keeps the customers from joining a queue one by one, at random."""
    if queue.interarrival:
        return Feature.RENEWAL
    if queue.batch:
        return Feature.BATCHES
    return Feature.ROUTES if system.routed else None
