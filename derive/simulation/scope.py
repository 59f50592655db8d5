"""What the simulator covers. A question can ask that without loading the simulator."""

from derive.errors import InputError
from derive.model.distributions import Family, Moments
from derive.model.features import Feature, Features
from derive.model.system import System

COVERS = frozenset(
    {
        *(Feature.TABLE, Feature.RANDOM_ORDER, Feature.GLOBAL_GATE, Feature.DECREMENTING),
        *(Feature.COUNT_LIMIT, Feature.TIME_LIMIT, Feature.WINDOW, Feature.FIXED_VISIT),
        *(Feature.BUFFER, Feature.SETUP, Feature.BATCHES, Feature.ROUTES),
        *(Feature.RENEWAL, Feature.OFFSET, Feature.LCFS, Feature.ROS, Feature.PS, Feature.SJF),
        *(Feature.INFINITE_MOMENTS, Feature.IRRATIONAL_MOMENTS, Feature.CHANGED_DISCIPLINE),
    }
)


def can_draw(part: Family) -> bool:
    from derive.simulation import families

    return families.knows(part)


def require_covered(system: System, features: Features) -> None:
    for where, distribution in system.distributions():
        if isinstance(distribution, Moments):
            raise InputError(
                f"only moments of {where} are given; a simulation needs a distribution"
            )
    if missing := [feature.value for feature in features if feature not in COVERS]:
        raise InputError(f"the simulator does not cover {missing[0]}")
