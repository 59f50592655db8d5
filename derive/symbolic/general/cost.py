"""Roughly how long a derivation will take, known before any equation is built.

The constants are fitted to timings on one core. An estimate may be wrong by a factor of five.
"""

from collections import Counter
from math import comb, prod

from derive.errors import InputError
from derive.symbolic.general.parameters import Parameters
from derive.symbolic.symmetric.request import duration

LONGEST = 600
"""Seconds, as estimated."""


def is_for_series(parameters: Parameters) -> bool:
    """Whether one variable fills the matrix, and there is enough work to load the compiler."""
    unknowns = _unknowns(parameters) * len(parameters.legs)
    return unknowns > 70 and len(parameters.reach) == (1 if parameters.variables else 0)


def seconds(parameters: Parameters) -> float:
    building = 2e-4 * len(parameters.legs) * _unknowns(parameters) ** 1.3
    rules = (queue.scheduling for queue in parameters.system.queues)
    classes = sum({"FCFS": 1, "LCFS": 1, "ROS": 2}.get(rule, 4) for rule in rules)
    waits = 8e-4 * 2.4**parameters.order * classes * (1 + parameters.is_global)
    return (
        building
        + waits
        + (_by_series if is_for_series(parameters) else _by_elimination)(parameters)
    )


def refusal(parameters: Parameters) -> InputError:
    uses: Counter[str] = Counter()
    for variable, count in parameters.reach.items():
        part = parameters.parts.defined.get(variable)
        symbols = (part.value if part else variable).free_symbols - parameters.parts.defined.keys()
        uses.update(dict.fromkeys(map(str, symbols), count))
    advice = ["ask for fewer --moments"] * (parameters.order > 2)
    if len(parameters.reach) > 1:
        names = sorted(uses, key=lambda name: (-uses[name], name))
        advice.append(
            f"fix some of {', '.join(names[:12])}{', ...' * (len(names) > 12)} as numbers (a "
            "queue's rate and mean service together), or make the loads multiples of one name"
        )
    elif others := len(parameters.variables) - len(parameters.reach):
        advice.append(f"fix some of the {others} switchovers and higher moments as numbers")
    estimate = seconds(parameters)
    long = f"about {duration(estimate)}" if estimate < 1e8 else "years"
    return InputError(
        f"the formula is too large: it would take {long}, and the limit is {duration(LONGEST)}; "
        f"{'; or '.join(advice or ['use fewer queues'])}. "
        "`derive solve` gives numbers at once, and --no-limit tries anyway"
    )


def _unknowns(parameters: Parameters) -> int:
    """Of the highest order, at one stage."""
    return comb(len(parameters.stations) + parameters.order - 1, parameters.order)


def _degree(parameters: Parameters, reach: int = 10**6) -> int:
    """Of the result, in a variable with this reach. Those of the orders' determinants add up."""
    rules, legs = [station.discipline for station in parameters.stations], parameters.legs
    rank, orders = len(rules), range(2, parameters.order + 1)
    if parameters.system.server.order == "random":
        return min(reach * (rank + 1), rank * rank)
    if not parameters.system.routed:
        # Later visits see a gated visit and the exhaustive one after it only through their sum.
        pairs = list(zip(rules[-1:] + rules, rules, strict=False))
        rank = max(rank - pairs.count(("gated", "exhaustive")) - ("gated" not in rules), 1)
    each = sum(comb(rank + n - 1, n - 1) for n in orders)
    whole = sum((n - 1) * comb(rank + n - 1, n) + 1 for n in orders)
    return round(min(reach * each, 1.1 * whole) * len(legs) / len(rules))


def _monomials(parameters: Parameters) -> float:
    """In the variables that stay out of the matrix."""
    others, order = parameters.variables - parameters.reach.keys(), parameters.order
    means = {x for leg in parameters.legs for x in leg.switchover[0].free_symbols} & others
    spread = len(others - means) / (order - 1)
    return comb(len(means) + order - 1, order) + (len(means) + 1) * spread ** (order / 2) or 1


def _by_elimination(parameters: Parameters) -> float:
    sizes = sorted((_degree(parameters, n) + 1.0 for n in parameters.reach.values()), reverse=True)
    # Variables that meet at one queue mostly come as products.
    powers = (1 if k < len(parameters.stations) else 0.3 for k in range(len(sizes)))
    terms = min(prod(map(pow, sizes, powers)), 1e40) + 10
    unknowns = _unknowns(parameters) * len(parameters.legs)
    arithmetic = terms**1.1 * (1 + terms / 1e4) * _monomials(parameters) ** 0.5
    return 1e-6 * parameters.order**2 * unknowns**1.3 * arithmetic


def _by_series(parameters: Parameters) -> float:
    system, unknowns = parameters.system, _unknowns(parameters) * _monomials(parameters)
    terms, stages = _degree(parameters, sum(parameters.reach.values())), len(parameters.legs)
    at_zero = dict.fromkeys(parameters.reach, 0)
    busy = any((s.arrival_rate * s.service[0]).xreplace(at_zero) != 0 for s in parameters.stations)
    core = unknowns * (
        len(parameters.stations) if system.server.order == "random" else busy or system.routed
    )
    sweeps = 7e-9 * parameters.order**2 * terms * unknowns * stages
    return 1 + _degree(parameters) * (sweeps + 1.6e-6 * core**2 * (1 + core / 1500))
