"""Which models have a closed form, to which moment, and roughly how long it takes to find."""

from collections import Counter
from math import comb, prod
from typing import Any

from derive.errors import InputError
from derive.model.distributions import Moments
from derive.model.system import BY_SIZE, System
from derive.numeric.scope import known_moments
from derive.symbolic.general.parameters import Parameters

MOST_QUEUES = 40
MOST_NAMES = 200
MOST_MOMENTS = 10
LONGEST = 600
"""Seconds, as estimated."""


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
    is_plain = system.server.order == "cyclic" and not system.routed
    is_plain &= len({queue.discipline for queue in system.queues}) == 1
    for queue in system.queues:
        obstacles = {
            queue.rule + " service": queue.limit,
            "renewal arrivals": queue.interarrival,
            f"{queue.scheduling} with customer routes": system.routed
            and queue.scheduling in BY_SIZE,
            "a global gate with other disciplines, routes or orders": not is_plain
            and queue.discipline == "globally-gated",
        }
        for what in (what for what, found in obstacles.items() if found):
            raise InputError(
                f"queue {queue.name!r}: there is no exact formula here for {what}; "
                "with numbers in place of names, `derive simulate` estimates any model"
            )


def require_free_moments(system: System, moments: int) -> None:
    """The check of a rule that looks at job sizes has to choose a whole distribution."""
    for queue in system.queues:
        if queue.scheduling in BY_SIZE and isinstance(queue.service, Moments):
            if not all(x.is_Symbol for x in queue.service.known[2 : moments + 1]):
                raise InputError(
                    f"queue {queue.name!r}: under {queue.scheduling}, give the service as a "
                    "distribution, or its third and higher moments as names"
                )


def is_for_series(parameters: Parameters) -> bool:
    """Whether one variable fills the matrix, and elimination would be the slower way."""
    seconds = _by_elimination(parameters)
    return len(parameters.reach) <= 1 and seconds > max(1.5, _by_series(parameters))


def seconds(parameters: Parameters) -> float:
    """Fitted to timings on one core. It may be wrong by a factor of five either way."""
    building = 2e-4 * len(parameters.legs) * _unknowns(parameters, parameters.order) ** 1.3
    solving = _by_series if is_for_series(parameters) else _by_elimination
    return building + solving(parameters)


def refusal(parameters: Parameters) -> InputError:
    uses: Counter[str] = Counter()
    for variable, count in parameters.reach.items():
        part = parameters.parts.defined.get(variable)
        uses.update({str(x): count for x in (part.value if part else variable).free_symbols})
    advice = ["ask for fewer --moments"] * (parameters.order > 2)
    if len(parameters.reach) > 1:
        names = sorted(uses, key=lambda name: (-uses[name], name))
        advice.append(
            f"fix some of {', '.join(names[:12])}{', ...' * (len(names) > 12)} as numbers, or "
            "write them as multiples of one name (loads and routing cost the most)"
        )
    elif others := len(parameters.variables) - len(parameters.reach):
        advice.append(f"fix some of the {others} switchovers and higher moments as numbers")
    return InputError(
        f"the formula is too large: it would take about {min(seconds(parameters), 1e99):.2g} s, and "
        f"the limit is {LONGEST} s; {'; or '.join(advice or ['use fewer queues'])}. "
        "`derive solve` gives numbers at once, and --no-limit tries anyway"
    )


def _unknowns(parameters: Parameters, order: int) -> int:
    """Of one order, at one stage."""
    return comb(len(parameters.stations) + order - 1, order)


def _degree(parameters: Parameters, reach: int) -> int:
    """Of the result, in a variable with this reach. Those of the orders' determinants add up."""
    stations, orders = parameters.stations, range(2, parameters.order + 1)
    size = len(stations) - all(station.discipline == "exhaustive" for station in stations)
    visits = len(parameters.legs) / len(stations)
    if parameters.system.server.order == "random":
        return round(min(reach * (size + 1), size * size) * visits**0.5)
    each, whole = (sum(comb(max(size, 1) + n - 1, n - k) for n in orders) for k in (1, 0))
    return round(min(reach * each, whole) * visits)


def _monomials(parameters: Parameters) -> float:
    """In the variables that stay out of the matrix."""
    others: set[Any] = parameters.variables - parameters.reach.keys()
    means = {x for leg in parameters.legs for x in leg.switchover[0].free_symbols} & others
    spread = len(others - means) / max(parameters.order - 1, 1)
    return comb(len(means) + parameters.order, parameters.order) + (
        (len(means) + 1) * spread ** (parameters.order / 2)
    )


def _by_elimination(parameters: Parameters) -> float:
    degrees = [_degree(parameters, reach) for reach in parameters.reach.values()]
    terms = min(prod(float(degree + 1) for degree in degrees), 1e100)
    unknowns = _unknowns(parameters, parameters.order) * len(parameters.legs)
    return 1e-7 * unknowns**1.5 * (terms + 30) ** 1.5 * _monomials(parameters) ** 0.5


def _by_series(parameters: Parameters) -> float:
    degree = max(_degree(parameters, sum(parameters.reach.values())), 1)
    unknowns = _unknowns(parameters, parameters.order)
    return 2e-8 * degree**2 * unknowns * len(parameters.legs) * _monomials(parameters)
