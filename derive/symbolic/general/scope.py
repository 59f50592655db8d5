"""Which models have a closed form, and to which moment."""

from math import comb
from typing import Any

from derive.errors import InputError
from derive.model import distributions as known
from derive.model.distributions import Coxian, Moments
from derive.model.features import Feature
from derive.model.system import BY_SIZE, System
from derive.numeric.scope import known_moments

MOST_QUEUES = 40
MOST_NAMES = 200
MOST_MOMENTS = 10
MOST_TERMS = 500

COVERED = frozenset(
    {
        Feature.TABLE,
        Feature.RANDOM_ORDER,
        Feature.GLOBAL_GATE,
        Feature.ROUTES,
        Feature.LCFS,
        Feature.ROS,
        Feature.PS,
        Feature.SJF,
        Feature.MOMENTS_ONLY,
    }
)
"""The features that have formulas. Every other is refused."""

NOT_TOGETHER = (
    (Feature.PS, Feature.ROUTES),
    (Feature.SJF, Feature.ROUTES),
    (Feature.GLOBAL_GATE, Feature.ROUTES),
    (Feature.GLOBAL_GATE, Feature.TABLE),
    (Feature.GLOBAL_GATE, Feature.RANDOM_ORDER),
)

RATIONAL = (
    known.Discrete,
    known.Gamma,
    known.Lognormal,
    known.Hyperexponential,
    known.Uniform,
    known.Coxian,
    known.Moments,
)
"""The distributions whose moments are rational functions of their parameters."""


def highest_moment(system: System) -> tuple[int, str]:
    """The highest moment of the wait that can be derived, and why no higher one."""
    _require_covered(system)
    order, where = known_moments(system, MOST_MOMENTS + 1)
    if system.routed or system.server.order == "random":
        what = "customer routes" if system.routed else "a server in random order"
        return 1, f"with {what}, only the mean wait has a formula here"
    if order <= MOST_MOMENTS:
        return order - 1, f"moment {order} of the wait needs moment {order + 1} of {where}"
    return MOST_MOMENTS, f"the limit is {MOST_MOMENTS} moments"


def _require_covered(system: System) -> None:
    for what, count, limit in (
        ("queues or table entries", len(system.server.stages), MOST_QUEUES),
        ("names", len(system.names), MOST_NAMES),
    ):
        if count > limit:
            raise InputError(f"{count} {what} are past the limit of {limit} for a formula")
    features = system.features
    for feature, queue in features.items():
        if feature not in COVERED:
            raise _no_formula(feature.value, queue)
    for first, second in NOT_TOGETHER:
        if first in features and second in features:
            raise _no_formula(f"{first.value} with {second.value}", features[first])
    if Feature.GLOBAL_GATE in features and len({q.discipline for q in system.queues}) > 1:
        raise _no_formula("a global gate with other disciplines", features[Feature.GLOBAL_GATE])
    for where, time in system.times():
        if not isinstance(time, RATIONAL):
            raise InputError(
                f"the moments of {where} are not rational in its parameters, so they cannot enter "
                "a formula; give it as moments(m1, m2, ...), with names or numbers"
            )


def _no_formula(what: str, queue: str | None) -> InputError:
    where = "" if queue is None else f"queue {queue!r}: "
    return InputError(
        f"{where}there is no exact formula here for {what}; "
        "with numbers in place of names, `derive simulate` estimates any model"
    )


def require_free_moments(system: System, moments: int) -> None:
    """The check of a rule that looks at job sizes has to choose a whole distribution."""
    owners: dict[Any, Any] = {}
    for queue in system.queues:
        if queue.scheduling not in BY_SIZE or not isinstance(queue.service, Moments):
            continue
        b, b2, *higher = queue.service.known[: moments + 1]
        roles = ((x, (b, b2, k)) for k, x in enumerate(higher))
        if not all(x.is_Symbol and owners.setdefault(x, role) == role for x, role in roles):
            advice = "as a distribution, or its third and higher moments as names of their own"
        elif queue.scheduling == "SJF" and (b2 - b * b).expand() == 0:
            advice = "as a constant, since its variance is 0"
        else:
            continue
        raise InputError(
            f"queue {queue.name!r}: under {queue.scheduling}, give the service {advice}"
        )


def require_few_phases(system: System, moments: int) -> None:
    for where, time in system.times():
        phases = len(time.rates) if isinstance(time, Coxian) and time.mean.free_symbols else 0
        if comb(phases + moments + 1, moments + 1) > MOST_TERMS:
            raise InputError(
                f"the moments of {where} are past the limit of {MOST_TERMS} terms; give it "
                "fewer phases, or as moments(...)"
            )
