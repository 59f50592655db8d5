"""The one ordered list of methods: exact, then approximate, then simulated.

A feature that a method does not declare is refused by it, so a new feature of the model is
simulated, or refused, until a method here says that it can do better.
"""

from derive.analysis import computing, simulating, symmetry
from derive.analysis.coverage import Figure, Gaps, Method
from derive.model.distributions import Moments
from derive.model.features import Feature
from derive.model.system import BY_SIZE, Queue, System

MOST_LINEAR = 500
"""Queues, and half the table entries, for the second-moment equations."""

MOST_RANDOM = 80
"""Queues in random order: 6400 dense unknowns, in 700 MB."""

QUICKER_LINEAR = 200
"""Up to this many stages, the equations give the means sooner than the walk."""

_SCHEDULING = frozenset({Feature.LCFS, Feature.ROS, Feature.PS, Feature.SJF})
_ANY_ORDER = frozenset({Feature.TABLE, Feature.RANDOM_ORDER})
_ANY_TIME = frozenset({Feature.MOMENTS_ONLY, Feature.IRRATIONAL_MOMENTS})
_TOUR = _SCHEDULING | {Feature.TABLE, Feature.GLOBAL_GATE}

_MEANS = frozenset({Figure.MEAN, Figure.SIZES, Figure.CYCLE_MEAN, Figure.AT_POLL_MEAN})
_WAITS = (Figure.MEAN, Figure.SECOND_MOMENT, Figure.HIGHER_MOMENTS, Figure.TAILS, Figure.SIZES)

_AT_AN_EXHAUSTIVE_QUEUE = {
    "ROS": (Figure.HIGHER_MOMENTS, Figure.TAILS),
    "SJF": (Figure.HIGHER_MOMENTS, Figure.TAILS),
    "PS": (Figure.SECOND_MOMENT, Figure.HIGHER_MOMENTS, Figure.TAILS, Figure.SIZES),
}
"""What is not known there, by scheduling rule."""


def _scheduling_gaps(system: System, queue: Queue) -> Gaps:
    rule, gaps = queue.scheduling, dict[Figure, str]()
    if rule in _AT_AN_EXHAUSTIVE_QUEUE and queue.discipline == "exhaustive":
        gaps |= dict.fromkeys(_AT_AN_EXHAUSTIVE_QUEUE[rule], f"{rule} at an exhaustive queue")
    if rule in BY_SIZE:
        gaps[Figure.LENGTH_CHANCES] = rule
        if isinstance(queue.service, Moments):
            gaps |= dict.fromkeys(_WAITS, f"{rule} and only the moments of a service")
        if queue.interarrival:
            gaps |= dict.fromkeys(_WAITS, f"{rule} and renewal arrivals")
    return gaps


def _equation_gaps(system: System, queue: Queue) -> Gaps:
    gaps = dict(_scheduling_gaps(system, queue))
    if system.server.order == "random":
        gaps |= dict.fromkeys((Figure.PATHS, Figure.JOINT_MOMENTS), Feature.RANDOM_ORDER.value)
    elif queue.scheduling != "FCFS":
        gaps[Figure.PATHS] = f"{queue.scheduling} at queue {queue.name!r}"
    return gaps


def _too_large_for_equations(system: System) -> str | None:
    limit = MOST_RANDOM if system.server.order == "random" else MOST_LINEAR
    if len(system.queues) > limit:
        return f"{len(system.queues)} queues, past the limit of {limit} for this kind of model"
    if len(system.server.stages) > 2 * MOST_LINEAR:
        return f"a table past the limit of {2 * MOST_LINEAR} entries for this kind of model"
    return None


def _not_symmetric(system: System) -> str | None:
    if system.queues[0].limit == 1 and symmetry.period(symmetry.in_file_order(system)) == 1:
        return None
    return f"{Feature.COUNT_LIMIT.value}, unless all queues are identical and k is 1"


METHODS = (
    Method(
        "the second-moment equations",
        "exact",
        _MEANS | {Figure.AT_POLL_SECOND_MOMENT, Figure.PATHS, Figure.JOINT_MOMENTS},
        _SCHEDULING | _ANY_ORDER | {Feature.ROUTES} | _ANY_TIME,
        steady=computing.by_equations,
        clashes=((Feature.ROUTES, Feature.PS), (Feature.ROUTES, Feature.SJF)),
        condition=_too_large_for_equations,
        gaps=_equation_gaps,
        is_quick=lambda system: len(system.server.stages) <= QUICKER_LINEAR,
    ),
    Method(
        "the walk, with power series",
        "exact",
        _MEANS
        | {Figure.SECOND_MOMENT, Figure.HIGHER_MOMENTS}
        | {Figure.CYCLE_MOMENTS, Figure.AT_POLL_SECOND_MOMENT},
        _TOUR | {Feature.MOMENTS_ONLY},
        steady=computing.by_series,
        gaps=_scheduling_gaps,
    ),
    Method(
        "the walk, with inversion",
        "exact",
        frozenset(
            {Figure.TAILS, Figure.CYCLE_TAILS, Figure.AT_POLL_CHANCES, Figure.LENGTH_CHANCES}
        ),
        _TOUR,
        steady=computing.by_inversion,
        gaps=_scheduling_gaps,
    ),
    Method(
        "the walk, back to the first cycle",
        "exact",
        frozenset({Figure.TRANSIENT}),
        _TOUR | {Feature.MOMENTS_ONLY},
        transient=computing.by_history,
    ),
    Method(
        "the pseudo-conservation law",
        "exact",
        frozenset({Figure.MEAN, Figure.SIZES, Figure.CYCLE_MEAN}),
        _SCHEDULING - {Feature.SJF} | {Feature.COUNT_LIMIT} | _ANY_TIME,
        steady=computing.by_conservation,
        condition=_not_symmetric,
    ),
    Method(
        "the balance of flows",
        "exact",
        frozenset({Figure.CYCLE_MEAN}),
        _TOUR | _ANY_ORDER | {Feature.ROUTES, Feature.RENEWAL, Feature.COUNT_LIMIT} | _ANY_TIME,
        steady=computing.by_flow_balance,
    ),
    Method(
        "the equations, adjusted for renewal arrivals",
        "approximate",
        _MEANS,
        _SCHEDULING | _ANY_ORDER | {Feature.RENEWAL} | _ANY_TIME,
        steady=computing.by_equations,
        condition=_too_large_for_equations,
        gaps=_scheduling_gaps,
    ),
    Method(
        "the simulator",
        "simulated",
        frozenset(Figure) - {Figure.JOINT_MOMENTS},
        simulating.FEATURES,
        steady=simulating.by_simulation,
        transient=simulating.by_simulated_history,
    ),
)
