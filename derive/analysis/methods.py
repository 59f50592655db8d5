"""The one ordered list of methods: exact, then approximate, then simulated.

A feature that a method does not declare is refused by it, so a new feature of the model is
simulated, or refused, until a method here says that it can do better.
"""

from derive.analysis import limitations, numeric_methods, simulated_methods
from derive.analysis.coverage import Method
from derive.analysis.figures import Figure
from derive.model.features import Feature
from derive.numeric import families
from derive.simulation import scope

_SCHEDULING = frozenset({Feature.LCFS, Feature.ROS, Feature.PS, Feature.SJF})
_ANY_ORDER = frozenset({Feature.TABLE, Feature.RANDOM_ORDER})
_ANY_TIME = frozenset({Feature.MOMENTS_ONLY, Feature.INFINITE_MOMENTS, Feature.IRRATIONAL_MOMENTS})
_BRANCHING = _SCHEDULING | _ANY_ORDER | _ANY_TIME | {Feature.ROUTES, Feature.BATCHES}
_TOUR = _BRANCHING - {Feature.RANDOM_ORDER} | {Feature.GLOBAL_GATE}

_MEANS = frozenset({Figure.MEAN, Figure.SIZES, Figure.CYCLE_MEAN, Figure.AT_POLL_MEAN})
_MOMENTS = _MEANS | {
    Figure.SECOND_MOMENT,
    Figure.HIGHER_MOMENTS,
    Figure.CYCLE_MOMENTS,
    Figure.AT_POLL_SECOND_MOMENT,
}
_DISTRIBUTIONS = frozenset(
    {Figure.TAILS, Figure.CYCLE_TAILS, Figure.AT_POLL_CHANCES, Figure.LENGTH_CHANCES}
)
_ROUTES_BY_SIZE = ((Feature.ROUTES, Feature.PS), (Feature.ROUTES, Feature.SJF))
_GLOBAL_GATE_ALONE = ((Feature.GLOBAL_GATE, Feature.ROUTES), (Feature.GLOBAL_GATE, Feature.BATCHES))

METHODS = (
    Method(
        "the second-moment equations",
        "exact",
        _MEANS | {Figure.AT_POLL_SECOND_MOMENT, Figure.PATHS, Figure.JOINT_MOMENTS},
        _BRANCHING,
        steady=numeric_methods.by_equations,
        incompatible=_ROUTES_BY_SIZE,
        why_unfit=limitations.too_large_for_equations,
        unavailable_at=limitations.of_equations,
        is_quick=limitations.has_few_stages,
    ),
    Method(
        "the walk, with power series",
        "exact",
        _MOMENTS,
        _TOUR,
        steady=numeric_methods.by_series,
        incompatible=_GLOBAL_GATE_ALONE,
        why_unfit=limitations.sends_on_by_size,
        unavailable_at=limitations.of_walk,
        is_quick=limitations.is_quick_to_walk,
    ),
    Method(
        "the equations of every order",
        "exact",
        _MOMENTS,
        _BRANCHING,
        steady=numeric_methods.by_higher_equations,
        incompatible=_ROUTES_BY_SIZE,
        why_unfit=limitations.too_large_for_higher_equations,
        unavailable_at=limitations.of_higher_equations,
        is_quick=limitations.has_few_queues,
    ),
    Method(
        "the walk, with inversion",
        "exact",
        _DISTRIBUTIONS,
        _TOUR - {Feature.MOMENTS_ONLY},
        steady=numeric_methods.by_inversion,
        knows=families.knows,
        incompatible=_GLOBAL_GATE_ALONE,
        why_unfit=limitations.sends_on_by_size,
        unavailable_at=limitations.of_walk,
    ),
    Method(
        "the walk, back to the first cycle",
        "exact",
        frozenset({Figure.TRANSIENT}),
        _TOUR,
        transient=numeric_methods.by_history,
        knows=families.knows,
        incompatible=_GLOBAL_GATE_ALONE,
    ),
    Method(
        "the pseudo-conservation law",
        "exact",
        frozenset({Figure.MEAN, Figure.SIZES, Figure.CYCLE_MEAN}),
        _ANY_TIME
        | {Feature.COUNT_LIMIT, Feature.DECREMENTING, Feature.LCFS, Feature.ROS, Feature.PS},
        steady=numeric_methods.by_conservation,
        incompatible=((Feature.DECREMENTING, Feature.PS),),
        why_unfit=limitations.not_symmetric,
    ),
    Method(
        "the balance of flows",
        "exact",
        frozenset({Figure.CYCLE_MEAN}),
        _BRANCHING
        | {Feature.GLOBAL_GATE, Feature.RENEWAL, Feature.OFFSET}
        | {Feature.COUNT_LIMIT, Feature.TIME_LIMIT, Feature.WINDOW, Feature.DECREMENTING},
        steady=numeric_methods.by_flow_balance,
        why_unfit=limitations.may_be_unstable,
    ),
    Method(
        "the equations, adjusted for renewal arrivals",
        "approximate",
        _MEANS,
        _BRANCHING - {Feature.ROUTES} | {Feature.RENEWAL},
        steady=numeric_methods.by_equations,
        knows=families.knows,
        why_unfit=limitations.unfit_for_renewal,
        unavailable_at=limitations.of_scheduling,
        unreliable=limitations.doubts_of_renewal,
    ),
    Method(
        "the simulator",
        "simulated",
        frozenset(Figure) - {Figure.JOINT_MOMENTS},
        scope.COVERS,
        steady=simulated_methods.by_simulation,
        transient=simulated_methods.by_simulated_history,
        knows=scope.can_draw,
    ),
)
