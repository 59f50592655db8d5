"""Which models have a closed form, and to which moment."""

from math import comb

from sympy import Expr

from derive.errors import InputError
from derive.model import distributions as known
from derive.model.distributions import Coxian, Moments
from derive.model.features import Feature
from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.model.system import System

MOST_FORMULA_QUEUES = 40
MOST_NAMES = 200
MOST_FORMULA_MOMENTS = 10
MOST_COXIAN_TERMS = 500

COVERED = frozenset(
    {
        Feature.TABLE,
        Feature.RANDOM_ORDER,
        Feature.GLOBAL_GATE,
        Feature.ROUTES,
        Feature.BATCHES,
        Feature.LCFS,
        Feature.ROS,
        Feature.PS,
        Feature.SJF,
        Feature.MOMENTS_ONLY,
        Feature.INFINITE_MOMENTS,
    }
)
"""The features that have formulas. Every other is refused."""

HIGHEST_EXHAUSTIVE = {Scheduling.ROS: 2, Scheduling.SJF: 2, Scheduling.PS: 1}
"""The rules for which an exhaustive queue has only so many moments."""

NOT_TOGETHER = (
    (Feature.PS, Feature.ROUTES),
    (Feature.SJF, Feature.ROUTES),
    (Feature.GLOBAL_GATE, Feature.ROUTES),
    (Feature.GLOBAL_GATE, Feature.BATCHES),
    (Feature.GLOBAL_GATE, Feature.TABLE),
    (Feature.GLOBAL_GATE, Feature.RANDOM_ORDER),
)


def highest_moment(system: System) -> tuple[int, str]:
    """The highest moment of the wait that can be derived, and why no higher one."""
    _require_covered(system)
    for order in range(2, MOST_FORMULA_MOMENTS + 2):
        reason = system.missing_moment(order, range(len(system.queues))) or _not_given(
            system, order
        )
        if reason and order == 2:
            raise InputError(f"a mean wait needs two moments, but {reason}")
        if reason:
            return order - 2, f"moment {order - 1} of the wait needs one more, but {reason}"
    return MOST_FORMULA_MOMENTS, f"the limit is {MOST_FORMULA_MOMENTS} moments"


def _not_given(system: System, order: int) -> str | None:
    for where, given in system.distributions():
        if isinstance(given, Moments) and len(given.known) < order:
            return f"moment {order} of {where} is not given"
    return None


def scheduling_limit(system: System, queue: Queue) -> tuple[int, str]:
    """How many moments a queue's scheduling rule has formulas for, and the setting that says so."""
    rule = queue.scheduling
    if not rule.is_first_come and system.routed:
        return 1, f"{rule} with customer routes"
    if not rule.is_first_come and queue.batch:
        return 1, f"{rule} with batches"
    if queue.discipline.is_exhaustive and rule in HIGHEST_EXHAUSTIVE:
        return HIGHEST_EXHAUSTIVE[rule], f"{rule} at an exhaustive queue"
    return MOST_FORMULA_MOMENTS, rule


def _require_covered(system: System) -> None:
    for what, count, limit in (
        ("queues or table entries", len(system.server.stages), MOST_FORMULA_QUEUES),
        ("names", len(system.names), MOST_NAMES),
    ):
        if count > limit:
            raise InputError(f"{count} {what} are past the limit of {limit} for a formula")
    for where, time in system.times():
        if not all(part.has_rational_moments for part in time.parts):
            raise InputError(
                f"the moments of {where} are not rational in its parameters, so they cannot enter "
                "a formula; give it as moments(m1, m2, ...), with names or numbers"
            )
    features = system.features
    for feature, name in features.items():
        if feature not in COVERED:
            raise _no_formula(feature.value, name)
    for first, second in NOT_TOGETHER:
        if first in features and second in features:
            raise _no_formula(f"{first.value} with {second.value}", features[first])
    if Feature.GLOBAL_GATE in features and len({q.discipline for q in system.queues}) > 1:
        raise _no_formula("a global gate with other disciplines", features[Feature.GLOBAL_GATE])
    for queue in system.queues:
        if queue.scheduling.is_by_size and queue.batch:
            raise _no_formula(f"{queue.scheduling} with batches", queue.name)
        smooth = [part for part in queue.service.parts if not isinstance(part, known.Discrete)]
        if queue.scheduling.is_by_size and len(smooth) > 1:
            raise _no_formula(f"{queue.scheduling} with a sum as service", queue.name)


def _no_formula(what: str, queue: str | None) -> InputError:
    where = "" if queue is None else f"queue {queue!r}: "
    return InputError(
        f"{where}there is no exact formula here for {what}; "
        "with numbers in place of names, `derive simulate` estimates any model"
    )


def require_free_moments(system: System, moments: int) -> None:
    """The check of a rule that looks at job sizes has to choose a whole distribution."""
    owners: dict[Expr, tuple[Expr, Expr, int]] = {}
    for queue in system.queues:
        if not queue.scheduling.is_by_size or not isinstance(queue.service, Moments):
            continue
        b, b2, *higher = queue.service.known[: moments + 1]
        roles = ((x, (b, b2, k)) for k, x in enumerate(higher))
        if not all(x.is_Symbol and owners.setdefault(x, role) == role for x, role in roles):
            advice = "as a distribution, or its third and higher moments as names of their own"
        elif queue.scheduling is Scheduling.SJF and (b2 - b * b).expand() == 0:
            advice = "as a constant, since its variance is 0"
        else:
            continue
        raise InputError(
            f"queue {queue.name!r}: under {queue.scheduling}, give the service {advice}"
        )


def require_few_phases(system: System, moments: int) -> None:
    for where, time in system.times():
        named = (p for p in time.parts if isinstance(p, Coxian) and p.mean.free_symbols)
        phases = sum(len(part.rates) for part in named)
        if comb(phases + moments + 1, moments + 1) > MOST_COXIAN_TERMS:
            raise InputError(
                f"the moments of {where} are past the limit of {MOST_COXIAN_TERMS} terms; give it "
                "fewer phases, or as moments(...)"
            )
